"""The one problem that serves every mean-variance strategy and constraint, and its solution.

    minimise   α·V − θ·r + Σ (τᵢ|wᵢ| + κᵢwᵢ² + γ|wᵢ − aᵢ|),   or else   −(r − hurdle)/√V
    such that  lower ≤ w ≤ upper,   1ᵀw, r, ‖w‖₁, ‖w − a‖₁ and Aw are within their bounds,
               and one variance is within its cap

    r = μᵀw + (1 − 1ᵀw)·risk_free − Σ (tradeᵢ|wᵢ − aᵢ| + impactᵢ|wᵢ − aᵢ|^1.5 + borrowᵢ·max(−wᵢ, 0))

A variance is total, ‖Fw‖² + Σ dᵢwᵢ², or active, ‖Fw − image‖² + Σ dᵢ(wᵢ − bᵢ)². The hurdle is
`risk_free`, or under active risk the benchmark's mean. With costs, r may have no ceiling.

Compiled code reads these tuples as they are. So every number is a float, and every array is
float64, C-contiguous and writable: any other type would be compiled for anew. `of` sees to that.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from kmpa.schema import Floats

# The rows that every problem has, in the order of its multipliers. The rows of A follow.
BUDGET, RETURN, GROSS, TURNOVER, FIRST_GROUP = range(5)

ABSENT: Floats = np.zeros(0)
"""In place of a benchmark's arrays, or of all three costs."""

NO_RISK = 1e-24  # A variance that is only rounding, for each unit of gross exposure squared.


class Moments(NamedTuple):
    """Means and risk, wherever they came from. The covariance is FᵀF + diag(d)."""

    means: Floats  # μ
    factor: Floats  # F, a column an asset.
    diagonal: Floats  # d
    benchmark_image: Floats = ABSENT  # Fb, or the column that its returns would have in F.
    benchmark_weights: Floats = ABSENT  # b
    benchmark_mean: float = 0.0

    @classmethod
    def riskless(cls, means: Floats) -> "Moments":
        return cls(np.array(means, dtype=float), np.zeros((0, len(means))), np.zeros(len(means)))

    def compressed(self) -> "Moments":
        """The same risks from at most N + 1 rows, by a QR factorisation. Newton's method, whose
        steps cost the cube of the rows, needs this on a long window."""
        rows, assets = self.factor.shape
        if rows <= assets + 1:
            return self
        columns = np.column_stack([self.factor, self.benchmark_image.reshape(-1, rows).T])
        upper: Any = np.linalg.qr(columns, mode="r")
        image = upper[:, assets:].flatten()
        return self._replace(factor=upper[:, :assets].copy(), benchmark_image=image)


class Objective(NamedTuple):
    l1: Floats  # τ
    ridge: Floats  # κ
    return_weight: float  # θ
    turnover_penalty: float  # γ
    variance_weight: float = 1.0  # α
    is_sharpe: bool = False  # Then the five terms above count for nothing.
    is_active: bool = False  # Which variance V is.
    risk_free: float = 0.0
    trade: Floats = ABSENT
    impact: Floats = ABSENT
    borrow: Floats = ABSENT

    @classmethod
    def of(
        cls,
        assets: int,
        l1: float | Floats = 0.0,
        ridge: float | Floats = 0.0,
        return_weight: float = 0.0,
        turnover_penalty: float = 0.0,
    ) -> "Objective":
        taus, kappas = np.full(assets, l1, float), np.full(assets, ridge, float)
        return cls(taus, kappas, float(return_weight), float(turnover_penalty))


class Limits(NamedTuple):
    """Infinity means that a limit is absent."""

    lower: Floats
    upper: Floats
    rows: Floats  # A
    row_lower: Floats  # For the rows that every problem has, and then for those of A.
    row_upper: Floats
    max_risk: float = np.inf  # The cap on the square root of a variance,
    caps_active: bool = False  # and on which.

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

    def seeking(self, means: Floats | None = None, **terms: Any) -> "Problem":
        """The same limits under an objective with no variance. Other `means` make r = meansᵀw."""
        moments, objective = self.moments, Objective.of(len(self.anchor), **terms)
        if means is None:
            kept = ("risk_free", "trade", "impact", "borrow")
            objective = objective._replace(**{name: getattr(self.objective, name) for name in kept})
        else:
            moments = moments._replace(means=np.array(means, dtype=float))
        if self.limits.max_risk == np.inf:
            moments = Moments.riskless(moments.means)
        return Problem(moments, objective._replace(variance_weight=0.0), self.limits, self.anchor)


class Outcome(IntEnum):
    OPTIMAL = 0  # Certified.
    FEASIBLE = 1  # The constraints hold, but optimality is not proven.
    INFEASIBLE = 2
    UNBOUNDED = 3
    FAILED = 4  # Also when stopped.


class Solution(NamedTuple):
    weights: Floats
    # The multipliers. Each is the fall in the objective for a unit of slack: positive on an upper
    # bound and negative on a lower one.
    multipliers: Floats  # Of the rows.
    bound_prices: Floats  # Of the bounds on the weights.
    risk_contributions: Floats  # wᵢ(Σw)ᵢ/wᵀΣw, or all 0 if there is no risk.
    outcome: int  # An Outcome.
    objective: float
    expected_return: float  # r before costs.
    cost: float
    variance: float
    active_variance: float  # With no benchmark it is the total.
    risk_price: float  # The multiplier of the cap, for a unit of variance.
    gross_exposure: float
    constraint_violation: float
    optimality_residual: float
    iterations: int
    pivots: int

    @property
    def has_weights(self) -> bool:
        return self.outcome <= Outcome.FEASIBLE
