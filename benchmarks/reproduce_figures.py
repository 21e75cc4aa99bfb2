"""The paper's two figures, with a panel for each data set."""

import io

from matplotlib.figure import Figure
from PIL import Image

from benchmarks.datasets import months

STYLES = {
    "mpaerl": {"color": "#c1121f", "linewidth": 1.8, "zorder": 3, "label": "mpaerl, paper solver"},
    "mpaerl, optimum": {"color": "#c1121f", "linestyle": "--", "zorder": 3},
    "market": {"color": "black"},
    "equal_weight": {"color": "#888888"},
    "ssmp": {"color": "#f28e2b", "label": "ssmp, optimum"},
    "mcfps_1": {"color": "#2a9d8f", "label": "mcfps_1 (reconstruction)"},
    "mcfps_2": {"color": "#8ac926", "label": "mcfps_2 (reconstruction)"},
    "sspo": {"color": "#7b2cbf"},
    "spolc": {"color": "#9c6644"},
    "rprt": {"color": "#f28fb1"},
    "s1": {"color": "#1d4e89"},
    "s2": {"color": "#4ea8de"},
    "s3": {"color": "#a2d2ff"},
}


def draw_wealth(comparison, path):
    def line(result):
        return months(len(result.wealth)), result.wealth

    _draw(comparison, line, "", "Wealth", path)


def draw_costs(comparison, path):
    def line(result):
        points = result.cost_curve
        return [100 * p.round_trip_cost for p in points], [p.final_wealth for p in points]

    _draw(comparison, line, "Round-trip cost (%)", "Final wealth", path)


def _draw(comparison, line, x_label, y_label, path):
    figure = Figure(figsize=(11, 6.6), layout="constrained")
    panels = figure.subplots(2, 3)
    for panel, (name, results) in zip(panels.flat, comparison.items(), strict=True):
        for label, style in STYLES.items():
            panel.plot(*line(results[label]), **{"linewidth": 1, "label": label, **style})
        panel.set(title=name, yscale="log", xlabel=x_label)
        panel.grid(color="#eeeeee")
        panel.tick_params(labelsize=8)
        panel.spines[["top", "right"]].set_visible(False)
    for panel in panels[:, 0]:
        panel.set_ylabel(y_label)
    handles, labels = panels[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=5, frameon=False)

    picture = io.BytesIO()
    figure.savefig(picture, dpi=100)
    small = Image.open(picture).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(path, optimize=True)
