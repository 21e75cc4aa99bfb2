"""Markowitz's portfolio when the covariance is singular: of all the optima, the one of least norm.

Every optimum has the same Cw, since the objective is strictly convex in it, and so the same
turnover penalty. A second problem minimises ‖w‖² with both held there. The first problem's
multipliers hold for all of its optima, so they certify this one too.
"""

from dataclasses import replace

import numpy as np

from kmpa.engine.problem import Model, Outcome, Solution
from kmpa.engine.solver import assess, solve
from kmpa.schema import Floats, Indices, Notice
from kmpa.strategies.mean_variance import cautions
from kmpa.strategies.mean_variance.allocator import MeanVarianceAllocator
from kmpa.strategies.mean_variance.mandate import limits_only, obeys


class LeastNormAllocator(MeanVarianceAllocator):
    def _break_ties(
        self, window: Floats, model: Model, solution: Solution, eligible: Indices | None
    ) -> tuple[Solution, tuple[Notice, ...]]:
        if not _is_singular(window if eligible is None else window[:, eligible]):
            return solution, ()
        least = solution
        if solution.outcome == Outcome.OPTIMAL:
            least = self._least_norm(window, model, solution)
            if least.outcome == Outcome.FEASIBLE:
                # An optimum with far larger weights fixes Cw too coarsely. Start from here instead.
                nearer = solve(window, model, least.weights, self._job)
                least = self._least_norm(window, model, nearer)
        cap = self._strategy.constraints.max_assets or window.shape[1]
        found = bool(least.outcome == Outcome.OPTIMAL and np.count_nonzero(least.weights) <= cap)
        return least if found else solution, (cautions.singular_covariance(is_least_norm=found),)

    def _least_norm(self, window: Floats, model: Model, first: Solution) -> Solution:
        limits = limits_only(model, ridge=1.0)
        if model.turnover_penalty:
            limits = replace(limits, max_turnover=np.abs(first.weights - model.anchor).sum())
        basis = _directions_that_matter(window, has_level=model.min_return > -np.inf)
        levels, count = basis @ first.weights, window.shape[1]
        iterations, pivots = first.iterations, first.pivots
        weights = levels @ basis + 1 / count  # The answer, unless a limit is in the way.
        if not obeys(weights, limits):
            second = solve(np.zeros((1, count)), _held_at(limits, basis, levels), None, self._job)
            weights = _snapped(second.weights, model)
            iterations, pivots = iterations + second.iterations, pivots + second.pivots
        least = assess(window, model, weights, first.multipliers)
        return least._replace(iterations=iterations, pivots=pivots)


def _is_singular(window: Floats) -> bool:
    periods, assets = window.shape
    if periods <= assets:
        return True
    sizes = np.linalg.svd(window - window.mean(axis=0), compute_uv=False)
    return bool(sizes[-1] <= _rounding(window))


def _directions_that_matter(window: Floats, has_level: bool) -> Floats:
    """Orthonormal rows, orthogonal to 1, that with 1 fix Cw, and μᵀw if there is a return level."""
    rows = window if has_level else window - window.mean(axis=0)
    _, sizes, basis = np.linalg.svd(rows - rows.mean(axis=1, keepdims=True), full_matrices=False)
    return np.ascontiguousarray(basis[sizes > _rounding(window)])


def _rounding(window: Floats) -> float:
    """The singular value below which a direction is only rounding error."""
    return float(max(window.shape) * np.finfo(float).eps * np.linalg.norm(window))


def _held_at(model: Model, rows: Floats, levels: Floats) -> Model:
    if model.rows is None or model.row_lower is None or model.row_upper is None:
        return replace(model, rows=rows, row_lower=levels, row_upper=levels)
    return replace(
        model,
        rows=np.vstack([model.rows, rows]),
        row_lower=np.concatenate([model.row_lower, levels]),
        row_upper=np.concatenate([model.row_upper, levels]),
    )


def _snapped(weights: Floats, model: Model) -> Floats:
    """Put exactly on its bound or kink each weight that the added rows leave there by rounding."""
    for corner in (model.anchor, 0.0, model.lower, model.upper):
        weights = np.where(np.abs(weights - corner) <= 1e-11, corner, weights)
    return weights
