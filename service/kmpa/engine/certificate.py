"""The proof that weights are optimal: the Karush-Kuhn-Tucker conditions of the unscaled problem.

It reads the problem, the weights w and the multipliers y, and nothing of the solver's.
The problem is convex, so the three conditions are sufficient:

    feasibility       every bound and row holds
    stationarity      0 ∈ ∇f(w) + Σ yₖ∂rowₖ(w) + ∂g(w), bounds included in g
    complementarity   yₖ > 0 only on a row's upper bound, yₖ < 0 only on its lower bound

The cap on a variance is one more row. The Sharpe ratio is pseudo-concave where it is positive, so
the same conditions suffice for it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from kmpa.engine.jit import in_place, kernel, routine, vectorised
from kmpa.engine.problem import (
    BUDGET,
    FIRST_GROUP,
    GROSS,
    NO_RISK,
    RETURN,
    TURNOVER,
    Moments,
    Outcome,
    Problem,
    Solution,
)
from kmpa.engine.vectors import add_scaled, assign, distance, dot, largest, total
from kmpa.schema import Floats

MAX_VIOLATION = 1e-9  # Times max(1, ‖w‖₁). A row counts in units of its largest entry, if over 1.
MAX_RESIDUAL = 1e-8  # Relative to the largest term of the condition.

# When a portfolio has no variance, its gradient is all rounding. So the products that the gradient
# sums, of size 2·rᵢ²·‖w‖₁, count among its terms, at this fraction of their size.
_CANCELLED_TERMS = 1e-5


# Near a trade of 0 the slope of impact is so steep that rounding matters. So it may be taken at any
# weight this close to the one given.
_BLUR = 4e-13

# The fields of a `Solution` that follow its arrays, as a record that compiled code can fill in.
SUMMARY = np.dtype(list(Solution.__annotations__.items())[4:])


class Answer(NamedTuple):
    """A `Solution` as compiled code writes it."""

    weights: Floats
    multipliers: Floats
    bound_prices: Floats
    risk_contributions: Floats  # Until the end it holds Σw.
    summary: Any  # A record of `SUMMARY`.


def assess(
    problem: Problem, weights: Floats, multipliers: Floats, risk_price: float = 0.0
) -> Solution:
    """Put weights that came from elsewhere to the certificate."""
    given = np.array(weights, dtype=float), np.array(multipliers, dtype=float)
    found, summaries = np.empty((2, len(weights))), np.zeros(1, SUMMARY)
    summaries["risk_price"] = risk_price
    _assess(problem, Answer(*given, found[0], found[1], summaries[0]))
    return Solution(*given, found[0], found[1], *summaries.item(0))


@kernel
def _assess(problem: Problem, answer: Answer) -> None:
    answer.summary.outcome = certify(problem, answer).value


@routine
def certify(problem: Problem, answer: Answer) -> Outcome:
    """Say what the weights and multipliers prove, and write the rest of the answer."""
    summary = answer.summary
    _measure(problem, answer, np.empty(len(answer.weights)))
    has_risk = summary.variance > NO_RISK * summary.gross_exposure**2
    for j in range(len(answer.weights)):
        share = answer.risk_contributions[j] * answer.weights[j] / summary.variance
        answer.risk_contributions[j] = share + 0.0 if has_risk else 0.0  # Adding 0 turns −0 into 0.
    allowed = MAX_VIOLATION * max(1.0, summary.gross_exposure)
    if not (math.isfinite(summary.objective) and summary.constraint_violation <= allowed):
        return Outcome.FAILED
    return Outcome.OPTIMAL if summary.optimality_residual <= MAX_RESIDUAL else Outcome.FEASIBLE


@in_place
def _measure(problem: Problem, answer: Answer, gradient: Floats) -> None:
    moments, objective, limits, anchor = problem
    weights, multipliers, summary = answer.weights, answer.multipliers, answer.summary
    mean_square = _variances(moments, answer, gradient)
    budget, gross = total(weights), distance(weights, weights, 0.0)
    turnover = distance(weights, anchor, 1.0)
    summary.gross_exposure, summary.cost = gross, cost_of(problem, weights)
    summary.expected_return = dot(moments.means, weights) + (1.0 - budget) * objective.risk_free
    net_return = summary.expected_return - summary.cost
    variance_weight, return_weight = _objective(problem, answer, net_return, turnover)

    # The objective's variance and the capped one.
    risk_price = summary.risk_price
    capped = summary.active_variance if limits.caps_active else summary.variance
    violation = max(0.0, math.sqrt(capped) - limits.max_risk)
    slackness = risk_price * (limits.max_risk**2 - capped) if risk_price != 0.0 else 0.0
    on_active = variance_weight * objective.is_active + risk_price * limits.caps_active
    on_total = variance_weight * (not objective.is_active) + risk_price * (not limits.caps_active)
    assign(gradient, 2.0 * on_active, gradient)
    add_scaled(gradient, 2.0 * on_total, answer.risk_contributions)
    cancelled = _CANCELLED_TERMS * 2.0 * (on_active + on_total) * mean_square * max(1.0, gross)
    term = max(largest(gradient), cancelled)

    # The return, in the objective and in its row.
    reward = return_weight - multipliers[RETURN]
    return_size = max(largest(moments.means), abs(objective.risk_free))
    term = max(term, max(abs(return_weight), abs(multipliers[RETURN])) * return_size)
    for j in range(len(weights)):
        gradient[j] += multipliers[BUDGET] - reward * (moments.means[j] - objective.risk_free)
        violation = max(violation, max(limits.lower[j] - weights[j], weights[j] - limits.upper[j]))

    for k in range(len(multipliers)):
        price, entry = multipliers[k], 1.0
        if k >= FIRST_GROUP:
            row = limits.rows[k - FIRST_GROUP]
            value = dot(row, weights)
            entry = largest(row)
            if price != 0.0:
                add_scaled(gradient, price, row)
        elif k == RETURN:
            value, entry = net_return, 0.0
        else:
            value = budget if k == BUDGET else gross if k == GROSS else turnover
        above, below = value - limits.row_upper[k], limits.row_lower[k] - value
        violation = max(violation, max(above, below) / max(entry, 1.0))
        if price != 0.0:
            slackness = max(slackness, -price * above if price > 0.0 else price * below)
            term = max(term, abs(price) * entry)

    error, kink_term = _stationarity(problem, answer, gradient, reward)
    error = max(error, slackness / max(1.0, gross))
    residual = error / max(term, kink_term) if error > 0.0 else 0.0
    is_convex = min(variance_weight, risk_price) >= 0.0
    is_convex &= reward >= 0.0 or len(objective.trade) == 0
    if not (is_convex and math.isfinite(total(gradient) + total(multipliers))):  # max() skips NaN.
        residual = np.inf
    summary.constraint_violation, summary.optimality_residual = violation, residual


@in_place
def _objective(
    problem: Problem, answer: Answer, net_return: float, turnover: float
) -> tuple[float, float]:
    """Write the objective's value, and return its slopes in V and in −r."""
    objective, weights, summary = problem.objective, answer.weights, answer.summary
    variance = summary.active_variance if objective.is_active else summary.variance
    if objective.is_sharpe:
        hurdle = problem.moments.benchmark_mean if objective.is_active else objective.risk_free
        ratio = (net_return - hurdle) / math.sqrt(variance)
        summary.objective = -ratio
        return ratio / (2.0 * variance), 1.0 / math.sqrt(variance)
    value = objective.variance_weight * variance - objective.return_weight * net_return
    value += objective.turnover_penalty * turnover
    for j in range(len(weights)):
        value += objective.l1[j] * abs(weights[j]) + objective.ridge[j] * weights[j] ** 2
    summary.objective = value
    return objective.variance_weight, objective.return_weight


