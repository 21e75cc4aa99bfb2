"""What every mean-variance strategy has in common."""

from abc import abstractmethod
from typing import Any, Literal, Self

from kmpa.data.table import Table
from kmpa.engine.problem import Model
from kmpa.job import Job
from kmpa.strategies.base import Allocator, Strategy
from kmpa.strategies.mean_variance.constraints import NO_CONSTRAINTS, Constraints, Unsigned


class MeanVariance(Strategy):
    """A strategy that the engine solves, and that so can obey a mandate."""

    default_window = 18

    if_unreachable: Literal["error", "relax"] | None = None
    """What to do if no portfolio reaches the return level. `relax` moves the level to the nearest
    one that the constraints allow, with a warning. The default is `relax` in a backtest and
    `error` elsewhere."""
    turnover_penalty: Unsigned = 0.0
    """Added to the objective for each unit of ‖w − current weights‖₁."""
    constraints: Constraints = NO_CONSTRAINTS
    """The mandate. There are no constraints by default."""

    @abstractmethod
    def model(self) -> Model:
        """The objective and the return level, without the mandate."""

    @property
    def minds_turnover(self) -> bool:
        """Whether decisions depend on the current weights."""
        return self.turnover_penalty > 0 or self.constraints.max_turnover is not None

    def for_backtest(self) -> Self:
        return self.model_copy(update=self._filled_in(self.default_window, "relax"))

    def for_optimize(self, periods: int) -> Self:
        return self.model_copy(update=self._filled_in(periods, "error"))

    def allocator(self, table: Table, job: Job) -> Allocator:
        from kmpa.strategies.mean_variance.allocator import MeanVarianceAllocator

        return MeanVarianceAllocator(self, table, job)

    def _filled_in(self, window: int, if_unreachable: str) -> dict[str, Any]:
        return {
            "label": self.label or self.name,
            "window": self.window or window,
            "if_unreachable": self.if_unreachable or if_unreachable,
        }
