"""Scaled KMPA. Its job is to find which assets are held.

With f the smooth part of the objective, g the rest, and proj the projection on the rows' bounds:

    w̃ = prox_βg(w − β(∇f(w) + Aᵀy))
    z = y/η + A(2w̃ − w)            ỹ = η(z − proj z)
    θ = ϱk/(k + δ)                 (w, y) ← (1 + θ)(w̃, ỹ) − θ(w, y)

The steps obey Condat's (2013) condition 1/β − η‖A‖² > L/(2ξ), with ξ = 1 − ϱ. f is taken along the
budget plane, f(Pw + 1/N) with P = I − 11ᵀ/N, which removes the market factor from L.
The multiplier of a cap adds to the price of the norm that it caps.
"""

import math
from typing import NamedTuple

import numpy as np

from kmpa.engine.jit import in_place, routine, stopped
from kmpa.engine.problem import BUDGET, GROSS, TURNOVER, Problem
from kmpa.engine.scaling import Scaled, activity, is_cap
from kmpa.engine.vectors import add_scaled, assign, clear, dot, largest, total
from kmpa.schema import Flags, Floats

_MOMENTUM = 0.3  # ϱ. The paper's 0.8 costs more in step length than it gains.
_MOMENTUM_DELAY = 3.0  # δ
_POWER_STEPS = 10


class Iterate(NamedTuple):
    relaxed: Floats  # w. The caller's weights hold w̃, which is sparse.
    gradient: Floats
    market: Floats  # F1/N
    dual_steps: Floats  # η/‖row‖², which is η on rows of unit length.


@routine
def allocate_iterate(periods: int, assets: int, rows: int) -> Iterate:
    by_asset = np.empty((2, assets))
    return Iterate(by_asset[0], by_asset[1], np.empty(periods), np.empty(rows))


@in_place
def iterate(
    problem: Problem,
    scaled: Scaled,
    space: Iterate,
    weights: Floats,
    multipliers: Floats,
    steps: int,
    stop_flag: Flags,
) -> None:
    """Advance `weights` and `multipliers` by so many steps."""
    relaxed, gradient = space.relaxed, space.gradient
    assets = len(weights)
    lipschitz = _lipschitz(scaled, space, steps > 4 * _POWER_STEPS, stop_flag)
    # Where f is nearly linear, its slope must bound the step, or the iterate flies off.
    lipschitz = max(lipschitz, abs(problem.return_reward) * largest(scaled.means))
    step = _choose_steps(problem, scaled, space.dual_steps, lipschitz)
    assign(relaxed, 1.0, weights)
    for k in range(1, steps + 1):
        if stopped(stop_flag):
            return
        _variance_gradient(scaled.factor, space.market, relaxed, 1.0, gradient)
        add_scaled(gradient, -problem.return_reward, scaled.means)
        for i in range(BUDGET + 1, len(multipliers)):
            if multipliers[i] != 0.0 and not is_cap(i):
                add_scaled(gradient, multipliers[i], scaled.rows[i, :assets])
        if k == 1:
            multipliers[BUDGET] = _balancing_price(problem, weights, gradient, multipliers[GROSS])
        _proximal_step(problem, relaxed, gradient, multipliers, step, weights)

        momentum = _MOMENTUM * k / (k + _MOMENTUM_DELAY)
        _dual_step(problem, scaled, space, weights, momentum, multipliers)
        for j in range(assets):
            relaxed[j] += (1.0 + momentum) * (weights[j] - relaxed[j])


@in_place
def _dual_step(
    problem: Problem,
    scaled: Scaled,
    space: Iterate,
    weights: Floats,
    momentum: float,
    multipliers: Floats,
) -> None:
    for i in range(len(multipliers)):
        step = space.dual_steps[i]
        if step > 0.0:
            ahead = multipliers[i] / step + 2.0 * activity(problem, scaled, i, weights)
            ahead -= activity(problem, scaled, i, space.relaxed)
            excess = ahead - min(max(ahead, scaled.row_lower[i]), scaled.row_upper[i])
            multipliers[i] += (1.0 + momentum) * (step * excess - multipliers[i])


