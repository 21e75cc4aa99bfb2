"""The protocol: a `Strategy` holds settings, and its `Allocator` makes the decisions."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from pydantic import Field

from kmpa.data.table import Table
from kmpa.job import Job
from kmpa.mandates.constraints import NO_CONSTRAINTS
from kmpa.mandates.mandate import Mandate
from kmpa.schema import OR_NUMPY, Flags, Floats, Indices, Input, Integer, Name, Notice, Output
from kmpa.strategies.explanation import Explanation

Status: TypeAlias = Literal["optimal", "feasible", "not_converged"]


class SolverReport(Output):
    """How the weights were reached, and what is proven about them."""

    status: Status
    """`optimal`: certified. `feasible`: the constraints hold, optimality is not proven.
    `not_converged` (the `paper` solver alone): a constraint is broken, and a warning names it."""
    objective: float | None = None
    """The value of the strategy's objective at these weights, if it has one."""
    iterations: int = 0
    """Steps of the iterative stage."""
    pivots: int = 0
    """Changes of active set in the exact finish."""
    constraint_violation: float = 0.0
    """The most by which a constraint is broken, in that constraint's unit."""
    optimality_residual: float | None = None
    """The error in the optimality conditions, relative to their largest term."""


@dataclass(slots=True)
class Situation:
    """All that is known when a decision is made."""

    history: Floats  # Every earlier period, all assets. NaN is a gap.
    window: Floats  # The rows to decide on, eligible assets only. C-contiguous, with no gaps.
    eligible: Indices | None  # The assets that `window` holds. None means all of them.
    current: Floats | None  # The weights now held, all assets. None before the first purchase.

    def select(self, values: Floats) -> Floats:
        """Turn one value for each asset into one for each eligible asset."""
        return values if self.eligible is None else values[self.eligible]

    def window_of_all(self) -> Floats:
        """The window with a column for every asset. Those that are not eligible hold zeros."""
        if self.eligible is None:
            return self.window
        window = np.zeros((len(self.window), self.history.shape[1]))
        window[:, self.eligible] = self.window
        return window

    def spread(self, weights: Floats) -> Floats:
        """Turn weights of the eligible assets into weights of all assets."""
        if self.eligible is None:
            return weights
        spread = np.zeros(self.history.shape[1])
        spread[self.eligible] = weights
        return spread


@dataclass(slots=True)
class Decision:
    weights: Floats  # All assets.
    solver: SolverReport
    notices: tuple[Notice, ...] = ()
    explain: Callable[[], Explanation] | None = None  # By its own estimates. A backtest never asks.


@dataclass(slots=True)
class Plan:
    """Decisions for many periods at once, one row a period."""

    weights: Floats
    statuses: dict[Status, Flags]  # A row with no status is left to `Allocator.decide`.
    notices: list[tuple[Notice, Flags]]  # Each kind as first met, and the rows that raise it.


class Allocator(ABC):
    """One run of a strategy over one table. It is called in time order and may keep state."""

    @abstractmethod
    def decide(self, situation: Situation) -> Decision:
        """Choose the next period's weights."""

    def warm_up(self, situation: Situation) -> Decision:
        """Choose weights before `min_history` periods are known. The window may have no rows."""
        count = situation.window.shape[1]
        weights = situation.spread(np.full(count, 1 / count))
        return Decision(weights, SolverReport(status="feasible"))

    def plan(self, periods: Indices) -> Plan | None:
        """Optionally, decide for all these rows of the table at once, as `decide` would."""
        return None


class Policy(NamedTuple):
    """A strategy laid out for some assets. It holds no data and no state, so runs may share it."""

    mandate: Mandate
    allocator: Callable[[Table, Job], Allocator]


class Strategy(Input):
    """The settings that every strategy has."""

    source: ClassVar[str]
    default_window: ClassVar[int]
    replays_history: ClassVar[bool] = False  # It has state, so /optimize walks the rows sent.
    holds_after_warm_up: ClassVar[bool] = False  # A backtest then asks it for no decision.

    name: str
    """Which strategy. It selects the other fields."""
    label: Name | None = None
    """Your name for it in results. The default is `name`."""
    window: Annotated[Integer, Field(ge=1), OR_NUMPY] | None = None
    """How many of the latest periods a decision sees. The default is the strategy's own, except
    that outside a backtest the mean-variance strategies see all rows sent."""
    min_history: Annotated[Integer, Field(ge=1), OR_NUMPY] = 5
    """How many periods a backtest holds in equal weights before the strategy takes over."""

    def for_backtest(self) -> Self:
        """These settings with every default filled in as a backtest fills it."""
        window = self.window or self.default_window
        return self.model_copy(update={"label": self.label or self.name, "window": window})

    def for_optimize(self, periods: int) -> Self:
        """These settings with every default filled in for one decision on `periods` rows."""
        return self.for_backtest()

    def under_conventions(self, conventions: Literal["standard", "paper"]) -> Self:
        """These settings as a backtest's `conventions` change them. Only the market's change."""
        return self

    def runs_to_average(self) -> list[Self]:
        """The runs that a backtest averages: one, unless the strategy is random."""
        return [self]

    @property
    def minds_turnover(self) -> bool:
        """Whether decisions depend on the current weights."""
        return False

    @property
    def takes_estimates(self) -> bool:
        """Whether it uses a caller's `expected_returns`, `covariance` or `factor_model`."""
        return False

    def policy(self, assets: tuple[str, ...]) -> Policy:
        """Do once, for filled-in settings, the work that does not depend on the data."""
        return Policy(Mandate(NO_CONSTRAINTS, assets), self.allocator)

    @abstractmethod
    def allocator(self, table: Table, job: Job) -> Allocator:
        """Start a run. Call it on settings that `for_backtest` or `for_optimize` filled in."""
