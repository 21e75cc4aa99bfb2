"""One portfolio for the period after the data."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from kmpa.data.build import build_table
from kmpa.data.table import Table
from kmpa.errors import InvalidInputError
from kmpa.job import UNWATCHED, Job
from kmpa.portfolios.models import Holdings, OptimizeOptions, Portfolio
from kmpa.portfolios.orders import Account
from kmpa.portfolios.prepared import prepare
from kmpa.schema import Floats, assembled
from kmpa.strategies.base import Decision, Strategy
from kmpa.strategies.mean_variance.constraints import LARGEST_SETTING
from kmpa.strategies.mean_variance.family import MeanVariance
from kmpa.strategies.mean_variance.mandate import spread_map
from kmpa.strategies.situation import replay, situation_at
from kmpa.validation.translate import validated


def optimize(
    returns: Any = None,
    *,
    price_relatives: Any = None,
    prices: Any = None,
    assets: Any = None,
    dates: Any = None,
    strategy: Strategy | Mapping[str, Any] | str | None = None,
    current_weights: Any = None,
    holdings: Holdings | Mapping[str, Any] | None = None,
) -> Portfolio:
    """Choose the weights to hold in the period after the data.

    Give one of `returns` (0.01 is 1%), `price_relatives` or `prices`, as an array, a frame or
    lists: one row a period, oldest first, and one column an asset. `strategy` is a strategy
    object, a dict of its fields or a name; the default is `Mpaerl()`. Turnover is measured from
    `current_weights` or from `holdings`, and `holdings` adds orders to the answer.

    Raises `InvalidInputError` for bad input, and `InfeasibleError`, which names the constraints
    that conflict, if no portfolio meets them.
    """
    table = build_table(returns, price_relatives, prices, assets, dates)
    prepared = prepare(strategy, len(table.returns))
    if current_weights is None and holdings is None and (decision := prepared.shortcut(table)):
        return _portfolio(table, prepared.strategy, decision, None)
    if holdings is None and _is_valid(current_weights):
        current = weights_held(current_weights, table, prepared.strategy)
        return portfolio_of(table, prepared.strategy, current, UNWATCHED)
    options = {"strategy": prepared.given, "current_weights": current_weights, "holdings": holdings}
    return run_optimize(table, validated(OptimizeOptions, options), UNWATCHED)


def run_optimize(table: Table, options: OptimizeOptions, job: Job) -> Portfolio:
    strategy = options.strategy.for_optimize(len(table.returns))
    if options.holdings is None:
        current = weights_held(options.current_weights, table, strategy)
        return portfolio_of(table, strategy, current, job)
    account = Account(options.holdings, table.assets)
    portfolio = portfolio_of(table, strategy, account.weights, job)
    trades = account.trade_to(portfolio.weights)
    portfolio.orders, portfolio.cash_after = trades.orders, trades.cash_after
    portfolio.weights_after = trades.weights_after
    portfolio.warnings += trades.notices
    return portfolio


def portfolio_of(table: Table, strategy: Strategy, current: Floats | None, job: Job) -> Portfolio:
    """The decision of a strategy whose defaults are filled in."""
    if strategy.replays_history:
        situation, decision = replay(strategy, table, job)
    else:
        situation, notices = situation_at(table, len(table.returns), strategy.window, current)
        decision = strategy.allocator(table, job).decide(situation)
        decision.notices = notices + decision.notices
    decision.figures = decision.figures or _figures(table, len(situation.window), decision.weights)
    return _portfolio(table, strategy, decision, current)


def _portfolio(
    table: Table, strategy: Strategy, decision: Decision, current: Floats | None
) -> Portfolio:
    assert decision.figures
    weights, (mean, variance, gross) = decision.weights, decision.figures
    fields = {
        "assets": list(table.assets),
        "weights": weights,
        "expected_return": mean,
        "volatility": math.sqrt(variance),
        "gross_exposure": gross,
        "turnover": None if current is None else float(np.abs(weights - current).sum()),
        "solver": decision.solver,
        "strategy": strategy,
        "warnings": [*table.notices, *decision.notices],
        "orders": None,
        "cash_after": None,
        "weights_after": None,
        "reading": None,
    }
    return assembled(Portfolio, fields)


def weights_held(
    current_weights: dict[str, float] | list[float] | Floats | None,
    table: Table,
    strategy: Strategy,
) -> Floats | None:
    """The request's `current_weights` in the order of the assets, if there are any."""
    if current_weights is None:
        if isinstance(strategy, MeanVariance) and strategy.minds_turnover:
            raise InvalidInputError.at(
                "/current_weights",
                "max_turnover and turnover_penalty measure from the weights now held. Send "
                "current_weights or holdings, or remove those settings for a first purchase.",
            )
        return None
    if isinstance(current_weights, dict):
        return spread_map(current_weights, table.assets, 0.0, "/current_weights")
    if len(current_weights) != len(table.assets):
        raise InvalidInputError.at(
            "/current_weights",
            f"current_weights has {len(current_weights):,} values for {len(table.assets):,} "
            "assets. Send one for each asset, or a map by asset.",
        )
    return np.array(current_weights)


def _is_valid(current_weights: object) -> bool:
    """Whether these need no validation, which would first turn an array into a list."""
    if type(current_weights) is not np.ndarray:
        return current_weights is None
    is_vector = current_weights.ndim == 1 and current_weights.dtype == np.float64
    return is_vector and bool(np.vdot(current_weights, current_weights) <= LARGEST_SETTING**2)


def _figures(table: Table, rows: int, weights: Floats) -> tuple[float, float, float]:
    """Mean, variance and ‖w‖₁ over the last rows. A held asset earns 0 in a gap."""
    outcomes = np.nan_to_num(table.returns[-rows:]) @ weights
    return float(outcomes.mean()), float(outcomes.var()), float(np.abs(weights).sum())
