"""The report of a backtest."""

from collections.abc import Sequence

import numpy as np

from kmpa.backtesting.models import Backtest, BacktestResult
from kmpa.reports import charts, disclosures, formats, histories, metrics
from kmpa.reports.document import Block, Document, Fact, Fold, Section

_BENCHMARKS = ("market", "equal_weight")
_IN_PROSE = {"market": "the market", "equal_weight": "equal weights"}
_SIGNIFICANCE = 0.05
_MOST_OPEN = 3


def backtest_document(backtest: Backtest) -> Document:
    results = backtest.results
    lead = next((r for r in results if r.strategy.name not in _BENCHMARKS), results[0])
    market = next((r for r in results if r.strategy.name == "market" and r is not lead), None)
    warnings = disclosures.warning_facts(backtest.warnings, results)
    strategies = [disclosures.strategy_fact(r.strategy, _name(r), r.solver) for r in results]
    return Document(
        kind="Backtest report",
        title=_title(results, lead),
        scope=disclosures.scope(backtest, len(lead.wealth)),
        flags=disclosures.data_flags(backtest.assets) + mishaps(backtest),
        summary=_summary(results, lead, market) + disclosures.warnings_pointer(warnings),
        key_figures=_key_figures(lead, market),
        sections=[
            Section(
                "Growth of wealth",
                "From a start of 1, on a log scale: equal distances are equal gains in percent."
                + " A line ends where its strategy is ruined."
                * any(r.ruin_period for r in results),
                [histories.wealth_chart(backtest, results)],
            ),
            Section("Results", "", _result_grids(results)),
            Section(
                "Drawdown",
                "How far wealth stands below its highest value so far.",
                [histories.drawdown_chart(backtest, results)],
            ),
            *_holdings_sections(backtest, lead),
            _cost_section(results),
            disclosures.warnings_section(warnings),
            disclosures.assumptions_section(
                disclosures.trading_facts(backtest.settings), strategies
            ),
            disclosures.reading_section(backtest.reading),
        ],
    )


def _name(result: BacktestResult) -> str:
    return disclosures.name_of(result.strategy, result.label)


def _in_prose(result: BacktestResult) -> str:
    """The user's own label as it is, and otherwise the strategy's name as a paper writes it."""
    strategy = result.strategy
    if result.label != strategy.name:
        return _name(result)
    return disclosures.name_of(strategy, _IN_PROSE.get(strategy.name, strategy.name.upper()))


def _title(results: Sequence[BacktestResult], lead: BacktestResult) -> str:
    others = [_in_prose(result) for result in results if result is not lead]
    if len(others) > 2:
        others = [f"{len(others)} other strategies"]
    return f"{_in_prose(lead)} against {' and '.join(others)}" if others else _name(lead)


def mishaps(backtest: Backtest) -> list[str]:
    """Outcomes that the figures alone would hide."""
    flags = []
    for result in backtest.results:
        if period := result.ruin_period:
            when = backtest.dates[period - 1] if backtest.dates else f"period {period:,}"
            flags.append(f"{_name(result)} lost all its wealth in {when}.")
        if skipped := len(result.skipped_rebalances):
            periods = formats.counted(skipped, "period")
            flags.append(f"{_name(result)} found no portfolio in {periods}, and did not trade.")
        if broken := result.solver.get("not_converged"):
            decisions = formats.counted(broken, "decision")
            flags.append(f"{_name(result)} broke a constraint in {decisions} (paper solver).")
    return flags if len(flags) <= 3 else [" ".join(flags)]


def _summary(
    results: Sequence[BacktestResult], lead: BacktestResult, market: BacktestResult | None
) -> str:
    def final(result: BacktestResult) -> str:
        return metrics.WEALTH.text(result.metrics)

    sentences = [f"Each 1.00 put into {_in_prose(lead)} became {final(lead)}"]
    sentences[0] += (
        f", against {final(market)} in the market (equal weights, bought and held)."
        if market
        else "."
    )
    sentences.append(_verdict(lead, market))
    richest = max(results, key=lambda result: result.metrics.final_wealth)
    if richest is not market and richest.metrics.final_wealth > lead.metrics.final_wealth:
        sentences.append(
            f"The highest final wealth was {final(richest)}, from {_in_prose(richest)}."
        )
    return " ".join(filter(None, sentences))