@vectorised
def cost_of(problem: Problem, weights: Floats) -> float:
    objective, cost = problem.objective, 0.0
    for j in range(len(objective.trade)):
        traded = abs(weights[j] - problem.anchor[j])
        cost += (objective.trade[j] + objective.impact[j] * math.sqrt(traded)) * traded
        cost += objective.borrow[j] * max(-weights[j], 0.0)
    return cost


@in_place
def _variances(moments: Moments, answer: Answer, active: Floats) -> float:
    """Write both variances, Σw and Σ(w − b). Return the assets' mean squared return."""
    weights, covariances = answer.weights, answer.risk_contributions
    has_benchmark = len(moments.benchmark_weights) > 0
    variance = active_variance = 0.0
    for j in range(len(weights)):
        offset = weights[j] - moments.benchmark_weights[j] if has_benchmark else weights[j]
        covariances[j], active[j] = moments.diagonal[j] * weights[j], moments.diagonal[j] * offset
        variance += covariances[j] * weights[j]
        active_variance += active[j] * offset
    square_sum = dot(moments.means, moments.means) + total(moments.diagonal)
    for t in range(len(moments.factor)):
        row = moments.factor[t]
        deviation = dot(row, weights)
        variance += deviation**2
        square_sum += dot(row, row)
        add_scaled(covariances, deviation, row)
        if has_benchmark:
            deviation -= moments.benchmark_image[t]
            add_scaled(active, deviation, row)
        active_variance += deviation**2
    if not has_benchmark:
        assign(active, 1.0, covariances)
    answer.summary.variance, answer.summary.active_variance = variance, active_variance
    return square_sum / len(weights)


@in_place
def _stationarity(
    problem: Problem, answer: Answer, gradient: Floats, reward: float
) -> tuple[float, float]:
    """The farthest that 0 is from any weight's subdifferential, and the largest term of g."""
    _, objective, limits, anchor = problem
    weights, multipliers = answer.weights, answer.multipliers
    penalties = 0.0 if objective.is_sharpe else 1.0
    trading = penalties * objective.turnover_penalty + multipliers[TURNOVER]
    error, term = 0.0, penalties * objective.turnover_penalty
    for j in range(len(weights)):
        weight, traded = weights[j], weights[j] - anchor[j]
        l1, ridge_slope = penalties * objective.l1[j], penalties * 2.0 * objective.ridge[j] * weight
        least = most = gradient[j] + ridge_slope
        at_zero, at_anchor = l1 + multipliers[GROSS], trading
        if len(objective.trade):
            fee, steepness = reward * objective.borrow[j], 1.5 * reward * objective.impact[j]
            at_anchor += reward * objective.trade[j]
            blur = _BLUR * max(1.0, abs(weight))
            least += steepness * _signed_root(traded - blur) - (fee if weight <= 0.0 else 0.0)
            most += steepness * _signed_root(traded + blur) - (fee if weight < 0.0 else 0.0)
            if traded != 0.0:
                term = max(term, at_anchor + steepness * math.sqrt(abs(traded)))
        least += at_zero if weight > 0.0 else -at_zero
        most += at_zero if weight >= 0.0 else -at_zero
        least += at_anchor if traded > 0.0 else -at_anchor
        most += at_anchor if traded >= 0.0 else -at_anchor
        if weight > limits.lower[j]:
            error, least = max(error, least), 0.0
        if weight < limits.upper[j]:
            error, most = max(error, -most), 0.0
        answer.bound_prices[j] = max(-most, 0.0) - max(least, 0.0)
        term = max(term, max(l1, abs(ridge_slope)))
    return error, term


@in_place
def _signed_root(value: float) -> float:
    return math.copysign(math.sqrt(abs(value)), value)
