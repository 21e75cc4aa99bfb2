"""Each result as a few lines and tables, taken from the parts of its report."""

from collections.abc import Sequence
from typing import NamedTuple

from kmpa.backtesting.models import Backtest, Sweep
from kmpa.portfolios.models import Frontier, Portfolio
from kmpa.reports import backtest, disclosures, frontier, metrics, portfolio, sweep
from kmpa.reports.document import Fact, Tabulation


class View(NamedTuple):
    parts: Sequence[str | Tabulation]
    warnings: Sequence[Fact]


def view_of(result: Portfolio | Frontier | Backtest | Sweep) -> View:
    if isinstance(result, Portfolio):
        return _portfolio_view(result)
    if isinstance(result, Frontier):
        return View([frontier.frontier_grid(result.points)], frontier.frontier_warnings(result))
    if isinstance(result, Sweep):
        return View(
            [sweep.sweep_summary(result), sweep.ranking(result)], sweep.sweep_warnings(result)
        )
    return _backtest_view(result)


def _portfolio_view(result: Portfolio) -> View:
    figures = [f"{n}: {v} {note}".strip() for n, v, note in portfolio.portfolio_figures(result)]
    grids = [portfolio.weights_grid(result), *portfolio.orders_grids(result)]
    parts: list[str | Tabulation] = [portfolio.portfolio_summary(result), *figures, *grids]
    return View(parts, disclosures.warning_facts(result.warnings))


def _backtest_view(result: Backtest) -> View:
    first = result.results[0]
    rows = [(disclosures.name_of(one.strategy, one.label), one.metrics) for one in result.results]
    parts: list[str | Tabulation] = [
        disclosures.scope(result, len(first.wealth)),
        metrics.metrics_grid(rows, metrics.headline(first.metrics)),
        metrics.metrics_grid(rows, (metrics.TURNOVER, metrics.EXPOSURE, *metrics.EVIDENCE[:-1])),
        *backtest.mishaps(result),
    ]
    return View(parts, disclosures.warning_facts(result.warnings, result.results))
