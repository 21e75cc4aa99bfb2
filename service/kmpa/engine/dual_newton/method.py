"""Semismooth Newton steps on the dual, inside a proximal-point loop.

The dual is smooth only where every gᵢ is strictly convex. A weight with too little curvature gets
the term ½ρᵢ(wᵢ − centreᵢ)², and the centre follows the weights until the term has no slope left.
The rows' multipliers are damped, since rows may repeat each other or have no free weight.
"""

import math

import numpy as np

from kmpa.engine.dual_newton.direction import allocate_elimination, newton_direction
from kmpa.engine.dual_newton.dual import (
    Dual,
    add_slopes,
    aim,
    allocate_dual,
    line_search,
    measure_gradient,
)
from kmpa.engine.dual_newton.hessian import allocate_hessian, linearise, update
from kmpa.engine.form import Form
from kmpa.engine.jit import in_place, routine, stopped, vectorised
from kmpa.engine.penalty import best_weights
from kmpa.engine.problem import GROSS, RETURN, TURNOVER, Outcome
from kmpa.engine.vectors import assign, clear, distance, dot, largest, multiply, total
from kmpa.schema import Flags, Floats

_MOST_STEPS = 400
_TOLERANCE = 1e-13  # Far tighter than the certificate, since the searches solve again and again.
_NOISE = 1e-7  # Below this, an error that stops falling is rounding in the slopes.
# Floors on the curvature: at first relative to the Hessian, and at last to the slopes, whose
# rounding errors it divides.
_FIRST_FLOOR, _LAST_FLOOR = 1e-2, 1e-7
_FIRST_DAMPING, _LEAST_DAMPING = 1e-3, 1e-14  # Relative to a row's Hessian with every weight free.
_DUST = 3e-13
_FAR = 1e6  # A gross exposure that only a problem with no optimum reaches.


@routine
def solve_by_newton(
    form: Form, weights: Floats, multipliers: Floats, stop_flag: Flags
) -> tuple[Outcome, int]:
    """Move the weights and multipliers to the form's optimum. Also return the steps."""
    hessian = allocate_hessian(form)
    space = allocate_elimination(hessian)
    dual = allocate_dual(form, hessian.live, weights, multipliers)
    centre, by_row = np.empty(len(weights)), np.empty((2, len(hessian.live)))
    row_sizes, row_damping = by_row[0], by_row[1]
    is_warm = _start(form, dual, centre)
    size = max(form.size, largest(form.linear))
    floor, damping = _FIRST_FLOOR * size, _FIRST_DAMPING * (1e-3 if is_warm else 1.0)
    _recentre(form, dual, centre, floor, row_sizes)

    outcome, steps, least_error, stalls = Outcome.FAILED, 0, np.inf, 0
    while steps < _MOST_STEPS and not stopped(stop_flag):
        steps += 1
        measure_gradient(form, dual)
        gross = max(1.0, distance(weights, weights, 0.0))
        error, pull, doubt, slope = _errors(form, dual, centre, gross)
        stalls = stalls + 1 if 0.5 * least_error < error <= _NOISE else 0
        least_error = min(least_error, error)
        is_solved = error <= _TOLERANCE or stalls > 2
        if not error < np.inf or doubt > _FAR or gross > _FAR:
            outcome = Outcome.UNBOUNDED if gross > _FAR else Outcome.INFEASIBLE
            break
        if pull > 10.0 * _TOLERANCE and (is_solved or error <= 0.1 * pull):
            floor = max(0.1 * floor, _LAST_FLOOR * slope / gross)
            _recentre(form, dual, centre, floor, row_sizes)
            least_error, stalls = np.inf, 0
            continue
        if error <= _TOLERANCE:
            outcome = Outcome.OPTIMAL
            break

        linearise(form, weights, dual.curvature, multipliers, hessian.terms)
        update(form, hessian, stop_flag)
        assign(row_damping, damping, row_sizes)
        newton_direction(hessian, space, row_damping, dual, stop_flag)
        aim(form, dual)
        if is_solved:
            _polish(form, dual, hessian.terms)
            outcome = Outcome.OPTIMAL
            break
        length = line_search(form, dual)
        damping *= 0.03 if length == 1.0 else 1.0 if length > 0.2 else min(0.2 / length, 100.0)
        damping = min(max(damping, _LEAST_DAMPING), 1.0)
    _sweep_dust(form, weights)
    return outcome, steps


