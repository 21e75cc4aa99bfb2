"""The proof that weights are optimal: the Karush-Kuhn-Tucker conditions of the unscaled problem.

It reads the returns, the problem, the weights w and the multipliers y, and nothing of the solver's.
The problem is convex, so the three conditions are sufficient:

    feasibility       every bound and row holds
    stationarity      0 ∈ ∇f(w) + Σ yₖ∂rowₖ(w) + ∂g(w), bounds included in g
    complementarity   yₖ > 0 only on a row's upper bound, yₖ < 0 only on its lower bound
"""

import math
from typing import NamedTuple

import numpy as np

from kmpa.engine.jit import in_place, kernel, routine
from kmpa.engine.problem import (
    BUDGET,
    FIRST_GROUP,
    GROSS,
    RETURN,
    TURNOVER,
    Outcome,
    Problem,
    unpack,
)
from kmpa.engine.vectors import add_scaled, clear, distance, dot, largest, total
from kmpa.schema import Floats

MAX_VIOLATION = 1e-9  # Times max(1, ‖w‖₁).
MAX_RESIDUAL = 1e-8  # Relative to the largest term of the condition.

# When a portfolio has no variance, its gradient is all rounding. So the products that the gradient
# sums, of size 2·rᵢ²·‖w‖₁, count among its terms, at this fraction of their size.
_CANCELLED_TERMS = 1e-5


class Certificate(NamedTuple):
    objective: float
    expected_return: float
    variance: float
    gross_exposure: float
    best_mean: float
    constraint_violation: float
    optimality_residual: float


@in_place
def judge(certificate: Certificate) -> Outcome:
    allowed = MAX_VIOLATION * max(1.0, certificate.gross_exposure)
    if not (math.isfinite(certificate.objective) and certificate.constraint_violation <= allowed):
        return Outcome.FAILED
    return Outcome.OPTIMAL if certificate.optimality_residual <= MAX_RESIDUAL else Outcome.FEASIBLE


@kernel
def certify_alone(
    returns: Floats,
    by_asset: Floats,
    by_row: Floats,
    return_reward: float,
    turnover_penalty: float,
    weights: Floats,
    multipliers: Floats,
) -> tuple[Outcome, Certificate]:
    problem = unpack(by_asset, by_row, return_reward, turnover_penalty)
    certificate = certify(returns, problem, weights, multipliers)
    return judge(certificate), certificate


@routine
def certify(returns: Floats, problem: Problem, weights: Floats, multipliers: Floats) -> Certificate:
    by_asset = np.empty((3, len(weights)))
    return _measure(returns, problem, weights, multipliers, by_asset[0], by_asset[1], by_asset[2])


@in_place
def _measure(
    returns: Floats,
    problem: Problem,
    weights: Floats,
    multipliers: Floats,
    means: Floats,
    gradient: Floats,
    scratch: Floats,
) -> Certificate:
    variance, mean_square = _variance(returns, weights, means, gradient, scratch)
    expected_return = dot(means, weights)
    gross = distance(weights, weights, 0.0)
    turnover = distance(weights, problem.anchor, 1.0)
    objective = variance - problem.return_reward * expected_return
    objective += problem.turnover_penalty * turnover
    violation, best_mean = 0.0, -np.inf
    for j in range(len(weights)):
        objective += problem.l1[j] * abs(weights[j]) + problem.ridge[j] * weights[j] ** 2
        violation = max(
            violation, max(problem.lower[j] - weights[j], weights[j] - problem.upper[j])
        )
        best_mean = max(best_mean, means[j])

    term = max(largest(gradient), _CANCELLED_TERMS * 2.0 * mean_square * gross)
    term = max(term, abs(problem.return_reward) * largest(means))
    add_scaled(gradient, -problem.return_reward, means)
    slackness = 0.0
    for k in range(len(multipliers)):
        price, entry = multipliers[k], 1.0
        if k == RETURN or k >= FIRST_GROUP:
            row = means if k == RETURN else problem.groups[k - FIRST_GROUP]
            value = dot(row, weights)
            if price != 0.0:
                entry = largest(row)
                add_scaled(gradient, price, row)
        else:
            value = total(weights) if k == BUDGET else gross if k == GROSS else turnover
        above, below = value - problem.row_upper[k], problem.row_lower[k] - value
        violation = max(violation, max(above, below))
        if price != 0.0:
            slackness = max(slackness, -price * above if price > 0.0 else price * below)
            term = max(term, abs(price) * entry)

    error, kink_term = _stationarity(problem, weights, multipliers, gradient)
    error = max(error, slackness / max(1.0, gross))
    residual = error / max(term, kink_term) if error > 0.0 else 0.0
    if not math.isfinite(total(gradient) + total(multipliers)):  # max() would skip a NaN.
        residual = np.inf
    return Certificate(objective, expected_return, variance, gross, best_mean, violation, residual)


@in_place
def _variance(
    returns: Floats, weights: Floats, means: Floats, gradient: Floats, centred: Floats
) -> tuple[float, float]:
    """Write μ and the variance's gradient. Return the variance and the mean squared return."""
    periods, assets = returns.shape
    clear(means)
    clear(gradient)
    variance, square_sum = 0.0, 0.0
    for t in range(periods):
        add_scaled(means, 1.0, returns[t])
        square_sum += dot(returns[t], returns[t])
    for j in range(assets):
        means[j] /= periods
    for t in range(periods):
        for j in range(assets):
            centred[j] = returns[t, j] - means[j]
        deviation = dot(centred, weights)
        variance += deviation**2 / periods
        add_scaled(gradient, 2.0 * deviation / periods, centred)
    return variance, square_sum / (periods * assets)


@in_place
def _stationarity(
    problem: Problem, weights: Floats, multipliers: Floats, gradient: Floats
) -> tuple[float, float]:
    """The farthest that 0 is from any weight's subdifferential, and the largest term of g."""
    trading = problem.turnover_penalty + multipliers[TURNOVER]
    error, term = 0.0, problem.turnover_penalty
    for j in range(len(weights)):
        weight, ridge_slope = weights[j], 2.0 * problem.ridge[j] * weights[j]
        least = most = gradient[j] + multipliers[BUDGET] + ridge_slope
        traded = weight - problem.anchor[j]
        price = problem.l1[j] + multipliers[GROSS]
        least += (price if weight > 0.0 else -price) + (trading if traded > 0.0 else -trading)
        most += (price if weight >= 0.0 else -price) + (trading if traded >= 0.0 else -trading)
        if weight > problem.lower[j]:
            error = max(error, least)
        if weight < problem.upper[j]:
            error = max(error, -most)
        term = max(term, max(problem.l1[j], abs(ridge_slope)))
    return error, term
