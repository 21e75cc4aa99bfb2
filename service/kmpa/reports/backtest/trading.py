"""The sections on what was held and traded, and what that cost."""

import numpy as np

from kmpa.backtesting.models import BacktestResult
from kmpa.reports import charts, histories
from kmpa.reports.backtest.comparison import Comparison
from kmpa.reports.document import NOTHING_TO_SAY, Fold, Section
from kmpa.schema import Floats


def exposure_section(comparison: Comparison) -> Section:
    def gross(result: BacktestResult) -> Floats:
        return np.empty(0) if result.weights is None else np.abs(result.weights).sum(axis=1)

    levered = [one for one in comparison.everyone if not np.allclose(gross(one.result), 1)]
    if not levered:
        return NOTHING_TO_SAY
    y = charts.axis(tickformat=",.0%", rangemode="tozero")
    chart = histories.over_time(comparison.backtest, levered, gross, y, height=220)
    note = "Long plus short positions, as a share of wealth. It is 100% with no shorts or cash."
    return Section("Gross exposure", note, [chart])


def weights_section(comparison: Comparison) -> Section:
    backtest = comparison.backtest
    positions, x = histories.time_axis(backtest, len(comparison.lead.result.wealth))
    folds = [
        Fold(
            one.name,
            histories.weights_chart(one.result.weights, backtest.assets, positions, x),
            is_open=one is comparison.lead,
        )
        for one in comparison.everyone
        if one.result.weights is not None and one is not comparison.benchmark
    ]
    note = "The largest holdings over time. In a long history, a column is a mean of some periods."
    return Section("Weights", note, folds)


def cost_curve_section(comparison: Comparison) -> Section:
    lines = []
    for one in comparison.everyone:
        if curve := sorted(one.result.cost_curve or (), key=lambda point: point.round_trip_cost):
            costs = [point.round_trip_cost for point in curve]
            wealth = np.array([point.final_wealth or np.nan for point in curve])
            lines.append(charts.Series(one.name, costs, wealth, one.pen, marked=True))
    if not lines:
        return NOTHING_TO_SAY
    x = charts.axis("Round-trip cost", tickformat=".3~%", showgrid=False, zeroline=False)
    chart = charts.line_chart(lines, x, histories.wealth_axis([line.y for line in lines]), 240)
    note = "Final wealth, on a log scale, had the same trades cost more or less."
    return Section("Sensitivity to costs", note, [chart])
