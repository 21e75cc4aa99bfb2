"""One portfolio for the period after the data."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kmpa.data.build import build_table
from kmpa.data.labels import checked_names
from kmpa.data.table import Table
from kmpa.errors import InvalidInputError
from kmpa.job import UNWATCHED, Job
from kmpa.mandates.by_asset import by_asset
from kmpa.portfolios.models import NOTHING_HELD, Holdings, OptimizeOptions, Portfolio, Start
from kmpa.portfolios.orders import Account
from kmpa.schema import Floats, Notice
from kmpa.strategies.base import Policy, Strategy
from kmpa.strategies.situation import replay, situation_at
from kmpa.validation.translate import validated

Settings: TypeAlias = Strategy | Mapping[str, Any] | str | None


class _Preparation(NamedTuple):
    shape: tuple[object, ...]  # All of the table that the rest depends on.
    strategy: Strategy  # With its defaults filled in.
    policy: Policy


class Optimizer:
    """A strategy, prepared once for many solves. Threads may share it.

    It checks the settings here, and lays the mandate out for the first data that it is given. It
    does that again only when the assets or the number of rows change, and remembers no answer.
    `assets` names the columns of data that has no names of its own.
    """

    def __init__(self, strategy: Settings = None, *, assets: Any = None) -> None:
        given = {} if strategy is None else {"strategy": strategy}
        self.strategy: Strategy = validated(OptimizeOptions, given).strategy
        self.assets = None if assets is None else checked_names(assets, None)
        self._preparation: _Preparation | None = None

    def solve(
        self,
        returns: Any = None,
        *,
        price_relatives: Any = None,
        prices: Any = None,
        dates: Any = None,
        current_weights: Any = None,
        holdings: Holdings | Mapping[str, Any] | None = None,
    ) -> Portfolio:
        """The portfolio to hold next. The arguments are those of `optimize`."""
        table = build_table(returns, price_relatives, prices, self.assets, dates)
        start = NOTHING_HELD
        if current_weights is not None or holdings is not None:
            start = validated(Start, {"current_weights": current_weights, "holdings": holdings})
        return self._run(table, start, UNWATCHED)

    def _run(self, table: Table, start: Start, job: Job) -> Portfolio:
        _, strategy, policy = self._prepared_for(table)
        if start.holdings is None:
            current = weights_held(start.current_weights, table, strategy)
            return portfolio_of(table, strategy, policy, current, job)
        account = Account(start.holdings, table.assets)
        portfolio = portfolio_of(table, strategy, policy, account.weights, job)
        trades = account.trade_to(portfolio.weights)
        portfolio.orders, portfolio.cash_after = trades.orders, trades.cash_after
        portfolio.weights_after = trades.weights_after
        portfolio.warnings += trades.notices
        return portfolio

    def _prepared_for(self, table: Table) -> _Preparation:
        shape = table.assets, len(table.returns)
        preparation = self._preparation  # Read once, since another thread may replace it.
        if preparation is None or preparation.shape != shape:
            strategy = self.strategy.for_optimize(len(table.returns))
            preparation = _Preparation(shape, strategy, strategy.policy(table.assets))
            self._preparation = preparation
        return preparation


def optimize(
    returns: Any = None,
    *,
    price_relatives: Any = None,
    prices: Any = None,
    assets: Any = None,
    dates: Any = None,
    strategy: Settings = None,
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
    return Optimizer(strategy, assets=assets).solve(
        returns,
        price_relatives=price_relatives,
        prices=prices,
        dates=dates,
        current_weights=current_weights,
        holdings=holdings,
    )


def run_optimize(table: Table, options: OptimizeOptions, job: Job) -> Portfolio:
    """`optimize`, for a caller that has already made the table and checked the options."""
    return Optimizer(options.strategy)._run(table, options, job)


def portfolio_of(
    table: Table, strategy: Strategy, policy: Policy, current: Floats | None, job: Job
) -> Portfolio:
    """The decision of a strategy whose defaults are filled in."""
    if strategy.replays_history:
        situation, decision = replay(strategy, table, job)
        gaps: tuple[Notice, ...] = ()
    else:
        situation, gaps = situation_at(table, len(table.returns), strategy.window, current)
        decision = policy.allocator(table, job).decide(situation)
    weights = decision.weights
    mean, variance, gross = decision.figures or _figures(table, len(situation.window), weights)
    return Portfolio(
        assets=list(table.assets),
        weights=weights,
        expected_return=mean,
        volatility=math.sqrt(variance),
        gross_exposure=gross,
        turnover=None if current is None else float(np.abs(weights - current).sum()),
        solver=decision.solver,
        strategy=strategy,
        warnings=[*table.notices, *gaps, *decision.notices],
    )


def weights_held(
    current_weights: dict[str, float] | list[float] | Floats | None,
    table: Table,
    strategy: Strategy,
) -> Floats | None:
    """The request's `current_weights` in the order of the assets, if there are any."""
    if current_weights is None:
        if strategy.minds_turnover:
            raise InvalidInputError.at(
                "/current_weights",
                "max_turnover and turnover_penalty measure from the weights now held. Send "
                "current_weights or holdings, or remove those settings for a first purchase.",
            )
        return None
    if isinstance(current_weights, dict):
        return by_asset(current_weights, table.assets, 0.0, "/current_weights")
    if len(current_weights) != len(table.assets):
        raise InvalidInputError.at(
            "/current_weights",
            f"current_weights has {len(current_weights):,} values for {len(table.assets):,} "
            "assets. Send one for each asset, or a map by asset.",
        )
    return np.array(current_weights)


def _figures(table: Table, rows: int, weights: Floats) -> tuple[float, float, float]:
    """Mean, variance and ‖w‖₁ over the last rows. A held asset earns 0 in a gap."""
    outcomes = np.nan_to_num(table.returns[-rows:]) @ weights
    return float(outcomes.mean()), float(outcomes.var()), float(np.abs(weights).sum())
