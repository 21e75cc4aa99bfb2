"""A cap on risk and the Sharpe ratio, as searches along the optima of the standard form.

Nothing is substituted for w, so every limit keeps its meaning. With f the objective and U the
capped variance:

    cap      minimise f + β·U.  On each piece of the path U is linear in 1/(α + β)², and the
             search is for U = cap², unless the cap holds at β = 0.
    Sharpe   minimise V − θ·r under the cap.  On each piece θ·(r − hurdle) − 2V is linear in θ,
             and the ratio rises until that passes zero.
"""

import math

import numpy as np

from kmpa.engine.bracket import is_closed, narrowed, next_point, open_bracket
from kmpa.engine.certificate import Answer, cost_of
from kmpa.engine.form import Blend, standard_form, unscale_multipliers
from kmpa.engine.jit import in_place, inlined, stopped
from kmpa.engine.methods import Tuning, solve_form
from kmpa.engine.problem import Moments, Outcome, Problem
from kmpa.engine.vectors import assign, distance, dot, largest, squares, total
from kmpa.schema import Flags, Floats

_MOST_POINTS = 120
_ON_THE_CAP = 1e-11  # Relative to the variance.
_FORGIVEN_RISK = 2e-10  # The least risk may pass the cap by this much, as rounding.
_NEGLIGIBLE = 1e-10  # A share of the gradient that the certificate will not miss.
# Aiming this far past the root passes all the points that tie, and so gives their highest return.
_PAST_TIES = 1e-9
# Relative to the assets' mean squared return. Below it, a ratio's gradient is lost in rounding.
_RISKLESS = 1e-12
_FAR = 1e6  # A gross exposure that only a ratio with no maximum leads to.


@inlined
def search(
    problem: Problem, tuning: Tuning, answer: Answer, scaled: Floats, stop_flag: Flags
) -> Outcome:
    """Write the weights and multipliers of the optimum, and say what the methods take it for.

    `scaled` holds the form's multipliers from one solve to the next.
    """
    moments, objective, _, _ = problem
    weights = answer.weights
    mean_square = squares(moments.factor) + total(moments.diagonal)
    mean_square = (mean_square + dot(moments.means, moments.means)) / len(weights)
    hurdle = moments.benchmark_mean if objective.is_active else objective.risk_free
    return_size = max(max(largest(moments.means), abs(hurdle)), 1e-300)
    first = mean_square / return_size / math.sqrt(len(weights)) if mean_square > 0.0 else 1.0
    theta = first if objective.is_sharpe else objective.return_weight
    outcome, bracket, share = Outcome.FAILED, open_bracket(), np.inf
    for _ in range(_MOST_POINTS):
        outcome, share = _under_cap(
            problem, theta, share, mean_square, tuning, answer, scaled, stop_flag
        )
        if outcome != Outcome.OPTIMAL or not objective.is_sharpe:
            break
        variance = _variance(moments, weights, objective.is_active)
        gross = max(1.0, distance(weights, weights, 0.0))
        excess = dot(moments.means, weights) + (1.0 - total(weights)) * objective.risk_free
        excess -= cost_of(problem, weights) + hurdle
        rounding, allowance = 1e-13 * return_size * gross, _PAST_TIES * 2.0 * variance
        surplus = theta * excess - 2.0 * variance
        value = surplus - allowance - theta * rounding
        is_tie = abs(surplus) <= 0.3 * allowance + theta * rounding
        bracket = narrowed(bracket, theta, value, is_tie)
        is_found = abs(value) <= 0.5 * allowance or is_closed(bracket)
        if variance <= _RISKLESS * mean_square * gross**2 and (is_found or value > 0.0):
            outcome = Outcome.UNBOUNDED
        elif is_found:
            # The ratio's gradient is ratio/2V times that of V − θ·r. What θ is off by then falls on
            # r. On V it would be magnified wherever a cap's gradient cancels that of V.
            weight = excess / (2.0 * variance * math.sqrt(variance))
            assign(answer.multipliers, weight, answer.multipliers)
            answer.summary.risk_price *= weight
            break
        elif value < 0.0 and (gross > _FAR or theta * _NEGLIGIBLE > first):
            outcome = Outcome.UNBOUNDED if excess > rounding else Outcome.INFEASIBLE
        if outcome != Outcome.OPTIMAL:
            break
        # 2V/(r − hurdle) is a step towards the root that never passes it, so go somewhat further.
        onward = 2.0 * variance / excess if excess > rounding and not is_tie else np.nan
        onward = max(onward, 1.5 * theta) if value < 0.0 else min(onward, theta / 1.5)
        last, theta = theta, next_point(bracket, onward, 100.0)
        if answer.summary.risk_price > 0.0:
            share *= last / theta  # Where the cap binds, it fixes θ/(α + β) nearly.
        outcome = Outcome.FAILED
    return outcome