@in_place
def _variance_gradient(
    factor: Floats, market: Floats, weights: Floats, budget: float, gradient: Floats
) -> None:
    """gradient = PFᵀF(Pw + budget/N), in one pass over F."""
    shortfall = budget - total(weights)
    clear(gradient)
    common = 0.0
    for t in range(len(factor)):
        deviation = dot(factor[t], weights) + shortfall * market[t]
        add_scaled(gradient, deviation, factor[t])
        common += deviation * market[t]
    for j in range(len(gradient)):
        gradient[j] -= common


@in_place
def _lipschitz(scaled: Scaled, space: Iterate, sharpen: bool, stop_flag: Flags) -> float:
    """L = ‖FP‖₂². Its Frobenius bound will do, unless a long run repays the power method."""
    factor, market = scaled.factor, space.market
    assets = factor.shape[1]
    bound = 0.0
    for t in range(len(factor)):
        market[t] = total(factor[t]) / assets
        bound += dot(factor[t], factor[t]) - assets * market[t] ** 2
    if sharpen:
        vector, image, length = space.relaxed, space.gradient, 0.0
        for j in range(assets):
            vector[j] = math.sin(j + 1.0)  # Any start with no pattern to it.
        for _ in range(_POWER_STEPS):
            _variance_gradient(factor, market, vector, 0.0, image)
            length = math.sqrt(dot(image, image))
            if length == 0.0 or stopped(stop_flag):
                break
            assign(vector, 1.0 / length, image)
        bound = min(bound, 1.1 * length)  # The power method approaches L from below.
    return max(bound, 1e-6 * scaled.curvature)


@in_place
def _choose_steps(problem: Problem, scaled: Scaled, dual_steps: Floats, lipschitz: float) -> float:
    """Write each row's dual step, and return β."""
    assets = len(problem.l1)
    price = total(problem.l1) / assets + problem.turnover_penalty
    dual_step = max(0.1 * price * math.sqrt(assets), 0.1 * lipschitz)
    live_rows = 0
    for i in range(len(dual_steps)):
        row = scaled.rows[i, :assets]
        square_length = float(assets) if is_cap(i) else dot(row, row)
        bounded = scaled.row_lower[i] > -np.inf or scaled.row_upper[i] < np.inf
        dual_steps[i] = dual_step / square_length if bounded and square_length > 0.0 else 0.0
        live_rows += dual_steps[i] > 0.0
    # Rows of unit length have ‖A‖² ≤ their number, and the budget is orthogonal to all but caps.
    capped = dual_steps[GROSS] + dual_steps[TURNOVER] > 0.0
    square_norm = live_rows if capped else max(1, live_rows - 1)
    return 0.99 / (dual_step * square_norm + lipschitz / (2.0 * (1.0 - _MOMENTUM)))


@in_place
def _balancing_price(
    problem: Problem, weights: Floats, gradient: Floats, gross_price: float
) -> float:
    """The budget's multiplier at which the long positions, on average, neither grow nor shrink."""
    cost, held = 0.0, 0.0
    for j in range(len(weights)):
        if weights[j] > 0.0:
            slope = problem.l1[j] + gross_price + 2.0 * problem.ridge[j] * weights[j]
            cost += weights[j] * (gradient[j] + slope)
            held += weights[j]
    return -cost / held if held > 0.0 else 0.0


@in_place
def _proximal_step(
    problem: Problem,
    start: Floats,
    gradient: Floats,
    multipliers: Floats,
    step: float,
    weights: Floats,
) -> None:
    """weights = prox_βg(start − β(gradient + y_budget)): a soft threshold with two kinks."""
    budget_price, gross_price = multipliers[BUDGET], max(multipliers[GROSS], 0.0)
    turnover_price = problem.turnover_penalty + max(multipliers[TURNOVER], 0.0)
    for j in range(len(weights)):
        shrink = 1.0 / (1.0 + 2.0 * step * problem.ridge[j])
        point = shrink * (start[j] - step * (gradient[j] + budget_price))
        to_zero = shrink * step * (problem.l1[j] + gross_price)
        to_anchor = shrink * step * turnover_price
        anchor = problem.anchor[j]
        below = min(point + to_zero + to_anchor, min(anchor, 0.0))
        pull_between = to_anchor - to_zero if anchor > 0.0 else to_zero - to_anchor
        between = min(point + pull_between, max(anchor, 0.0))
        best = max(max(below, between), point - to_zero - to_anchor)
        weights[j] = min(max(best, problem.lower[j]), problem.upper[j])
