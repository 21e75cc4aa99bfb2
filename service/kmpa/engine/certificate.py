"""The proof that weights are optimal: the Karush-Kuhn-Tucker conditions of the unscaled problem.

It reads the problem, the weights w and the multipliers y, and nothing of the solver's.
The problem is convex, so the three conditions are sufficient:

    feasibility       every bound and row holds
    stationarity      0 ∈ ∇f(w) + Σ yₖ∂rowₖ(w) + ∂g(w), bounds included in g
    complementarity   yₖ > 0 only on a row's upper bound, yₖ < 0 only on its lower bound
"""

import math
from typing import Any

import numpy as np

from kmpa.engine.jit import in_place, kernel, routine
from kmpa.engine.problem import (
    BUDGET,
    FIRST_GROUP,
    GROSS,
    RETURN,
    TURNOVER,
    Moments,
    Outcome,
    Problem,
    Solution,
)
from kmpa.engine.vectors import add_scaled, distance, dot, largest, total
from kmpa.schema import Floats

MAX_VIOLATION = 1e-9  # Times max(1, ‖w‖₁).
MAX_RESIDUAL = 1e-8  # Relative to the largest term of the condition.

# When a portfolio has no variance, its gradient is all rounding. So the products that the gradient
# sums, of size 2·rᵢ²·‖w‖₁, count among its terms, at this fraction of their size.
_CANCELLED_TERMS = 1e-5


# The fields of a `Solution` that follow its arrays, as a record that compiled code can fill in.
SUMMARY = np.dtype(list(Solution.__annotations__.items())[2:])


def assess(problem: Problem, weights: Floats, multipliers: Floats) -> Solution:
    """Put weights that came from elsewhere to the certificate."""
    weights, multipliers = np.array(weights, dtype=float), np.array(multipliers, dtype=float)
    summaries = np.zeros(1, SUMMARY)
    _assess(problem, weights, multipliers, summaries)
    return Solution(weights, multipliers, *summaries.item(0))


@kernel
def _assess(problem: Problem, weights: Floats, multipliers: Floats, summaries: Any) -> None:
    summaries[0].outcome = certify(problem, weights, multipliers, summaries[0]).value


@routine
def certify(problem: Problem, weights: Floats, multipliers: Floats, summary: Any) -> Outcome:
    """Write the figures of these weights into a `SUMMARY`, and say what they prove."""
    _measure(problem, weights, multipliers, np.empty(len(weights)), summary)
    allowed = MAX_VIOLATION * max(1.0, summary.gross_exposure)
    if not (math.isfinite(summary.objective) and summary.constraint_violation <= allowed):
        return Outcome.FAILED
    return Outcome.OPTIMAL if summary.optimality_residual <= MAX_RESIDUAL else Outcome.FEASIBLE


@in_place
def _measure(
    problem: Problem, weights: Floats, multipliers: Floats, gradient: Floats, summary: Any
) -> None:
    moments, objective, limits, anchor = problem
    means = moments.means
    variance, mean_square = _variance(moments, weights, gradient)
    expected_return = dot(means, weights)
    gross, turnover = distance(weights, weights, 0.0), distance(weights, anchor, 1.0)
    cost = variance - objective.return_weight * expected_return
    cost += objective.turnover_penalty * turnover
    violation = 0.0
    for j in range(len(weights)):
        cost += objective.l1[j] * abs(weights[j]) + objective.ridge[j] * weights[j] ** 2
        violation = max(violation, max(limits.lower[j] - weights[j], weights[j] - limits.upper[j]))

    term = max(largest(gradient), _CANCELLED_TERMS * 2.0 * mean_square * gross)
    term = max(term, abs(objective.return_weight) * largest(means))
    add_scaled(gradient, -objective.return_weight, means)
    slackness = 0.0
    for k in range(len(multipliers)):
        price, entry = multipliers[k], 1.0
        if k == RETURN or k >= FIRST_GROUP:
            row = means if k == RETURN else limits.rows[k - FIRST_GROUP]
            value = dot(row, weights)
            if price != 0.0:
                entry = largest(row)
                add_scaled(gradient, price, row)
        else:
            value = total(weights) if k == BUDGET else gross if k == GROSS else turnover
        above, below = value - limits.row_upper[k], limits.row_lower[k] - value
        violation = max(violation, max(above, below))
        if price != 0.0:
            slackness = max(slackness, -price * above if price > 0.0 else price * below)
            term = max(term, abs(price) * entry)

    error, kink_term = _stationarity(problem, weights, multipliers, gradient)
    error = max(error, slackness / max(1.0, gross))
    residual = error / max(term, kink_term) if error > 0.0 else 0.0
    if not math.isfinite(total(gradient) + total(multipliers)):  # max() would skip a NaN.
        residual = np.inf
    summary.objective, summary.expected_return, summary.variance = cost, expected_return, variance
    summary.gross_exposure, summary.constraint_violation = gross, violation
    summary.optimality_residual = residual


@in_place
def _variance(moments: Moments, weights: Floats, gradient: Floats) -> tuple[float, float]:
    """Write the variance's gradient. Return the variance and the assets' mean squared return."""
    for j in range(len(weights)):
        gradient[j] = 2.0 * moments.diagonal[j] * weights[j]
    variance = 0.5 * dot(gradient, weights)
    square_sum = dot(moments.means, moments.means) + total(moments.diagonal)
    for t in range(len(moments.factor)):
        row = moments.factor[t]
        deviation = dot(row, weights)
        variance += deviation**2
        square_sum += dot(row, row)
        add_scaled(gradient, 2.0 * deviation, row)
    return variance, square_sum / len(weights)


@in_place
def _stationarity(
    problem: Problem, weights: Floats, multipliers: Floats, gradient: Floats
) -> tuple[float, float]:
    """The farthest that 0 is from any weight's subdifferential, and the largest term of g."""
    _, objective, limits, anchor = problem
    trading = objective.turnover_penalty + multipliers[TURNOVER]
    error, term = 0.0, objective.turnover_penalty
    for j in range(len(weights)):
        weight, ridge_slope = weights[j], 2.0 * objective.ridge[j] * weights[j]
        least = most = gradient[j] + multipliers[BUDGET] + ridge_slope
        traded = weight - anchor[j]
        price = objective.l1[j] + multipliers[GROSS]
        least += (price if weight > 0.0 else -price) + (trading if traded > 0.0 else -trading)
        most += (price if weight >= 0.0 else -price) + (trading if traded >= 0.0 else -trading)
        if weight > limits.lower[j]:
            error = max(error, least)
        if weight < limits.upper[j]:
            error = max(error, -most)
        term = max(term, max(objective.l1[j], abs(ridge_slope)))
    return error, term
