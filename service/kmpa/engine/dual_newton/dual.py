"""A point of the dual, its gradient, and the search along a direction.

    D(z, y) = −½‖z‖² − fᵀz − Σ yₖ·boundₖ + min over w of (Σ gᵢ(wᵢ) + zᵀFw + Σ yₖ·rowₖ(w))

D is concave and has the gradient (Fw − f − z, row(w) − bound), where w is the proximal step's
answer. boundₖ is the row's upper bound if yₖ > 0, and its lower one if yₖ < 0.
"""

from typing import NamedTuple

import numpy as np

from kmpa.engine.form import Form, activity, is_cap, row_cost
from kmpa.engine.jit import in_place, routine, vectorised
from kmpa.engine.penalty import best_weights
from kmpa.engine.problem import GROSS, RETURN, TURNOVER
from kmpa.engine.vectors import add_combination, add_scaled, assign, clear, distance, dot, multiply
from kmpa.schema import Floats, Indices

_MOST_TRIALS = 40
_FLAT_ENOUGH = 0.1  # Of the slope at the start.


class Dual(NamedTuple):
    """Vectors "by place" have an entry for each factor, and then for each row that has bounds."""

    live: Indices  # Those rows.
    prices: Floats  # z
    multipliers: Floats  # y
    slopes: Floats  # c + Fᵀz + Aᵀy, and the slope of the proximal term.
    curvature: Floats  # h, and that of the proximal term.
    weights: Floats
    gradient: Floats  # By place.
    direction: Floats  # By place.
    least: Floats  # How far each live row's multiplier may move before it would change sign.
    most: Floats
    slope_change: Floats  # Along the direction.
    multiplier_change: Floats
    trial_slopes: Floats
    trial_multipliers: Floats
    trial_weights: Floats


@routine
def allocate_dual(form: Form, live: Indices, weights: Floats, multipliers: Floats) -> Dual:
    factors, rows = len(form.factor), len(live)
    by_asset, by_place = np.empty((5, len(weights))), np.zeros((3, factors + rows))
    by_row = np.zeros((4, len(multipliers)))
    return Dual(
        live, by_place[0, :factors], multipliers, by_asset[0], by_asset[1], weights, by_place[1],
        by_place[2], by_row[0, :rows], by_row[1, :rows], by_asset[2], by_row[2], by_asset[3],
        by_row[3], by_asset[4],
    )  # fmt: skip


@in_place
def add_slopes(form: Form, prices: Floats, multipliers: Floats, slopes: Floats) -> None:
    """slopes += Fᵀz + Aᵀy"""
    add_combination(slopes, prices, form.factor)
    for row in range(len(multipliers)):
        if multipliers[row] != 0.0 and not is_cap(row):
            add_scaled(slopes, multipliers[row], form.rows[row])


@in_place
def measure_gradient(form: Form, dual: Dual) -> None:
    factors = len(dual.prices)
    multiply(form.factor, dual.weights, dual.gradient)
    for t in range(factors):
        dual.gradient[t] -= form.offset[t] + dual.prices[t]
    for place in range(len(dual.live)):
        row = dual.live[place]
        low, high, price = form.row_lower[row], form.row_upper[row], dual.multipliers[row]
        value = activity(form, row, dual.weights)
        bound = high if price > 0.0 else low if price < 0.0 else min(max(value, low), high)
        dual.gradient[factors + place] = value - bound
        side = price if price != 0.0 else value - bound
        dual.least[place] = -np.inf if side < 0.0 or low == high else -price
        dual.most[place] = np.inf if side > 0.0 or low == high else -price


@in_place
def aim(form: Form, dual: Dual) -> None:
    """Work out how the multipliers and the slopes change along the direction."""
    factors = len(dual.prices)
    for place in range(len(dual.live)):
        dual.multiplier_change[dual.live[place]] = dual.direction[factors + place]
    clear(dual.slope_change)
    add_slopes(form, dual.direction[:factors], dual.multiplier_change, dual.slope_change)


@in_place
def line_search(form: Form, dual: Dual) -> float:
    """Move by the full step, or to where D stops rising. Return the length.

    D's slope falls along the line, so this is the secant method, kept inside a bracket.
    """
    factors = len(dual.prices)
    start = dot(dual.gradient, dual.direction)
    bend = dot(dual.direction[:factors], dual.direction)
    low, rise, high, fall, length, last_side = 0.0, start, 1.0, 0.0, 1.0, 0
    for _ in range(_MOST_TRIALS):
        slope = start - length * bend + _try(form, dual, length)
        if abs(slope) <= _FLAT_ENOUGH * start or (slope > 0.0 and length == 1.0):
            break
        # An end that stays put counts for half (the Illinois rule).
        if slope > 0.0:
            low, rise, fall, last_side = length, slope, fall * (0.5 if last_side > 0 else 1.0), 1
        else:
            high, fall, rise, last_side = length, slope, rise * (0.5 if last_side < 0 else 1.0), -1
        if not high - low > 1e-9 * high:
            break
        length = low + (high - low) * rise / (rise - fall)
    add_scaled(dual.prices, length, dual.direction[:factors])
    assign(dual.multipliers, 1.0, dual.trial_multipliers)
    assign(dual.slopes, 1.0, dual.trial_slopes)
    assign(dual.weights, 1.0, dual.trial_weights)
    return length


@vectorised
def _try(form: Form, dual: Dual, length: float) -> float:
    """Write the point at this length. Return what the weights' move adds to D's slope.

    Near the optimum the slope itself would be lost in rounding, and its change is not.
    """
    before, after, change = dual.weights, dual.trial_weights, dual.multiplier_change
    for row in range(len(change)):
        dual.trial_multipliers[row] = dual.multipliers[row] + length * change[row]
    for j in range(len(before)):
        dual.trial_slopes[j] = dual.slopes[j] + length * dual.slope_change[j]
    best_weights(form, dual.trial_slopes, dual.curvature, dual.trial_multipliers, after)
    added = 0.0
    for j in range(len(before)):
        added += dual.slope_change[j] * (after[j] - before[j])
    for row in range(GROSS, TURNOVER + 1):
        if change[row] != 0.0:
            centre = 1.0 if row == TURNOVER else 0.0
            moved = distance(after, form.anchor, centre) - distance(before, form.anchor, centre)
            added += change[row] * moved
    if form.is_net:
        added -= change[RETURN] * (row_cost(form, after) - row_cost(form, before))
    return added
