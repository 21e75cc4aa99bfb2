"""The one problem form that serves every mean-variance strategy and constraint.

    minimise   ‖Cw‖² + cᵀw + Σ (τᵢ|wᵢ| + κᵢwᵢ² + γ|wᵢ − aᵢ|)
    such that  lower ≤ w ≤ upper,   row_lower ≤ Aw ≤ row_upper,
               ‖w‖₁ ≤ max_gross,    ‖w − a‖₁ ≤ max_turnover,
               min_return ≤ μᵀw ≤ max_return,   1ᵀw = 1

C = (R − 1μᵀ)/√T for the returns R with column means μ, so that ‖Cw‖² is the variance.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from kmpa.schema import Floats


@dataclass(slots=True)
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


class Outcome(IntEnum):
    OPTIMAL = 0  # Certified.
    FEASIBLE = 1  # The constraints hold, but optimality is not proven.
    INFEASIBLE = 2
    UNBOUNDED = 3
    FAILED = 4  # Also when stopped.


class Solution(NamedTuple):
    outcome: int  # An Outcome.
    weights: Floats
    multipliers: Floats  # Budget, return, gross, turnover, then the rows of A.
    objective: float
    expected_return: float
    variance: float
    gross_exposure: float
    best_mean: float  # The highest of the assets' means.
    iterations: int
    pivots: int
    constraint_violation: float
    optimality_residual: float
