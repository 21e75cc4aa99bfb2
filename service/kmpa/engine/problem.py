"""The one problem form that serves every mean-variance strategy and constraint.

    minimise   ‖Cw‖² + cᵀw + Σ (τᵢ|wᵢ| + κᵢwᵢ² + γ|wᵢ − aᵢ|)
    such that  lower ≤ w ≤ upper,   row_lower ≤ Aw ≤ row_upper,
               ‖w‖₁ ≤ max_gross,    ‖w − a‖₁ ≤ max_turnover,
               min_return ≤ μᵀw ≤ max_return,   1ᵀw = 1

C = (R − 1μᵀ)/√T for the returns R with column means μ, so that ‖Cw‖² is the variance.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from kmpa.engine.jit import routine
from kmpa.schema import Floats

# The rows that every problem has, in the order of its multipliers. The rows of A follow.
BUDGET, RETURN, GROSS, TURNOVER, FIRST_GROUP = range(5)


class Problem(NamedTuple):
    """A `Model` as compiled code reads it: every term present, one entry an asset or a row."""

    l1: Floats
    ridge: Floats
    lower: Floats
    upper: Floats
    anchor: Floats
    groups: Floats
    row_lower: Floats
    row_upper: Floats
    return_reward: float
    turnover_penalty: float


@dataclass(frozen=True, slots=True)
class Model:
    """Everything in the problem but the returns. `None` and infinity mean that a term is absent."""

    l1: float | Floats = 0.0  # τ
    ridge: float | Floats = 0.0  # κ
    return_reward: float = 0.0  # c = −return_reward·μ
    min_return: float = -np.inf
    max_return: float = np.inf
    lower: float | Floats = -np.inf
    upper: float | Floats = np.inf
    rows: Floats | None = None  # A, one row a constraint
    row_lower: Floats | None = None
    row_upper: Floats | None = None
    max_gross: float = np.inf
    anchor: float | Floats = 0.0  # a, the current weights
    turnover_penalty: float = 0.0  # γ
    max_turnover: float = np.inf
    _packed: dict[int, tuple[Floats, Floats, float, float]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def packed(self, assets: int) -> tuple[Floats, Floats, float, float]:
        """The arguments of `unpack`. Few and flat, since each array costs time at every call."""
        if (packed := self._packed.get(assets)) is None:
            packed = self._pack(assets)
            self._packed.clear()
            self._packed[assets] = packed
        return packed

    def _pack(self, assets: int) -> tuple[Floats, Floats, float, float]:
        groups = 0 if self.rows is None else len(self.rows)
        by_asset = np.empty((5 + groups, assets))
        for row, term in enumerate((self.l1, self.ridge, self.lower, self.upper, self.anchor)):
            by_asset[row] = term
        by_row = np.empty((2, FIRST_GROUP + groups))
        by_row[0, :FIRST_GROUP] = 1, self.min_return, -np.inf, -np.inf
        by_row[1, :FIRST_GROUP] = 1, self.max_return, self.max_gross, self.max_turnover
        if groups:
            by_asset[5:] = self.rows
            by_row[0, FIRST_GROUP:] = -np.inf if self.row_lower is None else self.row_lower
            by_row[1, FIRST_GROUP:] = np.inf if self.row_upper is None else self.row_upper
        return by_asset, by_row, float(self.return_reward), float(self.turnover_penalty)


@routine
def unpack(by_asset: Floats, by_row: Floats, reward: float, penalty: float) -> Problem:
    l1, ridge, anchor = by_asset[0], by_asset[1], by_asset[4]
    lower, upper = by_asset[2], by_asset[3]
    return Problem(
        l1, ridge, lower, upper, anchor, by_asset[5:], by_row[0], by_row[1], reward, penalty
    )


class Outcome(IntEnum):
    OPTIMAL = 0  # Certified.
    FEASIBLE = 1  # The constraints hold, but optimality is not proven.
    INFEASIBLE = 2
    UNBOUNDED = 3
    FAILED = 4  # Also when stopped.


class Solution(NamedTuple):
    weights: Floats
    multipliers: Floats  # Budget, return, gross, turnover, then the rows of A.
    outcome: int  # An Outcome.
    objective: float
    expected_return: float
    variance: float
    gross_exposure: float
    best_mean: float  # The highest of the assets' means.
    constraint_violation: float
    optimality_residual: float
    iterations: int
    pivots: int
