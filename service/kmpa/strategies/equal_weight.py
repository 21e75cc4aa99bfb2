"""1/N: the baseline that is hard to beat."""

from typing import Literal

import numpy as np

from kmpa.data.table import Table
from kmpa.job import Job
from kmpa.schema import Indices
from kmpa.strategies.decision import Allocator, Decision, Plan
from kmpa.strategies.rule import Rule
from kmpa.strategies.situation import Situation, eligibility, left_out_in_plan


class EqualWeight(Rule):
    """The same weight in every eligible asset, restored at each rebalance."""

    source = "DeMiguel, Garlappi and Uppal (2009)"
    default_window = 18  # MPAERL's, so that gaps leave both the same assets.

    name: Literal["equal_weight"] = "equal_weight"
    """Which strategy."""

    def allocator(self, table: Table, job: Job) -> Allocator:
        return _EqualWeightAllocator(table, self.window or self.default_window)


class _EqualWeightAllocator(Allocator):
    def __init__(self, table: Table, window: int) -> None:
        self._table = table
        self._window = window

    def decide(self, situation: Situation) -> Decision:
        return self.warm_up(situation)

    def plan(self, periods: Indices) -> Plan:
        eligible = eligibility(self._table, periods, self._window)
        counts = eligible.sum(axis=1)
        return Plan(
            weights=eligible / np.maximum(counts, 1)[:, np.newaxis],
            statuses={"feasible": counts > 0},
            notices=left_out_in_plan(self._table, periods, self._window),
        )
