"""The Newton direction: (H + I ⊕ damping)·d = gradient, with no row's multiplier crossing zero.

The factors' block is eliminated once. Its Schur complement is as small as the rows are few, and is
solved again each time that a multiplier reaches zero and is held there.
"""

import math
from typing import NamedTuple

import numpy as np

from kmpa.engine.dual_newton.dual import Dual
from kmpa.engine.dual_newton.hessian import Hessian
from kmpa.engine.jit import in_place, routine, stopped, vectorised
from kmpa.engine.vectors import add_scaled, assign, dot, multiply
from kmpa.schema import Flags, Floats, Indices


class Elimination(NamedTuple):
    lower: Floats  # The Cholesky factor's first columns, and beside them the Schur complement.
    small: Floats  # The Cholesky factor of the moving rows' part of that complement.
    moving: Indices
    solved: Floats
    products: Floats


@routine
def allocate_elimination(hessian: Hessian) -> Elimination:
    size, rows = len(hessian.matrix), len(hessian.live)
    lower, small, vectors = np.zeros((size, size)), np.zeros((rows, rows)), np.empty(2 * rows + 4)
    return Elimination(lower, small, np.empty(rows, np.int64), vectors[4:], vectors[:4])


@in_place
def newton_direction(
    hessian: Hessian,
    space: Elimination,
    damping: Floats,
    dual: Dual,
    stop_flag: Flags,
) -> None:
    direction, size, lower = dual.direction, len(dual.direction), space.lower
    assign(direction, 1.0, dual.gradient)
    factors = size - len(hessian.live)
    for i in range(size):
        assign(lower[i], 1.0, hessian.matrix[i, : i + 1])
        lower[i, i] += 1.0 if i < factors else damping[i - factors]
    _eliminate(lower, size, factors, space.products, stop_flag)
    _forward(lower, direction, factors)
    _solve_rows(space, factors, dual.least, dual.most, direction[factors:], stop_flag)
    _backward(lower, direction, factors)


@in_place
def _solve_rows(
    space: Elimination, factors: int, least: Floats, most: Floats, step: Floats, stop_flag: Flags
) -> None:
    """Go towards the model's optimum. Hold the first row to meet its limit, and go on."""
    schur, moving, count = space.lower[factors:], space.moving, 0
    gradient = space.solved[len(step) :]
    for i in range(len(step)):
        gradient[i], step[i] = step[i], 0.0
        moving[count] = i
        count += least[i] < most[i]
    while count > 0 and not stopped(stop_flag):
        solved = space.solved[:count]
        for a in range(count):
            solved[a] = gradient[moving[a]]
            for b in range(a + 1):
                space.small[a, b] = schur[moving[a], factors + moving[b]]
        _eliminate(space.small, count, count, space.products, stop_flag)
        _forward(space.small, solved, count)
        _backward(space.small, solved, count)
        blocker, length = -1, 1.0
        for a in range(count):
            i = moving[a]
            room = (most[i] if solved[a] > 0.0 else least[i]) - step[i]
            if abs(room) < length * abs(solved[a]):
                blocker, length = a, abs(room / solved[a])
        for a in range(count):
            step[moving[a]] += length * solved[a]
            gradient[moving[a]] *= 1.0 - length
        if blocker < 0:
            return
        i = moving[blocker]
        step[i] = most[i] if solved[blocker] > 0.0 else least[i]
        count -= 1
        for a in range(blocker, count):
            moving[a] = moving[a + 1]


@vectorised
def _eliminate(lower: Floats, size: int, pivots: int, products: Floats, stop_flag: Flags) -> None:
    """Cholesky's method on the first `pivots` columns. A pivot lost to rounding is raised."""
    for first in range(0, size, 4):
        if stopped(stop_flag):
            return
        block = lower[first : min(first + 4, size)]
        for j in range(first + len(block)):
            multiply(block, lower[j, : min(j, pivots)], products)
            if j >= first:
                pivot = max(lower[j, j] - products[j - first], 1e-14 * abs(lower[j, j]))
                lower[j, j] = math.sqrt(pivot) if j < pivots else pivot
            scale = 1.0 / lower[j, j] if j < pivots else 1.0
            for i in range(max(0, j + 1 - first), len(block)):
                block[i, j] = scale * (block[i, j] - products[i])


@vectorised
def _forward(lower: Floats, vector: Floats, pivots: int) -> None:
    for i in range(len(vector)):
        vector[i] -= dot(vector[: min(i, pivots)], lower[i])
        if i < pivots:
            vector[i] /= lower[i, i]


@vectorised
def _backward(lower: Floats, vector: Floats, pivots: int) -> None:
    for i in range(len(vector) - 1, -1, -1):
        if i < pivots:
            vector[i] /= lower[i, i]
        add_scaled(vector, -vector[i], lower[i, : min(i, pivots)])
