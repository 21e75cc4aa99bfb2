"""A problem on some of its assets, and what each of the others would add."""

import numpy as np

from kmpa.engine.problem import (
    FIRST_GROUP,
    RETURN,
    TURNOVER,
    Limits,
    Moments,
    Objective,
    Outcome,
    Problem,
    Solution,
)
from kmpa.engine.solver import solve
from kmpa.job import Job
from kmpa.schema import Floats, Indices


def solve_among(
    problem: Problem, assets: Indices, job: Job, start: Floats | None = None
) -> Solution:
    """Solve with every other asset at 0, which its bounds must allow.

    The weights, the objective, the outcome and the rows' multipliers are the whole problem's.
    """
    if _can_narrow(problem, assets):
        narrow, constant = _narrowed(problem, assets)
        solution = solve(narrow, None if start is None else start[assets], job)
        weights = np.zeros(len(problem.anchor))
        weights[assets] = solution.weights
        return solution._replace(weights=weights, objective=solution.objective + constant)
    return solve(problem._replace(limits=problem.limits.only(assets)), start, job)


def _can_narrow(problem: Problem, assets: Indices) -> bool:
    """A ratio cannot shed the cost of selling the others, since that is no constant in it."""
    objective = problem.objective
    pays_to_sell = objective.is_sharpe and len(objective.trade) and problem.anchor.any()
    return len(assets) > 0 and not pays_to_sell


def _narrowed(problem: Problem, assets: Indices) -> tuple[Problem, float]:
    """The problem on these assets, and what the others add to its objective."""
    moments, objective, limits, anchor = problem
    row_lower, row_upper, constant = limits.row_lower, limits.row_upper, 0.0
    if anchor.any():
        sold, row_lower, row_upper = np.abs(anchor), row_lower.copy(), row_upper.copy()
        sold[assets] = 0.0
        cost = (
            objective.trade @ sold + objective.impact @ sold**1.5 if len(objective.trade) else 0.0
        )
        row_upper[TURNOVER] -= sold.sum()
        row_lower[RETURN] += cost
        constant = objective.turnover_penalty * sold.sum() + objective.return_weight * cost
    costs = (rates[assets] if len(rates) else rates for rates in objective[-3:])
    narrow = Problem(
        _moments_among(moments, assets),
        Objective(objective.l1[assets], objective.ridge[assets], *objective[2:-3], *costs),
        Limits(
            limits.lower[assets], limits.upper[assets], limits.rows.take(assets, 1),
            row_lower, row_upper, limits.max_risk, limits.caps_active,
        ),
        anchor[assets],
    )  # fmt: skip
    return narrow, float(constant)


def _moments_among(moments: Moments, assets: Indices) -> Moments:
    """The specific risk of the benchmark's other assets becomes a factor with no loadings."""
    means, factor, diagonal, image, benchmark, mean = moments
    factor = factor.take(assets, 1)
    if len(benchmark):
        missed = diagonal * benchmark**2
        missed[assets] = 0.0
        factor = np.concatenate([factor, np.zeros((1, len(assets)))])
        image, benchmark = np.append(image, missed.sum() ** 0.5), benchmark[assets]
    return Moments(means[assets], factor, diagonal[assets], image, benchmark, mean)


def value_of(solution: Solution) -> float:
    """The objective: +∞ with no portfolio."""
    return solution.objective if solution.outcome <= Outcome.FEASIBLE else np.inf


def gains_from_adding(problem: Problem, solution: Solution) -> Floats:
    """For an asset not held, how fast the Lagrangian falls as it is bought (+) or shorted (−)."""
    moments, objective, limits, anchor = problem
    budget, level, gross, turnover = solution.multipliers[:FIRST_GROUP]
    on_risk, reward = objective.variance_weight, objective.return_weight
    if objective.is_sharpe:
        variance = solution.active_variance if objective.is_active else solution.variance
        on_risk, reward = -solution.objective / (2 * variance), variance**-0.5
    reward -= level
    slopes = (
        2 * (on_risk + solution.risk_price) * (moments.factor @ solution.weights) @ moments.factor
    )
    on_active = on_risk * objective.is_active + solution.risk_price * limits.caps_active
    if on_active and len(moments.benchmark_weights):
        covariances = moments.benchmark_image @ moments.factor
        slopes -= 2 * on_active * (covariances + moments.diagonal * moments.benchmark_weights)
    slopes += budget - reward * (moments.means - objective.risk_free)
    slopes += solution.multipliers[FIRST_GROUP:] @ limits.rows
    trading, fee = objective.turnover_penalty + turnover, 0.0
    if len(objective.trade):
        trading += reward * (objective.trade + 1.5 * objective.impact * np.sqrt(np.abs(anchor)))
        fee = reward * objective.borrow
    gains = np.zeros(len(anchor))
    for direction, limit in ((1.0, limits.upper), (-1.0, limits.lower)):
        # A step back towards the current weight saves turnover. Any other step adds to it.
        added_turnover = np.where(direction * anchor > 0, -1.0, 1.0)
        gain = -(direction * slopes + objective.l1 + gross + trading * added_turnover)
        gain -= fee * (direction < 0)
        gains = np.where((direction * limit > 0) & (gain > np.abs(gains)), direction * gain, gains)
    return gains
