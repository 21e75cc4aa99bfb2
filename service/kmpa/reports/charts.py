"""Lines and heat maps, as the JSON that Plotly draws in the browser."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from kmpa.reports.formats import shortened
from kmpa.schema import Floats, Indices

Json: TypeAlias = dict[str, Any]

BLUE, ORANGE, GREY, INK = "#17508c", "#c8641b", "#7b8694", "#16202c"
_COLORS = (BLUE, ORANGE, "#1d8a7a", "#8d4a9e", "#b5940f", "#b83a4b", "#4aa3d8", "#5d7a24")
_DASHES = ("solid", "dash", "dot", "dashdot")
DIVERGING = [[0, ORANGE], [0.5, "#f8f9fb"], [1, BLUE]]
SEQUENTIAL = [[0, "#f1f5fa"], [1, "#6ea3d8"]]  # Light enough to write on.

_MOST_POINTS = 3000  # More than a chart is wide, in pixels.
_MOST_LINES_IN_ONE_HOVER = 8
_MOST_TICKS = 16

# Plotly reads tags, `%{templates}` and `$formulas$` in any text, and then decodes these entities.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})


@dataclass(frozen=True, slots=True)
class Pen:
    color: str
    dash: str = "solid"
    width: float = 1.7

    @classmethod
    def number(cls, index: int) -> "Pen":
        """A different pen for each of the first 32 lines."""
        turn, color = divmod(index, len(_COLORS))
        return cls(_COLORS[color], _DASHES[turn % len(_DASHES)])


@dataclass(frozen=True, slots=True)
class Line:
    label: str
    x: Sequence[str] | Sequence[float]
    y: Floats  # NaN breaks the line.
    pen: Pen
    marked: bool = False  # Each point gets a dot.


@dataclass(frozen=True, slots=True)
class Chart:
    data: list[Json]
    layout: Json
    legend: Sequence[Line] = ()  # Drawn in HTML, which wraps long names on a narrow screen.


def plain(text: str, longest: int = 40) -> str:
    """A user's text, made safe to give to Plotly."""
    return shortened(text, longest).translate(_ENTITIES)


def axis(title: str = "", **settings: Any) -> Json:
    return {
        "title": {"text": plain(title, 60), "standoff": 10},
        "automargin": True,
        "gridcolor": "#e9edf1",
        "zerolinecolor": "#b9c1cb",
        "exponentformat": "e",
        **settings,
    }


def log_axis(values: Floats, title: str = "", **settings: Any) -> Json:
    """Ticks at 1, 2 and 5 in each power of ten, where Plotly would crowd in every digit."""
    shown = values[np.isfinite(values) & (values > 0)]
    decades = np.ptp(np.log10(shown)) if len(shown) else 0
    if 0.8 < decades < 3.5:
        settings["dtick"] = "D2"
    return axis(title, type="log", tickformat=",.6~g", minorloglabels="complete", **settings)


def labelled_axis(labels: Sequence[str], title: str = "", **settings: Any) -> Json:
    """An axis whose places 0, 1, … have names. Plotly would guess a type from names like `2020`."""
    names = [plain(label, 20) for label in labels]
    if len(names) > _MOST_TICKS:  # Plotly picks some places to label, and hovers name them all.
        aliases = {str(place): name for place, name in enumerate(names)}
        ticks: Json = {"labelalias": aliases, "tickformat": "d"}
    else:
        ticks = {"tickvals": list(range(len(names))), "ticktext": names}
    return axis(title, type="linear", showgrid=False, zeroline=False, **ticks, **settings)


def line_chart(lines: Sequence[Line], x: Json, y: Json, height: int = 280) -> Chart:
    hover = "x unified" if len(lines) <= _MOST_LINES_IN_ONE_HOVER else "closest"
    layout = _layout(x, y, height) | {"hovermode": hover}
    return Chart([_trace(line) for line in lines], layout, lines if len(lines) > 1 else ())


def heat_map(values: Floats, x: Json, y: Json, height: int, /, **trace: Any) -> Chart:
    """`trace` holds Plotly's own settings. The colour bar lies on top, to leave a phone room."""
    bar = {"orientation": "h", "thickness": 8, "outlinewidth": 0, "nticks": 5}
    bar |= {"lenmode": "pixels", "len": 260, "x": 1, "xanchor": "right", "y": 1}
    bar |= {"tickformat": trace.pop("tickformat")}
    cells = {"type": "heatmap", "z": [_numbers(row) for row in values], "hoverongaps": False}
    return Chart([cells | {"colorbar": bar} | trace], _layout(x, y, height))


def outline(values: Floats) -> Indices:
    """The rows to draw of a long series: its ends, and the lowest and highest of each stretch."""
    count = len(values)
    if count <= _MOST_POINTS:
        return np.arange(count)
    stretch = -(-2 * count // _MOST_POINTS)
    stretches = np.pad(values, (0, -count % stretch), mode="edge").reshape(-1, stretch)
    starts = np.arange(0, count, stretch)
    extremes = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return np.unique(np.concatenate([[0, count - 1], *extremes]))


def _trace(line: Line) -> Json:
    rows = outline(line.y)
    return {
        "type": "scatter",
        "mode": "lines+markers" if line.marked or len(rows) < 3 else "lines",
        "name": plain(line.label),
        "x": [line.x[row] for row in rows],
        "y": _numbers(line.y[rows]),
        "line": {"color": line.pen.color, "dash": line.pen.dash, "width": line.pen.width},
        "marker": {"size": 5},
    }


def _layout(x: Json, y: Json, height: int) -> Json:
    return {
        "height": height,
        "margin": {"l": 44, "r": 14, "t": 10, "b": 28, "pad": 4},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#566272"},
        "hoverlabel": {"bgcolor": "#fff", "font": {"color": INK}, "namelength": -1},
        "showlegend": False,
        "xaxis": x,
        "yaxis": y,
    }


def _numbers(values: Floats) -> list[float | None]:
    """Six digits are more than a chart shows, and keep the file small."""
    finite = np.isfinite(values).tolist()
    return [float(f"{v:.6g}") if ok else None for v, ok in zip(values, finite, strict=True)]
