"""Buy and hold: the benchmark of alpha, beta and the significance tests."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from kmpa.data.table import Table
from kmpa.job import Job
from kmpa.schema import Indices, Integer
from kmpa.strategies.base import Allocator, Decision, Plan, Situation, SolverReport
from kmpa.strategies.rule import Rule
from kmpa.strategies.situation import eligibility

_PAPER_WARM_UP = 5


class Market(Rule):
    """Buy equal weights and hold them. An asset is kept through its gaps, where it earns 0."""

    source: ClassVar[str] = "Li and Hoi (2014), the uniform buy-and-hold portfolio"
    default_window: ClassVar[int] = 18
    replays_history: ClassVar[bool] = True

    name: Literal["market"] = "market"
    """Which strategy. It selects the other fields."""
    min_history: Annotated[Integer, Field(ge=1)] = 1
    """How many periods start in equal weights before holding begins. The `paper` conventions
    raise it to 5."""

    def under_conventions(self, conventions: Literal["standard", "paper"]) -> Self:
        if conventions == "standard":
            return self
        return self.model_copy(update={"min_history": max(self.min_history, _PAPER_WARM_UP)})

    def allocator(self, table: Table, job: Job) -> Allocator:
        return _MarketAllocator(table, self.min_history - 1, self.window or self.default_window)


class _MarketAllocator(Allocator):
    def __init__(self, table: Table, purchase: int, window: int) -> None:
        self._table = table
        self._purchase = min(purchase, len(table.returns))  # The last period in equal weights.
        self._window = window

    def decide(self, situation: Situation) -> Decision:
        weights = self.plan(np.array([len(situation.history)])).weights[0]
        return Decision(weights, SolverReport(status="feasible"))

    def plan(self, periods: Indices) -> Plan:
        bought = eligibility(self._table, np.array([self._purchase]), self._window)[0]
        held = self._table.returns[self._purchase : periods.max(initial=0)]
        # Sums of logarithms, since products of price relatives overflow in a long history.
        log_values = np.zeros((len(held) + 1, len(bought)))
        log_values[0, ~bought] = -np.inf
        with np.errstate(divide="ignore"):
            np.log1p(held, out=log_values[1:], where=~np.isnan(held))
        log_values = np.cumsum(log_values, axis=0, out=log_values)[periods - self._purchase]
        log_values[np.isneginf(log_values).all(axis=1)] = 0.0  # All is lost: any weights will do.
        values = np.exp(log_values - log_values.max(axis=1, keepdims=True))
        weights = values / values.sum(axis=1, keepdims=True)
        return Plan(weights, {"feasible": np.ones(len(periods), dtype=np.bool_)}, [])
