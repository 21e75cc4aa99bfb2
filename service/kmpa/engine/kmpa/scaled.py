"""Scaled KMPA. Its job is to find which assets are held.

With f the smooth part of the objective, g the rest, and proj the projection on the rows' bounds:

    w̃ = prox_βg(w − β(∇f(w) + Aᵀy))
    z = y/η + A(2w̃ − w)            ỹ = η(z − proj z)
    θ = ϱk/(k + δ)                 (w, y) ← (1 + θ)(w̃, ỹ) − θ(w, y)

The steps obey Condat's (2013) condition 1/β − η‖A‖² > L/(2ξ), with ξ = 1 − ϱ. f is taken along the
budget plane, f(Pw + budget/N) with P = I − 11ᵀ/N, which removes the market factor from L.
Where the budget is a range, f is taken as it is.
"""

import math
from typing import NamedTuple

import numpy as np

from kmpa.engine.form import Form, activity, is_cap
from kmpa.engine.jit import in_place, routine, stopped
from kmpa.engine.penalty import best_weights
from kmpa.engine.problem import BUDGET, GROSS, TURNOVER
from kmpa.engine.vectors import (
    add_combination,
    add_scaled,
    assign,
    clear,
    dot,
    largest,
    multiply,
    total,
)
from kmpa.schema import Flags, Floats

_MOMENTUM = 0.3  # ϱ. The paper's 0.8 costs more in step length than it gains.
_MOMENTUM_DELAY = 3.0  # δ
_POWER_STEPS = 10


class Iterate(NamedTuple):
    relaxed: Floats  # w. The caller's weights hold w̃, which is sparse.
    gradient: Floats
    curvature: Floats
    market: Floats  # F1/N
    deviations: Floats
    dual_steps: Floats  # η/‖row‖², which is η on rows of unit length.


@routine
def allocate_iterate(form: Form) -> Iterate:
    (periods, assets), rows = form.factor.shape, len(form.rows)
    by_asset, by_period = np.empty((3, assets)), np.empty((2, periods))
    return Iterate(
        by_asset[0], by_asset[1], by_asset[2], by_period[0], by_period[1], np.empty(rows)
    )


@in_place
def iterate(
    form: Form,
    space: Iterate,
    weights: Floats,
    multipliers: Floats,
    steps: int,
    stop_flag: Flags,
) -> None:
    """Advance `weights` and `multipliers` by so many steps."""
    relaxed, gradient = space.relaxed, space.gradient
    assets = len(weights)
    lipschitz = _lipschitz(form, space, steps > 4 * _POWER_STEPS, stop_flag)
    # Where f is nearly linear, its slope must bound the step, or the iterate flies off.
    lipschitz = max(lipschitz, largest(form.linear))
    step = _choose_steps(form, space.dual_steps, lipschitz)
    assign(relaxed, 1.0, weights)
    for k in range(1, steps + 1):
        if stopped(stop_flag):
            return
        _variance_gradient(form, space, relaxed, True, gradient)
        add_scaled(gradient, 1.0, form.linear)
        for i in range(BUDGET + 1, len(multipliers)):
            if multipliers[i] != 0.0 and not is_cap(i):
                add_scaled(gradient, multipliers[i], form.rows[i])
        if k == 1:
            multipliers[BUDGET] = _balancing_price(form, weights, gradient, multipliers[GROSS])
        for j in range(assets):
            gradient[j] += multipliers[BUDGET] - relaxed[j] / step
            space.curvature[j] = form.curvature[j] + 1.0 / step
        best_weights(form, gradient, space.curvature, multipliers, weights)

        momentum = _MOMENTUM * k / (k + _MOMENTUM_DELAY)
        _dual_step(form, space, weights, momentum, multipliers)
        for j in range(assets):
            relaxed[j] += (1.0 + momentum) * (weights[j] - relaxed[j])


