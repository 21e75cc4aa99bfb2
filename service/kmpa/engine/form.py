"""A problem in the standard form on which every method works: half its objective, rows scaled.

    minimise   ½‖Fw‖² + cᵀw + Σ (½hᵢwᵢ² + τᵢ|wᵢ| + γ|wᵢ − aᵢ|)
    such that  lower ≤ w ≤ upper,   row_lower ≤ row(w) ≤ row_upper

Since 1ᵀw = 1, a linear row may lose its mean if its bounds do too: that makes it orthogonal to the
budget. It is then divided by its largest entry, so that daily and monthly data look alike.
"""

import math
from typing import NamedTuple

import numpy as np

from kmpa.engine.jit import in_place, routine
from kmpa.engine.problem import BUDGET, FIRST_GROUP, GROSS, RETURN, TURNOVER, Problem
from kmpa.engine.vectors import assign, clear, distance, dot, largest, squares, total
from kmpa.schema import Floats

# Entries of a row that differ by less than this, relative to the data, differ by rounding alone.
_TIE = 1e-13


class Form(NamedTuple):
    factor: Floats  # F
    linear: Floats  # c
    curvature: Floats  # h
    l1: Floats  # τ
    turnover_penalty: float  # γ
    anchor: Floats
    lower: Floats
    upper: Floats
    rows: Floats  # Those of the two caps, which are not linear, hold zeros.
    row_lower: Floats
    row_upper: Floats
    row_shift: Floats  # A given row is row_shift + row_scale·(its scaled row).
    row_scale: Floats
    size: float  # Of the Hessian's largest entries, for judging rounding errors.


@routine
def standard_form(problem: Problem) -> Form:
    moments, objective, limits, anchor = problem
    assets, rows = len(anchor), len(limits.row_lower)
    by_asset, by_row = np.empty((3 + rows, assets)), np.empty((4, rows))
    linear, curvature, l1 = by_asset[0], by_asset[1], by_asset[2]
    for j in range(assets):
        linear[j] = -0.5 * objective.return_weight * moments.means[j]
        curvature[j] = moments.diagonal[j] + objective.ridge[j]
        l1[j] = 0.5 * objective.l1[j]
    mean_square = (squares(moments.factor) + dot(moments.means, moments.means)) / assets
    size = mean_square + largest(curvature)
    form = Form(
        moments.factor, linear, curvature, l1, 0.5 * objective.turnover_penalty, anchor,
        limits.lower, limits.upper, by_asset[3:], by_row[0], by_row[1], by_row[2], by_row[3],
        size if size > 0.0 else 1.0,
    )  # fmt: skip
    _scale_rows(problem, form, mean_square)
    return form


@in_place
def _scale_rows(problem: Problem, form: Form, mean_square: float) -> None:
    for i in range(len(form.rows)):
        row, shift, size = form.rows[i], 0.0, 1.0
        if i == RETURN:
            shift, size = _centre(row, problem.moments.means, math.sqrt(mean_square))
        elif i >= FIRST_GROUP:
            group = problem.limits.rows[i - FIRST_GROUP]
            shift, size = _centre(row, group, largest(group))
        else:
            for j in range(len(row)):
                row[j] = 1.0 if i == BUDGET else 0.0
        form.row_shift[i], form.row_scale[i] = shift, size
        form.row_lower[i] = (problem.limits.row_lower[i] - shift) / size
        form.row_upper[i] = (problem.limits.row_upper[i] - shift) / size


@in_place
def _centre(row: Floats, given: Floats, magnitude: float) -> tuple[float, float]:
    shift = total(given) / len(given)
    for j in range(len(row)):
        row[j] = given[j] - shift
    size = largest(row)
    if size <= _TIE * magnitude:
        clear(row)
        return shift, 1.0
    assign(row, 1.0 / size, row)
    return shift, size


@in_place
def is_cap(row: int) -> bool:
    return GROSS <= row <= TURNOVER


@in_place
def measures_turnover(form: Form) -> bool:
    return form.turnover_penalty > 0.0 or form.row_upper[TURNOVER] < np.inf


@in_place
def activity(form: Form, row: int, weights: Floats) -> float:
    """The value of a scaled row at these weights."""
    if is_cap(row):
        return distance(weights, form.anchor, 1.0 if row == TURNOVER else 0.0)
    return dot(weights, form.rows[row])


@in_place
def scale_multipliers(form: Form, multipliers: Floats) -> None:
    """Turn the problem's multipliers into the form's."""
    multipliers[BUDGET] += dot(multipliers, form.row_shift)
    for i in range(len(multipliers)):
        multipliers[i] *= 0.5 * form.row_scale[i]


@in_place
def unscale_multipliers(form: Form, multipliers: Floats) -> None:
    """Turn the form's multipliers into the problem's."""
    for i in range(len(multipliers)):
        multipliers[i] /= 0.5 * form.row_scale[i]
    multipliers[BUDGET] -= dot(multipliers, form.row_shift)
