"""A result as one self-contained HTML file."""

from kmpa.backtesting.models import Backtest, BacktestOptions, Sweep
from kmpa.portfolios.models import Frontier

_STUDIED_COSTS = [0.0, 0.001, 0.002, 0.003, 0.004, 0.005]


def for_report(options: BacktestOptions) -> BacktestOptions:
    """These options, asking also for the weights and the cost curve that the report draws."""
    costs = options.cost_curve or _STUDIED_COSTS
    return options.model_copy(update={"include_weights": True, "cost_curve": costs})


def render_report(result: Backtest | Sweep | Frontier) -> str:
    return f"<!doctype html><title>{type(result).__name__}</title>"
