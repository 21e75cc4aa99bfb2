"""The report of a sweep."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from kmpa.backtesting.sweep.models import BestPoint, Sweep, SweepPoint
from kmpa.reports import charts, disclosures, formats, histories, metrics
from kmpa.reports.charts import Chart
from kmpa.reports.document import NOTHING_TO_SAY, Block, Document, Fact, Panels, Section, Tabulation
from kmpa.reports.formats import Horizon
from kmpa.schema import Floats
from kmpa.wording import counted

_MOST_RANKED = 15
_MOST_WRITTEN_IN = 8  # Columns of a heat map that leave room for a figure in each cell.
_CONFIDENT = 0.95


def sweep_document(sweep: Sweep) -> Document:
    best, name = sweep.best, disclosures.title_of(sweep.strategy)
    strategy = disclosures.strategy_fact(sweep.strategy, name, {})
    wealth: list[Block] = []
    if best:
        strategy = disclosures.strategy_fact(best.strategy, f"{name}, best point", best.solver)
        wealth = [
            histories.wealth_chart(sweep, [histories.Drawn(best, name, charts.Pen.number(0))])
        ]
    tried = [
        Fact(f"Values of {field}", formats.shortened(", ".join(map(_text, values)), 400))
        for field, values in sweep.grid.items()
    ]
    return Document(
        kind="Sweep report",
        title=f"{name} across {', '.join(sweep.grid)}",
        scope=disclosures.scope(sweep, len(best.wealth) if best else None),
        warnings=disclosures.data_flags(sweep.assets) + sweep_warnings(sweep),
        summary=sweep_summary(sweep),
        key_figures=_key_figures(sweep, best) if best else [],
        sections=[
            _landscape(sweep),
            Section("Ranking", "By Sharpe ratio, highest first.", [ranking(sweep)]),
            Section("Growth of wealth at the best point", "From 1, on a log scale.", wealth),
            disclosures.assumptions_section([*disclosures.trading_facts(sweep), *tried, strategy]),
            disclosures.reading_section(sweep.reading),
        ],
    )


def sweep_summary(sweep: Sweep) -> str:
    best, tried = sweep.best, counted(len(sweep.points), "point")
    if best is None:
        return f"Of {tried} tried, none is best: each failed, was ruined or has no Sharpe ratio."
    summary = f"Of {tried} tried, the highest Sharpe ratio is at {_setting(best.parameters)}."
    if best.deflated_sharpe is None:
        return summary
    verdict = "meets" if best.deflated_sharpe >= _CONFIDENT else "falls short of"
    return (
        f"{summary} The best of many is flattered by the choice. Allowing for that, the confidence "
        f"that its true ratio is above what luck would give is "
        f"{formats.confidence(best.deflated_sharpe)}, which {verdict} the usual 95%."
    )


def ranking(sweep: Sweep) -> Tabulation:
    """The best points. The ruined and the failed come last, whatever their Sharpe ratio."""
    columns = _columns(sweep)

    def merit(point: SweepPoint) -> tuple[bool, bool, float]:
        sharpe = columns.sharpe.of(point.metrics)
        return bool(columns.wealth.of(point.metrics)), sharpe is not None, sharpe or 0.0

    ranked = sorted(sweep.points, key=merit, reverse=True)[:_MOST_RANKED]
    rows = [(", ".join(map(_text, point.parameters.values())), point.metrics) for point in ranked]
    shown = (*columns.headline, columns.turnover)
    hidden = len(sweep.points) - len(ranked)
    note = f"The JSON answer has {counted(hidden, 'more point')}." if hidden else ""
    return metrics.metrics_grid(rows, shown, ", ".join(sweep.grid), note=note)


def sweep_warnings(sweep: Sweep) -> list[Fact]:
    facts = disclosures.warning_facts(
        sweep.warnings, [("Best point", sweep.best)] if sweep.best else []
    )
    failed = [(point.error, point) for point in sweep.points if point.error]
    for code, count in Counter(error.code for error, _ in failed).items():
        error, point = next(pair for pair in failed if pair[0].code == code)
        name = counted(count, "failed point")
        facts.append(Fact(name, error.detail, f"First at {_setting(point.parameters)}."))
    return facts


def _text(value: float) -> str:
    return f"{value:.10g}"


def _setting(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{field} = {_text(value)}" for field, value in parameters.items())


def _columns(sweep: Sweep) -> metrics.Columns:
    return metrics.Columns(Horizon(sweep.settings.periods_per_year))


def _key_figures(sweep: Sweep, best: BestPoint) -> list[Fact]:
    horizon, columns = Horizon(sweep.settings.periods_per_year), _columns(sweep)
    luck = f"luck alone would give {horizon.ratio(horizon.root(best.expected_max_sharpe))}"
    trials = f"over {counted(best.trials, 'trial')}"
    return [
        Fact(f"Best {columns.sharpe.heading}", columns.sharpe.text(best.metrics), luck),
        Fact("Deflated Sharpe", formats.confidence(best.deflated_sharpe), trials),
        Fact("Final wealth", columns.wealth.text(best.metrics), "at the best point"),
        Fact("Worst drawdown", columns.drawdown.text(best.metrics), "at the best point"),
    ]


def sharpe_chart(sweep: Sweep) -> tuple[str, Chart]:
    """The first chart of the report, and its title."""
    centre, shown, _ = _cut(sweep)
    sharpe, draw = _columns(sweep).sharpe, _curve if len(shown) == 1 else _heat_map
    return sharpe.heading, draw(sweep, centre, shown, sharpe, ".3f")


def _cut(sweep: Sweep) -> tuple[Mapping[str, float], list[str], list[str]]:
    """The point that the charts pass through, the one or two fields they show, and the others."""
    centre = sweep.best or next((point for point in sweep.points if point.metrics), sweep.points[0])
    varied = [field for field, values in sweep.grid.items() if len(set(values)) > 1]
    return centre.parameters, varied[:2] or list(sweep.grid)[:1], varied[2:]


def _landscape(sweep: Sweep) -> Section:
    """Curves along one field, or heat maps over two. Any others stay at the best point's values."""
    if not any(point.metrics for point in sweep.points):
        return NOTHING_TO_SAY
    centre, shown, others = _cut(sweep)
    draw = _curve if len(shown) == 1 else _heat_map
    columns = _columns(sweep)
    sharpe = columns.sharpe
    digits = {
        sharpe: ".3f",
        columns.wealth: ",.3~r",
        columns.drawdown: ".0%",
        columns.turnover: ".0%",
    }
    panels = {one.heading: draw(sweep, centre, shown, one, digits[one]) for one in digits}
    for field in others:
        panels[f"{sharpe.heading}, by {field}"] = _curve(sweep, centre, [field], sharpe, ".3f")
    note = "A broad plateau is more to be trusted than a lone peak. A point that failed is blank."
    if len(shown) > 1 and sweep.best:
        note += " The best is framed."
    if others:
        note += f" Fields that a chart does not show are held at {_setting(centre)}."
    return Section("Across the grid", note, [Panels(panels)])