@in_place
def _start(form: Form, dual: Dual, centre: Floats) -> bool:
    """Set z and the slopes from the weights, or for a cold start from nothing. Say which."""
    weights = dual.weights
    is_warm = largest(weights) < _FAR
    if is_warm:
        multiply(form.factor, weights, dual.prices)
        for t in range(len(dual.prices)):
            dual.prices[t] -= form.offset[t]
    else:
        clear(dual.multipliers)
        assign(weights, 1.0, form.anchor)
    assign(dual.slopes, 1.0, form.linear)
    add_slopes(form, dual.prices, dual.multipliers, dual.slopes)
    assign(dual.curvature, 1.0, form.curvature)
    assign(centre, 1.0, weights)
    return is_warm


@vectorised
def _recentre(form: Form, dual: Dual, centre: Floats, floor: float, row_sizes: Floats) -> None:
    """Put the proximal term at the weights, with ρᵢ = max(floor − hᵢ, 0), and solve for them."""
    inverse = dual.trial_slopes
    for j in range(len(centre)):
        own, curvature = form.curvature[j], max(form.curvature[j], floor)
        last_term = (dual.curvature[j] - own) * centre[j]
        dual.slopes[j] += last_term - (curvature - own) * dual.weights[j]
        centre[j], dual.curvature[j], inverse[j] = dual.weights[j], curvature, 1.0 / curvature
    for place in range(len(dual.live)):
        row, size = form.rows[dual.live[place]], 0.0
        for j in range(len(centre)):
            size += row[j] * row[j] * inverse[j]
        row_sizes[place] = size if size > 0.0 else total(inverse)
    best_weights(form, dual.slopes, dual.curvature, dual.multipliers, dual.weights)


@vectorised
def _errors(
    form: Form, dual: Dual, centre: Floats, gross: float
) -> tuple[float, float, float, float]:
    """The dual's gradient and the proximal term's slope, each as the certificate would weigh it.

    The third is how far off, for each unit of gross exposure, a feasible point must be: by weak
    duality, the objective would rise by yᵀ(row(w) − bound) on the way there. The last is the
    size of the largest slope.
    """
    factors, pulls = len(dual.prices), dual.trial_slopes
    for j in range(len(centre)):
        pulls[j] = (dual.curvature[j] - form.curvature[j]) * (dual.weights[j] - centre[j])
    own_slope = max(largest(form.linear), 1e-4 * form.size * gross)
    own_slope = max(own_slope, math.sqrt(form.size * dot(dual.prices, dual.prices)))
    slope = max(own_slope, largest(dual.multipliers))
    of_factors = math.sqrt(form.size * dot(dual.gradient[:factors], dual.gradient)) / slope
    of_rows, rise = largest(dual.gradient[factors:]) / gross, 0.0
    for place in range(len(dual.live)):
        rise += dual.multipliers[dual.live[place]] * dual.gradient[factors + place]
    doubt = 0.0
    if rise > _FAR * own_slope * gross:
        steepest = largest(form.l1) + largest(form.trading) + largest(form.impact) * gross
        doubt = rise / (gross * (own_slope + steepest + largest(dual.curvature) * gross))
    return of_factors + of_rows, largest(pulls) / slope, doubt, slope


@in_place
def _polish(form: Form, dual: Dual, terms: Floats) -> None:
    """Take the last step in the weights themselves, which rounding in the slopes would blur."""
    change = dual.multiplier_change
    for j in range(len(dual.weights)):
        slope = dual.slope_change[j] + change[RETURN] * (terms[RETURN, j] - form.rows[RETURN, j])
        slope += change[GROSS] * terms[GROSS, j] + change[TURNOVER] * terms[TURNOVER, j]
        before = dual.weights[j]
        after = min(max(before - terms[0, j] * slope, form.lower[j]), form.upper[j])
        for kink in (0.0, form.anchor[j]):
            after = kink if (before - kink) * (after - kink) < 0.0 else after
        dual.weights[j] = after
    for row in range(len(change)):
        dual.multipliers[row] += change[row]


@vectorised
def _sweep_dust(form: Form, weights: Floats) -> None:
    """Put a weight that only rounding keeps from a bound or a kink exactly on it."""
    for j in range(len(weights)):
        weight = form.anchor[j] if abs(weights[j] - form.anchor[j]) <= _DUST else weights[j]
        weight = 0.0 if abs(weight) <= _DUST else weight
        weight = form.lower[j] if weight <= form.lower[j] + _DUST else weight
        weights[j] = form.upper[j] if weight >= form.upper[j] - _DUST else weight
