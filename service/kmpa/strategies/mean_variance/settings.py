"""The settings that every mean-variance strategy has."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, Literal, NamedTuple, Self

from kmpa.data.table import Table
from kmpa.data.time.calendar import Calendar
from kmpa.job import Job
from kmpa.mandates.constraints import NO_CONSTRAINTS, Constraints
from kmpa.mandates.doubts import caps_in_percent
from kmpa.schema import Notice, Unsigned
from kmpa.strategies.base import Allocator, Policy, Strategy


class Goal(NamedTuple):
    """Minimise variance + l1·‖w‖₁ − return_weight·μᵀw, with μᵀw in a band."""

    l1: float = 0.0
    min_return: float = -math.inf
    max_return: float = math.inf
    return_weight: float = 0.0


class MeanVariance(Strategy):
    """A strategy that the engine solves, and that so can obey a mandate."""

    default_window = 18
    sees_all_rows = True
    return_fields: ClassVar[tuple[str, ...]] = ()  # The settings of its return level, low to high.

    if_unreachable: Literal["error", "relax"] | None = None
    """What to do if no portfolio reaches the return level. `relax` moves the level to the nearest
    one that the constraints allow, with a warning. The default is `relax` in a backtest and
    `error` elsewhere."""
    turnover_penalty: Unsigned = 0.0
    """Added to the objective for each unit of ‖w − current weights‖₁."""
    constraints: Constraints = NO_CONSTRAINTS
    """The mandate. There are no constraints by default."""

    @abstractmethod
    def goal(self) -> Goal:
        """The objective and the return level, without the mandate."""

    @abstractmethod
    def policy(self, assets: tuple[str, ...]) -> Policy:
        """Import the allocator here, so that naming a strategy does not load the compiler."""

    def at_return(self, level: float) -> Self:
        """These settings with the expected return fixed."""
        return self.model_copy(update=dict.fromkeys(self.return_fields, level))

    @property
    def minds_turnover(self) -> bool:
        """Whether decisions depend on the current weights."""
        return self.turnover_penalty > 0 or self.constraints.max_turnover is not None

    def defaults(self, calendar: Calendar, periods: int | None) -> dict[str, Any]:
        unreachable = "relax" if periods is None else "error"
        return super().defaults(calendar, periods) | {"if_unreachable": unreachable}

    def doubts(self, calendar: Calendar) -> tuple[Notice, ...]:
        return () if self.constraints is NO_CONSTRAINTS else caps_in_percent(self.constraints)

    def allocator(self, table: Table, job: Job) -> Allocator:
        return self.policy(table.assets).allocator(table, job)