@inlined
def _under_cap(
    problem: Problem,
    theta: float,
    share: float,
    mean_square: float,
    tuning: Tuning,
    answer: Answer,
    scaled: Floats,
    stop_flag: Flags,
) -> tuple[Outcome, float]:
    """Solve with the return weighted by θ. `share` is a guess at 1/(α + β), which is returned."""
    moments, objective, limits, _ = problem
    alpha = 1.0 if objective.is_sharpe else objective.variance_weight
    most = 1.0 / alpha
    if alpha == 0.0 and limits.max_risk < np.inf:
        slope = max(theta * largest(moments.means), largest(objective.l1))
        slope = max(slope, max(objective.turnover_penalty, largest(objective.ridge)))
        spread = math.sqrt(mean_square) if mean_square > 0.0 else 1.0
        unit = spread / (slope if slope > 0.0 else 1.0)
        most = unit * max(limits.max_risk, 1e-6 * spread) / _NEGLIGIBLE
        share = min(share, unit * min(max(limits.max_risk, 1e-6 * spread), spread))
    share = min(share, most)
    target = max(limits.max_risk, 1e-12) ** 2
    outcome, bracket, has_least, is_endless = Outcome.FAILED, open_bracket(), False, False
    for _ in range(_MOST_POINTS):
        form = standard_form(problem, _blend(problem, alpha, theta, share), mean_square)
        outcome = solve_form(form, tuning, answer.weights, scaled, answer.summary, stop_flag)
        weight = 1.0 / share if share < np.inf else 1.0
        unscale_multipliers(form, scaled, weight, answer.multipliers)
        answer.summary.risk_price = weight - alpha if share < most else 0.0
        if limits.max_risk == np.inf or stopped(stop_flag):
            break
        if outcome == Outcome.UNBOUNDED and share > 0.0:
            # The cap does not stop a direction with no risk. It may still allow no portfolio.
            is_endless, share, answer.weights[0] = True, 0.0, np.nan
            continue
        if outcome != Outcome.OPTIMAL:
            break
        variance = _variance(moments, answer.weights, limits.caps_active)
        if share == 0.0:
            is_feasible = math.sqrt(variance) <= limits.max_risk + _FORGIVEN_RISK
            if is_endless or not is_feasible:
                outcome = Outcome.UNBOUNDED if is_feasible else Outcome.INFEASIBLE
                break
            has_least, target = True, max(target, variance * (1.0 + 10.0 * _ON_THE_CAP))
        elif share == most and variance <= target:
            break
        bracket = narrowed(bracket, share**2, variance - target, False)
        if share > 0.0 and (abs(variance - target) <= _ON_THE_CAP * target or is_closed(bracket)):
            break
        if variance <= target <= 1e-20 and share > 0.0:  # A cap of 0 is met to rounding alone.
            break
        if bracket.low == 0.0 and not has_least and _has_bottomed(bracket.guess, bracket.misses):
            share = 0.0
        else:
            in_proportion = share**2 * target / variance if bracket.misses == 0 else np.nan
            share = min(math.sqrt(next_point(bracket, in_proportion, 1e4)), most)
        outcome = Outcome.FAILED
    return outcome, share


@in_place
def _has_bottomed(guess: float, misses: int) -> bool:
    """Whether the risk seems not to fall to the cap, so that the least risk should be found."""
    return misses > 2 or (misses > 1 and not guess > 0.0)


@in_place
def _blend(problem: Problem, alpha: float, theta: float, share: float) -> Blend:
    """f + β·U, divided by α + β. With both 0 there is no risk, and it is f."""
    objective = problem.objective
    has_risk = share < np.inf
    share = share if has_risk else 1.0
    own = alpha * share if problem.limits.max_risk < np.inf else 1.0
    benchmark = own * objective.is_active + (1.0 - own) * problem.limits.caps_active
    return Blend(has_risk, benchmark, 0.0 if objective.is_sharpe else share, share * theta)


@in_place
def _variance(moments: Moments, weights: Floats, is_active: bool) -> float:
    is_active, variance = is_active and len(moments.benchmark_weights) > 0, 0.0
    for t in range(len(moments.factor)):
        deviation = dot(moments.factor[t], weights)
        variance += (deviation - moments.benchmark_image[t] if is_active else deviation) ** 2
    for j in range(len(weights)):
        offset = weights[j] - moments.benchmark_weights[j] if is_active else weights[j]
        variance += moments.diagonal[j] * offset**2
    return variance