@in_place
def _dual_step(
    form: Form,
    space: Iterate,
    weights: Floats,
    momentum: float,
    multipliers: Floats,
) -> None:
    for i in range(len(multipliers)):
        step = space.dual_steps[i]
        if step > 0.0:
            ahead = multipliers[i] / step + 2.0 * activity(form, i, weights)
            ahead -= activity(form, i, space.relaxed)
            excess = ahead - min(max(ahead, form.row_lower[i]), form.row_upper[i])
            multipliers[i] += (1.0 + momentum) * (step * excess - multipliers[i])


@in_place
def _variance_gradient(
    form: Form, space: Iterate, weights: Floats, is_affine: bool, gradient: Floats
) -> None:
    """gradient = PFᵀ(F(Pw + budget/N) − f), or just its linear part."""
    market, deviations = space.market, space.deviations
    budget = min(max(1.0, form.row_lower[BUDGET]), form.row_upper[BUDGET])
    shortfall = is_affine * budget - total(weights)
    clear(gradient)
    multiply(form.factor, weights, deviations)
    for t in range(len(deviations)):
        deviations[t] += shortfall * market[t] - is_affine * form.offset[t]
    add_combination(gradient, deviations, form.factor)
    common = dot(deviations, market)
    for j in range(len(gradient)):
        gradient[j] -= common


@in_place
def _lipschitz(form: Form, space: Iterate, sharpen: bool, stop_flag: Flags) -> float:
    """L = ‖FP‖₂². Its Frobenius bound will do, unless a long run repays the power method."""
    factor, market = form.factor, space.market
    assets = factor.shape[1]
    bound, is_fixed = 0.0, form.row_lower[BUDGET] == form.row_upper[BUDGET]
    for t in range(len(factor)):
        market[t] = total(factor[t]) / assets if is_fixed else 0.0
        bound += dot(factor[t], factor[t]) - assets * market[t] ** 2
    if sharpen:
        vector, image, length = space.relaxed, space.gradient, 0.0
        for j in range(assets):
            vector[j] = math.sin(j + 1.0)  # Any start with no pattern to it.
        for _ in range(_POWER_STEPS):
            _variance_gradient(form, space, vector, False, image)
            length = math.sqrt(dot(image, image))
            if length == 0.0 or stopped(stop_flag):
                break
            assign(vector, 1.0 / length, image)
        bound = min(bound, 1.1 * length)  # The power method approaches L from below.
    return max(bound, 1e-6 * form.size)


@in_place
def _choose_steps(form: Form, dual_steps: Floats, lipschitz: float) -> float:
    """Write each row's dual step, and return β."""
    assets = len(form.l1)
    price = (total(form.l1) + total(form.trading)) / assets
    dual_step = max(0.1 * price * math.sqrt(assets), 0.1 * lipschitz)
    live_rows = 0
    for i in range(len(dual_steps)):
        row = form.rows[i]
        square_length = float(assets) if is_cap(i) else dot(row, row)
        bounded = form.row_lower[i] > -np.inf or form.row_upper[i] < np.inf
        dual_steps[i] = dual_step / square_length if bounded and square_length > 0.0 else 0.0
        live_rows += dual_steps[i] > 0.0
    # Rows of unit length have ‖A‖² ≤ their number, and the budget is orthogonal to all but caps.
    capped = dual_steps[GROSS] + dual_steps[TURNOVER] > 0.0
    capped |= form.row_lower[BUDGET] < form.row_upper[BUDGET]
    square_norm = live_rows if capped else max(1, live_rows - 1)
    return 0.99 / (dual_step * square_norm + lipschitz / (2.0 * (1.0 - _MOMENTUM)))


@in_place
def _balancing_price(form: Form, weights: Floats, gradient: Floats, gross_price: float) -> float:
    """The budget's multiplier at which the long positions, on average, neither grow nor shrink."""
    cost, held = 0.0, 0.0
    for j in range(len(weights)):
        if weights[j] > 0.0:
            slope = form.l1[j] + gross_price + form.curvature[j] * weights[j]
            cost += weights[j] * (gradient[j] + slope)
            held += weights[j]
    return -cost / held if held > 0.0 else 0.0
