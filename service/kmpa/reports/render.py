"""A result as one self-contained HTML file."""

from kmpa.backtesting.models import Backtest, BacktestOptions, Sweep
from kmpa.portfolios.models import Frontier, Portfolio
from kmpa.reports.backtest import backtest_document
from kmpa.reports.frontier import frontier_document
from kmpa.reports.portfolio import portfolio_document
from kmpa.reports.sweep import sweep_document

_STUDIED_COSTS = [0.0, 0.001, 0.002, 0.003, 0.004, 0.005]  # The paper's study, 0 to 0.5%.


def for_report(options: BacktestOptions) -> BacktestOptions:
    """These options, asking also for the weights and the cost curve that the report draws."""
    costs = options.cost_curve or sorted({*_STUDIED_COSTS, options.round_trip_cost})
    return options.model_copy(update={"include_weights": True, "cost_curve": costs})


def render_report(result: Backtest | Sweep | Frontier | Portfolio) -> str:
    """The report as HTML that needs no network. The same result gives the same text.

    A backtest's weights and cost curve are drawn if it has them.
    """
    if isinstance(result, Backtest):
        return backtest_document(result).html()
    if isinstance(result, Sweep):
        return sweep_document(result).html()
    if isinstance(result, Frontier):
        return frontier_document(result).html()
    return portfolio_document(result).html()
