"""Charts of backtest results over time, and of weights along any axis."""

from collections.abc import Callable, Sequence

import numpy as np

from kmpa.backtesting.models import BacktestResult, Study
from kmpa.reports import charts
from kmpa.reports.charts import Chart, Json, Line, Pen
from kmpa.reports.disclosures import name_of
from kmpa.reports.formats import counted
from kmpa.schema import Floats

_MOST_ASSETS = 15
_MOST_COLUMNS = 650


def pens(results: Sequence[BacktestResult]) -> list[Pen]:
    """The first market is grey, so that colour is left for what is compared with it."""
    names = [result.strategy.name for result in results]
    chosen = [Pen.number(index) for index in range(len(results))]
    if "market" in names:
        chosen.insert(names.index("market"), Pen(charts.GREY))
    return chosen[: len(results)]


def wealth_chart(study: Study, results: Sequence[BacktestResult]) -> Chart:
    def until_ruin(result: BacktestResult) -> Floats:
        return np.where(result.wealth > 0, result.wealth, np.nan)

    y = wealth_axis([result.wealth for result in results])
    return _over_time(study, results, until_ruin, y, height=340)


def wealth_axis(series: Sequence[Floats]) -> Json:
    return charts.log_axis(np.concatenate(series), hoverformat=",.4~g")


def drawdown_chart(study: Study, results: Sequence[BacktestResult]) -> Chart:
    first_peak = 1.0 if study.settings.conventions == "standard" else np.finfo(float).tiny

    def drawdown(result: BacktestResult) -> Floats:
        return result.wealth / np.maximum.accumulate(np.maximum(result.wealth, first_peak)) - 1

    y = charts.axis(tickformat=".1~%", hoverformat=".1%", rangemode="tozero")
    return _over_time(study, results, drawdown, y, height=240)


def exposure_chart(study: Study, results: Sequence[BacktestResult]) -> Chart:
    def gross(result: BacktestResult) -> Floats:
        return np.empty(0) if result.weights is None else np.abs(result.weights).sum(axis=1)

    y = charts.axis(hoverformat=".2f", ticksuffix="×", rangemode="tozero")
    return _over_time(study, results, gross, y, height=220)


def weights_chart(
    weights: Floats, assets: Sequence[str], places: Sequence[str] | Sequence[float], x: Json
) -> Chart:
    """A row for each of the largest holdings, and a column for each row of `weights`."""
    size = np.abs(weights).sum(axis=0)
    held = np.argsort(-size, kind="stable")[: max(1, np.count_nonzero(size))]
    shown, others = held[:_MOST_ASSETS], held[_MOST_ASSETS:]
    rows, names = weights[:, shown], [assets[asset] for asset in shown]
    # A few extreme weights would wash out the rest, so they take the scale's last colour.
    limit = float(np.quantile(np.abs(rows[rows != 0]), 0.98)) if rows.any() else 1.0
    if len(others):
        rows = np.column_stack([rows, weights[:, others].sum(axis=1)])
        names.append(counted(len(others), "other"))
    starts = np.arange(0, len(rows), -(-len(rows) // _MOST_COLUMNS))
    means = np.add.reduceat(rows, starts) / np.diff(starts, append=len(rows))[:, None]
    return charts.heat_map(
        means.T,
        x | {"showgrid": False, "zeroline": False},
        charts.labelled_axis(names, autorange="reversed"),
        140 + 20 * len(names),
        x=[places[start] for start in starts.tolist()],
        zmin=-limit,
        zmax=limit,
        ygap=2,
        colorscale=charts.DIVERGING,
        tickformat=".1~%",
        hovertemplate="%{y}, %{x}: %{z:.1%}<extra></extra>",
    )


def time_axis(study: Study, periods: int) -> tuple[Sequence[str] | Sequence[float], Json]:
    """Each period's place, and the axis that shows it."""
    if not study.dates:
        return range(1, periods + 1), charts.axis("Period", showgrid=False, zeroline=False)
    hover = {7: "%Y-%m", 10: "%Y-%m-%d"}.get(len(study.dates[0]), "%Y-%m-%d %H:%M")
    return study.dates, charts.axis(type="date", hoverformat=hover, showgrid=False)


def _over_time(
    study: Study,
    results: Sequence[BacktestResult],
    series: Callable[[BacktestResult], Floats],
    y: Json,
    height: int,
) -> Chart:
    places, x = time_axis(study, len(results[0].wealth))
    lines = [
        Line(name_of(result.strategy, result.label), places, series(result), pen)
        for result, pen in zip(results, pens(results), strict=True)
    ]
    return charts.line_chart(lines, x, y, height)
