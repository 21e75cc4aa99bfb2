"""Markowitz's portfolio when the covariance is singular: of all the optima, the one of least norm.

Every optimum has the same Fw, since the objective is strictly convex in it, and so the same
turnover penalty. A second problem minimises ‖w‖² with both held there. The first problem's
multipliers hold for all of its optima, so they certify this one too.
"""

import numpy as np

from kmpa.engine.certificate import assess
from kmpa.engine.problem import RETURN, TURNOVER, Outcome, Problem, Solution
from kmpa.engine.solver import solve
from kmpa.schema import Floats, Notice
from kmpa.strategies.base import Situation
from kmpa.strategies.mean_variance.allocators import warnings
from kmpa.strategies.mean_variance.allocators.allocator import MeanVarianceAllocator


class LeastNormAllocator(MeanVarianceAllocator):
    def _break_ties(
        self, problem: Problem, solution: Solution, situation: Situation
    ) -> tuple[Solution, tuple[Notice, ...]]:
        if not _is_singular(situation.window):
            return solution, ()
        least, window = solution, situation.window_of_all()
        if solution.outcome == Outcome.OPTIMAL:
            least = self._least_norm(window, problem, solution)
            if least.outcome == Outcome.FEASIBLE:
                # An optimum with far larger weights fixes Fw too coarsely. Start from here instead.
                least = self._least_norm(window, problem, solve(problem, least.weights, self._job))
        cap = self._model.mandate.max_assets or window.shape[1]
        found = bool(least.outcome == Outcome.OPTIMAL and np.count_nonzero(least.weights) <= cap)
        return least if found else solution, (warnings.singular_covariance(is_least_norm=found),)

    def _least_norm(self, window: Floats, problem: Problem, first: Solution) -> Solution:
        limits = problem.limits.with_band(RETURN)
        if problem.objective.turnover_penalty:
            limits = limits.with_band(TURNOVER, high=np.abs(first.weights - problem.anchor).sum())
        basis = _directions_that_matter(window, problem.limits.row_lower[RETURN] > -np.inf)
        levels, nearest = basis @ first.weights, problem.seeking(ridge=1.0)._replace(limits=limits)
        weights = levels @ basis + 1 / window.shape[1]  # The answer, unless a limit is in the way.
        least = assess(nearest, weights, np.zeros(len(first.multipliers)))
        if least.constraint_violation > 1e-13:
            nearest = nearest._replace(limits=limits.with_rows(basis, levels, levels))
            least = solve(nearest, None, self._job)
        weights = _snapped(least.weights, problem)
        return assess(problem, weights, first.multipliers)._replace(
            iterations=first.iterations + least.iterations, pivots=first.pivots + least.pivots
        )


def _is_singular(window: Floats) -> bool:
    periods, assets = window.shape
    if periods <= assets:
        return True
    sizes = np.linalg.svd(window - window.mean(axis=0), compute_uv=False)
    return bool(sizes[-1] <= _rounding(window))


def _directions_that_matter(window: Floats, has_level: bool) -> Floats:
    """Orthonormal rows, orthogonal to 1, that with 1 fix Fw, and μᵀw if there is a return level."""
    rows = window if has_level else window - window.mean(axis=0)
    _, sizes, basis = np.linalg.svd(rows - rows.mean(axis=1, keepdims=True), full_matrices=False)
    return np.ascontiguousarray(basis[sizes > _rounding(window)])


def _rounding(window: Floats) -> float:
    """The singular value below which a direction is only rounding error."""
    return float(max(window.shape) * np.finfo(float).eps * np.linalg.norm(window))


def _snapped(weights: Floats, problem: Problem) -> Floats:
    """Put exactly on its bound or kink each weight that only rounding keeps from it."""
    for corner in (problem.anchor, 0.0, problem.limits.lower, problem.limits.upper):
        weights = np.where(np.abs(weights - corner) <= 1e-11, corner, weights)
    return weights