def _slice(
    sweep: Sweep, centre: Mapping[str, float], fields: Sequence[str], column: metrics.Column
) -> tuple[list[list[float]], Floats]:
    """Each field's values in order, and a metric over them with the other fields at `centre`."""
    axes = [sorted(set(sweep.grid[field])) for field in fields]
    places = [{value: place for place, value in enumerate(axis)} for axis in axes]
    values = np.full([len(axis) for axis in axes], np.nan)
    for point in sweep.points:
        at = point.parameters
        if all(field in fields or at[field] == centre[field] for field in at):
            cell = tuple(place[at[field]] for place, field in zip(places, fields, strict=True))
            values[cell] = column.of(point.metrics)
    return axes, values


def _curve(
    sweep: Sweep,
    centre: Mapping[str, float],
    fields: Sequence[str],
    column: metrics.Column,
    digits: str,
) -> Chart:
    (places,), values = _slice(sweep, centre, fields, column)
    line = charts.Series(column.heading, places, values, charts.Pen.number(0), len(places) <= 60)
    # Values such as 0.01, 0.1, 1 and 10 were chosen for their ratios.
    if places[0] > 0 and places[-1] > 5 * places[len(places) // 2]:
        x = charts.log_axis(np.array(places, dtype=float), fields[0], showgrid=False)
    else:
        x = charts.axis(fields[0], showgrid=False, zeroline=False)
    y = charts.axis(hoverformat=digits, tickformat=".1~%" * ("%" in digits))
    return charts.line_chart([line], x, y, height=240)


def _heat_map(
    sweep: Sweep,
    centre: Mapping[str, float],
    fields: Sequence[str],
    column: metrics.Column,
    digits: str,
) -> Chart:
    axes, values = _slice(sweep, centre, fields, column)
    x, y = (
        charts.labelled_axis([_text(value) for value in axis], field)
        for field, axis in zip(fields, axes, strict=True)
    )
    roomy = max(values.shape) <= _MOST_WRITTEN_IN
    chart = charts.heat_map(
        values.T,
        x,
        y,
        260 if roomy else 340,
        showscale=not roomy,
        xgap=int(roomy),
        ygap=int(roomy),
        colorscale=charts.SEQUENTIAL,
        tickformat=digits,
        texttemplate=f"%{{z:{digits}}}" if roomy else "",
        hovertemplate=f"%{{x}}, %{{y}}: %{{z:{digits}}}<extra></extra>",
    )
    if sweep.best:
        across, up = (axis.index(centre[field]) for field, axis in zip(fields, axes, strict=True))
        corners = {"x0": across - 0.5, "x1": across + 0.5, "y0": up - 0.5, "y1": up + 0.5}
        chart.layout["shapes"] = [{"type": "rect", "line": {"color": charts.ORANGE}, **corners}]
    return chart