def _verdict(lead: BacktestResult, market: BacktestResult | None) -> str:
    chance = lead.metrics.sharpe_difference_p_value
    if chance is None or lead.ruin_period:
        return ""
    ours, theirs = lead.metrics.sharpe, market.metrics.sharpe if market else None
    side = "differs from"
    if ours is not None and theirs is not None:
        side = "is above" if ours > theirs else "is below"
    luck = (
        "by more than luck readily explains" if chance < _SIGNIFICANCE else "but that could be luck"
    )
    p = "p < 0.001" if chance < 0.001 else f"p = {formats.p_value(chance)}"
    return f"Its Sharpe ratio {side} the market's, {luck} ({p})."


def _key_figures(lead: BacktestResult, market: BacktestResult | None) -> list[Fact]:
    wealth, growth, _, sharpe, drawdown = metrics.headline(lead.metrics)
    return [
        Fact(
            column.heading,
            column.text(lead.metrics),
            f"market {column.text(market.metrics)}" if market else "",
        )
        for column in (wealth, growth, sharpe, drawdown)
    ]


def _result_grids(results: Sequence[BacktestResult]) -> list[Block]:
    rows = [(_name(result), result.metrics) for result in results]
    first = metrics.headline(results[0].metrics)
    second: tuple[metrics.Column, ...] = metrics.RISK
    if results[0].metrics.annualized:
        first, second = (*first, metrics.CALMAR), (*metrics.PER_PERIOD, *second)
    evidence = (
        "A p below 0.05 is unlikely by luck: for alpha, that it is this high; for the Sharpe gap, "
        "that it is this far from the market's on either side. The probabilistic Sharpe is the "
        "confidence that the true ratio is above 0. No test allows for your having tried many "
        "strategies. A dash means undefined."
    )
    return [
        metrics.metrics_grid(rows, first, title="Performance"),
        metrics.metrics_grid(rows, second, title="Risk and trading"),
        metrics.metrics_grid(rows, metrics.EVIDENCE, title="Is the edge real?", note=evidence),
    ]


def _holdings_sections(backtest: Backtest, lead: BacktestResult) -> list[Section]:
    if lead.weights is None:
        return []
    places, x = histories.time_axis(backtest, len(lead.wealth))
    opened = [r.label for r in backtest.results if r is lead or r.strategy.name not in _BENCHMARKS]
    folds = [
        Fold(
            _name(result),
            histories.weights_chart(result.weights, backtest.assets, places, x),
            is_open=result.label in opened[:_MOST_OPEN],
        )
        for result in backtest.results
        if result.weights is not None
    ]
    return [
        Section(
            "Gross exposure",
            "Long plus short positions, as a multiple of wealth. It is 1 with no shorts.",
            [histories.exposure_chart(backtest, backtest.results)],
        ),
        Section(
            "Weights",
            "The largest holdings over time: blue is long and orange is short. "
            "In a long history, each column is the mean of several periods.",
            folds,
        ),
    ]


def _cost_section(results: Sequence[BacktestResult]) -> Section:
    lines = []
    for result, pen in zip(results, histories.pens(results), strict=True):
        curve = sorted(result.cost_curve or (), key=lambda point: point.round_trip_cost)
        costs = [point.round_trip_cost for point in curve]
        wealth = np.array([point.final_wealth or np.nan for point in curve])
        lines.append(charts.Line(_name(result), costs, wealth, pen, marked=True))
    x = charts.axis("Round-trip cost", tickformat=".3~%", showgrid=False, zeroline=False)
    chart = charts.line_chart(lines, x, histories.wealth_axis([line.y for line in lines]))
    note = "Final wealth, on a log scale, had the same trades cost more or less."
    return Section("Sensitivity to costs", note, [chart] if results[0].cost_curve else [])
