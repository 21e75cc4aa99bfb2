"""A problem on some of its assets, and what each of the others would add."""

from typing import Any

import numpy as np

from kmpa.engine.problem import FIRST_GROUP, TURNOVER, Problem, Solution
from kmpa.engine.solver import solve
from kmpa.job import Job
from kmpa.schema import Floats, Indices


def solve_among(problem: Problem, assets: Indices, job: Job) -> Solution:
    """Solve with every other asset at 0, which its bounds must allow. Selling those is turnover."""

    def theirs(part: Any, *fields: str) -> Any:
        return part._replace(**{name: getattr(part, name).take(assets, -1) for name in fields})

    if len(problem.moments.benchmark_weights) or len(problem.objective.trade):
        # Not holding an asset is then a risk or a cost, which only the whole problem counts.
        return solve(problem._replace(limits=problem.limits.only(assets)), None, job)
    sold = float(np.abs(np.delete(problem.anchor, assets)).sum())
    limits = theirs(problem.limits, "lower", "upper", "rows")
    narrow = Problem(
        theirs(problem.moments, "means", "factor", "diagonal"),
        theirs(problem.objective, "l1", "ridge"),
        limits.with_band(TURNOVER, high=limits.row_upper[TURNOVER] - sold),
        problem.anchor[assets],
    )
    solution = solve(narrow, None, job)
    weights, prices, covariances = np.zeros((3, len(problem.anchor)))
    if solution.has_weights:
        weights[assets], prices[assets] = solution.weights, solution.bound_prices
        covariances[assets] = solution.covariances
    objective = solution.objective + problem.objective.turnover_penalty * sold
    return solution._replace(
        weights=weights, bound_prices=prices, covariances=covariances, objective=objective
    )


def gains_from_adding(problem: Problem, solution: Solution) -> Floats:
    """For an asset not held, how fast the Lagrangian falls as it is bought, or else shorted."""
    moments, objective, limits, anchor = problem
    budget, level, gross, turnover = solution.multipliers[:FIRST_GROUP]
    slopes = 2 * (moments.factor @ solution.weights) @ moments.factor
    slopes += budget + (level - objective.return_weight) * moments.means
    slopes += solution.multipliers[FIRST_GROUP:] @ limits.rows
    trading = objective.turnover_penalty + turnover
    gains = np.zeros(len(anchor))
    for direction, limit in ((1.0, limits.upper), (-1.0, limits.lower)):
        # A step back towards the current weight saves turnover. Any other step adds to it.
        added_turnover = np.where(direction * anchor > 0, -1.0, 1.0)
        gain = -(direction * slopes + objective.l1 + gross + trading * added_turnover)
        gains = np.maximum(gains, np.where(direction * limit > 0, gain, 0.0))
    return gains
