"""Portfolios along a range of expected returns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kmpa.data.table import Table
from kmpa.errors import InvalidInputError, NoPortfolioFoundError
from kmpa.files.door import table_of
from kmpa.job import UNWATCHED, Job
from kmpa.notices import in_order
from kmpa.portfolios.models import Frontier, FrontierOptions, Portfolio
from kmpa.portfolios.optimize import portfolio_of, weights_held
from kmpa.schema import Floats, Notice
from kmpa.strategies.base import Situation, Strategy
from kmpa.strategies.mean_variance.allocators.allocator import MeanVarianceAllocator
from kmpa.strategies.mean_variance.allocators.model import Model
from kmpa.strategies.mean_variance.allocators.warnings import monthly_defaults
from kmpa.strategies.mean_variance.mpaerl import Mpaerl
from kmpa.strategies.mean_variance.settings import MeanVariance
from kmpa.strategies.situation import situation_at
from kmpa.validation.translate import validated
from kmpa.wording import percent


def frontier(
    returns: Any = None,
    *,
    price_relatives: Any = None,
    prices: Any = None,
    log_returns: Any = None,
    assets: Any = None,
    dates: Any = None,
    periods_per_year: float | None = None,
    gaps: str | None = None,
    strategy: Strategy | Mapping[str, Any] | str | None = None,
    points: int | None = None,
    return_range: tuple[float, float] | None = None,
    current_weights: Any = None,
) -> Frontier:
    """Solve `mpaerl`, `ssmp` or `omv` at `points` evenly spaced expected returns (20 by default).

    The data and the strategy are as for `optimize`. `return_range` defaults to `mpaerl`'s band,
    and otherwise runs from the portfolio of least risk to the highest return.
    """
    data = returns, price_relatives, prices, assets, dates
    table = table_of(*data, log_returns=log_returns, periods_per_year=periods_per_year, gaps=gaps)
    options = {
        "strategy": strategy,
        "points": points,
        "return_range": return_range,
        "current_weights": current_weights,
    }
    given = {name: value for name, value in options.items() if value is not None}
    return run_frontier(table, validated(FrontierOptions, given), UNWATCHED)


def run_frontier(table: Table, options: FrontierOptions, job: Job) -> Frontier:
    strategy = options.strategy
    if not isinstance(strategy, MeanVariance) or not strategy.return_fields:
        detail = f"{strategy.name} has no return level to vary. Use mpaerl, ssmp or omv."
        raise InvalidInputError.at("/strategy/name", detail)
    if options.return_range is not None:
        strategy = strategy.varied_in(strategy.return_fields)
    strategy = strategy.for_optimize(len(table.returns), table.calendar)
    current = weights_held(options.current_weights, table, strategy)
    situation, gaps = situation_at(table, len(table.returns), strategy.window, current)
    low, high, about_range = _return_range(strategy, options, table, situation, job)
    # Rounding alone can part the two ends of a range that is really one point.
    is_point = high - low <= 1e-12 * max(abs(low), abs(high))
    levels = np.array([low]) if is_point else np.linspace(low, high, options.points)
    result = _trace(strategy, levels, table, current, job)
    shared = [*table.notices, *gaps, *strategy.policy_for(table).notices]
    for point in result.points:
        point.warnings = [notice for notice in point.warnings if notice not in shared]
    result.warnings = in_order([*shared, *about_range, *[_ONE_POINT] * is_point, *result.warnings])
    return result


def _trace(
    strategy: MeanVariance, levels: Floats, table: Table, current: Floats | None, job: Job
) -> Frontier:
    points, misses = [], []
    for done, level in enumerate(levels.tolist(), start=1):
        try:
            points.append(_point(table, strategy.at_return(level), current, job))
        except NoPortfolioFoundError as error:
            misses.append(error)
        job.report(done / len(levels))
    if not points:
        raise misses[0]
    message = (
        f"At {len(misses):,} of the {len(levels):,} return levels the search found no portfolio "
        "within max_assets. Those points are left out."
    )
    warnings = [Notice(code="points_left_out", message=message)] if misses else []
    return Frontier(points=points, warnings=warnings)


def _point(table: Table, strategy: MeanVariance, current: Floats | None, job: Job) -> Portfolio:
    return portfolio_of(table, strategy, strategy.policy_for(table), current, job)


def _return_range(
    strategy: MeanVariance, options: FrontierOptions, table: Table, situation: Situation, job: Job
) -> tuple[float, float, tuple[Notice, ...]]:
    """The range asked for, cut to what the mandate allows. It is in the strategy's `units`."""
    settings = strategy.in_periods(table.calendar)
    allocator = MeanVarianceAllocator(Model(settings, table.assets), table, job)
    periods, unit = settings.written_in
    floor, ceiling = (periods * end for end in allocator.attainable_return(situation))
    asked = options.return_range
    notices: tuple[Notice, ...] = ()
    if asked is None and isinstance(strategy, Mpaerl):
        asked, notices = (
            (strategy.min_return, strategy.max_return),
            monthly_defaults(settings, table),
        )
    if asked is None or floor > ceiling:  # Under a mandate that allows nothing, this refuses.
        return *_efficient_range(allocator, situation, ceiling, periods), ()
    low, high = max(asked[0], floor), min(asked[1], ceiling)
    if low > high:
        if strategy.if_unreachable == "error":
            nearer_end = asked[0] if asked[0] > ceiling else asked[1]
            # Ask for that end, so as to refuse in the same words as /optimize.
            _point(table, strategy.at_return(nearer_end), situation.current, job)
        low, high = _efficient_range(allocator, situation, ceiling, periods)
    if (low, high) != asked:
        notices += (_range_moved(asked, low, high, unit),)
    return low, high, notices


def _efficient_range(
    allocator: MeanVarianceAllocator, situation: Situation, ceiling: float, periods: float
) -> tuple[float, float]:
    """From the least risk to the highest return. Where leverage has no end, to the best asset's."""
    low = periods * allocator.least_risky_return(situation)
    if ceiling < np.inf:
        return min(low, ceiling), ceiling
    means = periods * situation.window.mean(axis=0)
    best, spread = float(means.max()), float(np.ptp(means))
    return low, max(best, low + spread / 2)


def _range_moved(asked: tuple[float, float], low: float, high: float, unit: str) -> Notice:
    return Notice(
        code="return_range_moved",
        message=f"The constraints do not allow all the returns from {percent(asked[0], 4)} to "
        f"{percent(asked[1], 4)} a {unit}. The frontier runs from {percent(low, 4)} to "
        f"{percent(high, 4)}.",
    )


_ONE_POINT = Notice(
    code="single_point",
    message="The range of returns is a single level, so the frontier has one point. "
    "Widen return_range, or loosen the constraints.",
)
