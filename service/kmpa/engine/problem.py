"""The one problem that serves every mean-variance strategy and constraint, and its solution.

    minimise   ‖Fw‖² + Σ dᵢwᵢ² − θ·μᵀw + Σ (τᵢ|wᵢ| + κᵢwᵢ² + γ|wᵢ − aᵢ|)
    such that  lower ≤ w ≤ upper,   and 1ᵀw, μᵀw, ‖w‖₁, ‖w − a‖₁ and Aw are within their bounds

Compiled code reads these tuples as they are. So every number is a float, and every array is
float64, C-contiguous and writable: any other type would be compiled for anew. `of` sees to that.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from kmpa.schema import Floats

# The rows that every problem has, in the order of its multipliers. The rows of A follow.
BUDGET, RETURN, GROSS, TURNOVER, FIRST_GROUP = range(5)


class Moments(NamedTuple):
    """Means and risk, wherever they came from. The covariance is FᵀF + diag(d)."""

    means: Floats  # μ
    factor: Floats  # F, a column an asset.
    diagonal: Floats  # d

    @classmethod
    def riskless(cls, means: Floats) -> "Moments":
        return cls(np.array(means, dtype=float), np.zeros((0, len(means))), np.zeros(len(means)))


class Objective(NamedTuple):
    l1: Floats  # τ
    ridge: Floats  # κ
    return_weight: float  # θ
    turnover_penalty: float  # γ

    @classmethod
    def of(
        cls,
        assets: int,
        l1: float | Floats = 0.0,
        ridge: float | Floats = 0.0,
        return_weight: float = 0.0,
        turnover_penalty: float = 0.0,
    ) -> "Objective":
        by_asset = (np.full(assets, term, float) for term in (l1, ridge))
        return cls(*by_asset, float(return_weight), float(turnover_penalty))  # type: ignore[call-arg, arg-type]


class Limits(NamedTuple):
    """Infinity means that a limit is absent."""

    lower: Floats
    upper: Floats
    rows: Floats  # A
    row_lower: Floats  # For the rows that every problem has, and then for those of A.
    row_upper: Floats

    @classmethod
    def of(
        cls, assets: int, lower: float | Floats = -np.inf, upper: float | Floats = np.inf
    ) -> "Limits":
        """These bounds, and weights that add up to 1."""
        return cls(
            np.full(assets, lower, float),
            np.full(assets, upper, float),
            np.zeros((0, assets)),
            np.array([1.0, -np.inf, -np.inf, -np.inf]),
            np.array([1.0, np.inf, np.inf, np.inf]),
        )

    def band(self, row: int) -> tuple[float, float]:
        return float(self.row_lower[row]), float(self.row_upper[row])

    def with_band(self, row: int, low: float = -np.inf, high: float = np.inf) -> "Limits":
        row_lower, row_upper = self.row_lower.copy(), self.row_upper.copy()
        row_lower[row], row_upper[row] = low, high
        return self._replace(row_lower=row_lower, row_upper=row_upper)

    def with_rows(self, rows: Floats, low: Floats, high: Floats) -> "Limits":
        return self._replace(
            rows=np.ascontiguousarray(np.vstack([self.rows, rows])),
            row_lower=np.concatenate([self.row_lower, low]),
            row_upper=np.concatenate([self.row_upper, high]),
        )

    def only(self, allowed: Any) -> "Limits":
        """With every other asset held at 0. A minimum on such an asset still stands."""
        room = np.zeros(len(self.lower))
        room[allowed] = np.inf
        lower, upper = np.maximum(self.lower, -room), np.minimum(self.upper, room)
        return self._replace(lower=lower, upper=upper)


class Problem(NamedTuple):
    moments: Moments
    objective: Objective
    limits: Limits
    anchor: Floats  # a, the current weights.

    def at_return(self, low: float = -np.inf, high: float = np.inf) -> "Problem":
        return self._replace(limits=self.limits.with_band(RETURN, low, high))

    def seeking(self, means: Floats | None = None, **terms: float | Floats) -> "Problem":
        """The same limits, with no risk and another objective, and perhaps other means."""
        moments = Moments.riskless(self.moments.means if means is None else means)
        objective = Objective.of(len(self.anchor), **terms)  # type: ignore[arg-type]
        return Problem(moments, objective, self.limits, self.anchor)


class Outcome(IntEnum):
    OPTIMAL = 0  # Certified.
    FEASIBLE = 1  # The constraints hold, but optimality is not proven.
    INFEASIBLE = 2
    UNBOUNDED = 3
    FAILED = 4  # Also when stopped.


class Solution(NamedTuple):
    weights: Floats
    multipliers: Floats  # One for each row of the limits.
    outcome: int  # An Outcome.
    objective: float
    expected_return: float
    variance: float
    gross_exposure: float
    constraint_violation: float
    optimality_residual: float
    iterations: int
    pivots: int

    @property
    def has_weights(self) -> bool:
        return self.outcome <= Outcome.FEASIBLE
