"""For a library caller who asks again and again: the work that depends on the settings alone.

On a small window the way to the solver takes longer than the solver. So settings are remembered,
though answers never are, and the paper's model goes straight to the engine if nothing else applies.
"""

import functools
from typing import Any

from kmpa.data.table import Table
from kmpa.engine.problem import Model
from kmpa.engine.solver import solve
from kmpa.portfolios.models import OptimizeOptions
from kmpa.strategies.base import Decision, Strategy
from kmpa.strategies.mean_variance import cautions
from kmpa.strategies.mean_variance.allocator import OPTIMAL, decision_of
from kmpa.strategies.mean_variance.constraints import NO_CONSTRAINTS
from kmpa.strategies.mean_variance.mpaerl import Mpaerl
from kmpa.validation.translate import validated

_DEFAULT = Mpaerl()
_SCALARS = frozenset({str, int, float})


class Prepared:
    """A strategy as it was given, made ready for any table with so many periods."""

    def __init__(self, given: Strategy, periods: int) -> None:
        self.given, self.periods = given, periods
        self.strategy = strategy = given.for_optimize(periods)
        self._window = strategy.window or periods
        self._bare_model = None
        if (
            isinstance(strategy, Mpaerl)
            and strategy.solver == "kmpa"
            and strategy.constraints == NO_CONSTRAINTS
            and not strategy.minds_turnover
        ):
            self._bare_model = Model(**strategy.goal()._asdict())

    def shortcut(self, table: Table) -> Decision | None:
        """What the strategy's allocator would decide, or None if only it can tell."""
        model = self._bare_model
        if model is None or table.has_gaps or cautions.is_finer_than_monthly(table):
            return None
        window = table.returns[-self._window :]
        solution = solve(window, model)
        if solution.outcome != OPTIMAL:
            return None
        return decision_of(solution, cautions.about(solution, model, window, table.assets, None))


_latest = Prepared(_DEFAULT, 1)


def prepare(settings: Any, periods: int) -> Prepared:
    """From a strategy object, a dict of its fields, a name, or None for the default."""
    global _latest
    latest = _latest  # Read once, since another thread may replace it.
    given = _DEFAULT if settings is None else settings
    if type(given) is dict and _SCALARS.issuperset(types := tuple(map(type, given.values()))):
        given = _from_flat_dict(tuple(given.items()), types)
    if given is not latest.given or periods != latest.periods:
        latest = _latest = Prepared(_validated(given), periods)
    return latest


@functools.lru_cache(maxsize=64)
def _from_flat_dict(items: tuple[tuple[Any, Any], ...], _types: tuple[type, ...]) -> Strategy:
    """The types tell 18 from 18.0, which are equal but not equally valid."""
    return _validated(dict(items))


def _validated(settings: Any) -> Strategy:
    if isinstance(settings, Strategy):
        return settings
    return validated(OptimizeOptions, {"strategy": settings}).strategy
