"""The problem as the solver sees it, for one window of returns.

    minimise ½‖Fw‖² + cᵀw + Σ gᵢ(wᵢ)   such that   Aw − s = 0,   row_lower ≤ s ≤ row_upper

F = √(2/T)·(R − 1μᵀ). Since 1ᵀw = 1, a row may lose its mean if its bounds do too: that makes it
orthogonal to the budget. It is then divided by its largest entry, so that daily and monthly data
look alike. The rows of the two caps hold the signs of w and of w − a, which the finish writes.
"""

import math
from typing import NamedTuple

import numpy as np

from kmpa.engine.jit import in_place, routine
from kmpa.engine.problem import BUDGET, FIRST_GROUP, GROSS, RETURN, TURNOVER, Problem
from kmpa.engine.vectors import add_scaled, assign, clear, distance, dot, largest, total
from kmpa.schema import Floats

# Entries of a row that differ by less than this, relative to the data, differ by rounding alone.
_TIE = 1e-13


class Scaled(NamedTuple):
    factor: Floats  # F
    means: Floats  # μ
    rows: Floats  # (A, −I): a column for each weight, then for each slack.
    row_lower: Floats
    row_upper: Floats
    row_shift: Floats  # A given row is row_shift + row_scale·(its scaled row).
    row_scale: Floats
    curvature: float  # The size of the Hessian's largest entries, for judging rounding errors.


@routine
def allocate_scaled(periods: int, assets: int, rows: int) -> Scaled:
    by_row = np.empty((4, rows))
    by_asset = np.empty((periods + 1, assets))
    matrix = np.empty((rows, assets + rows))
    return Scaled(
        by_asset[1:], by_asset[0], matrix, by_row[0], by_row[1], by_row[2], by_row[3], 0.0
    )


@routine
def scale(returns: Floats, problem: Problem, space: Scaled) -> Scaled:
    """Write the scaled problem into `space`, which may have room for more periods."""
    mean_square = _centre_returns(returns, space.means, space.factor)
    _scale_rows(problem, space, mean_square)
    curvature = 2.0 * (mean_square + largest(problem.ridge))
    return Scaled(
        space.factor[: len(returns)],
        space.means,
        space.rows,
        space.row_lower,
        space.row_upper,
        space.row_shift,
        space.row_scale,
        curvature if curvature > 0.0 else 1.0,
    )


@in_place
def _centre_returns(returns: Floats, means: Floats, factor: Floats) -> float:
    """Write μ and F, and return the mean squared return."""
    periods, assets = len(returns), len(means)
    clear(means)
    for t in range(periods):
        add_scaled(means, 1.0, returns[t])
    for j in range(assets):
        means[j] /= periods
    root, square_sum = math.sqrt(2.0 / periods), 0.0
    for t in range(periods):
        for j in range(assets):
            factor[t, j] = root * (returns[t, j] - means[j])
        square_sum += dot(returns[t], returns[t])
    return square_sum / (periods * assets)


@in_place
def _scale_rows(problem: Problem, space: Scaled, mean_square: float) -> None:
    assets = len(space.means)
    for i in range(len(space.rows)):
        row = space.rows[i, :assets]
        clear(space.rows[i])
        space.rows[i, assets + i] = -1.0
        shift, size = 0.0, 1.0
        if i == BUDGET:
            for j in range(assets):
                row[j] = 1.0
        elif i == RETURN:
            shift, size = _centre(row, space.means, math.sqrt(mean_square))
        elif i >= FIRST_GROUP:
            group = problem.groups[i - FIRST_GROUP]
            shift, size = _centre(row, group, largest(group))
        space.row_shift[i], space.row_scale[i] = shift, size
        space.row_lower[i] = (problem.row_lower[i] - shift) / size
        space.row_upper[i] = (problem.row_upper[i] - shift) / size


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
def activity(problem: Problem, scaled: Scaled, row: int, weights: Floats) -> float:
    """The value of a scaled row at these weights."""
    if is_cap(row):
        return distance(weights, problem.anchor, 1.0 if row == TURNOVER else 0.0)
    return dot(weights, scaled.rows[row])


@in_place
def unscale_multipliers(scaled: Scaled, multipliers: Floats, given: Floats) -> None:
    """Write the multipliers of the rows as they were given."""
    for i in range(len(given)):
        given[i] = multipliers[i] / scaled.row_scale[i]
    given[BUDGET] -= dot(given, scaled.row_shift)
