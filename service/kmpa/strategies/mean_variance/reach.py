"""How far a mandate lets a portfolio go. Each question is a linear programme.

The engine solves them too: a window of one row has no variance, and that row is its mean.
"""

from dataclasses import replace

import numpy as np

from kmpa.engine.problem import Model, Outcome
from kmpa.engine.solver import solve
from kmpa.errors import NumericalFailureError
from kmpa.job import Job
from kmpa.schema import Floats
from kmpa.strategies.mean_variance.mandate import limits_only

NUMERICAL_FAILURE = (
    "The solver could not reach a portfolio that provably meets the constraints. This happens "
    "when settings are extreme for the data or constraints only just allow a portfolio. "
    "Bring the return level nearer the assets' means, or loosen the constraints a little."
)


def means_of(window: Floats) -> Floats:
    """The assets' means. They tie if only rounding parts them, as they do for the solver."""
    means: Floats = window.mean(axis=0)
    if means.max() - means.min() <= 2e-13 * np.linalg.norm(window) / window.size**0.5:
        means[:] = means[0]
    return means


def minimum(means: Floats, model: Model, job: Job) -> float:
    """The least of a linear objective: +∞ if nothing is feasible, −∞ if it falls without end."""
    solution = solve(means[np.newaxis], model, None, job)
    if solution.outcome == Outcome.FAILED:
        raise NumericalFailureError(NUMERICAL_FAILURE)
    if solution.outcome == Outcome.INFEASIBLE:
        return np.inf
    return -np.inf if solution.outcome == Outcome.UNBOUNDED else solution.objective


def highest(values: Floats, model: Model, job: Job) -> float:
    """The most that valuesᵀw can be under the model's mandate: −∞ if nothing is feasible."""
    only_bounds = model.rows is None and model.max_gross == model.max_turnover == np.inf
    if only_bounds and np.isfinite(model.lower).all():
        return _fill_from_the_top(values, model)
    return -minimum(values, limits_only(model, return_reward=1.0), job)


def attainable(values: Floats, model: Model, job: Job) -> tuple[float, float]:
    """The range of valuesᵀw under the model's mandate. It is empty if nothing is feasible."""
    return -highest(-values, model, job), highest(values, model, job)


def nearest_level(means: Floats, model: Model, job: Job) -> float | None:
    """The reachable return nearest to the model's band, if the band is what is out of reach."""
    high = highest(means, model, job)
    if high == -np.inf:
        return None
    if high < model.min_return:
        return high
    low = -highest(-means, model, job)
    return low if low > model.max_return else None


def at_level(model: Model, level: float) -> Model:
    return replace(model, min_return=level, max_return=level)


def _fill_from_the_top(values: Floats, model: Model) -> float:
    """Hold every minimum, and give the rest of the budget to the highest values in turn."""
    lower = np.zeros(len(values)) + model.lower
    order = np.argsort(-values)
    room = (model.upper - lower)[order]
    budget = 1 - lower.sum()
    filled = room.cumsum()
    if room.min() < 0 or not -1e-12 <= budget <= filled[-1] + 1e-12:
        return -np.inf
    added = np.minimum(filled, budget)
    added[1:] -= added[:-1].copy()
    return float(values @ lower + values[order] @ added)
