"""Vector arithmetic for compiled code. On short vectors these loops beat a call to BLAS."""

import numpy as np

from kmpa.engine.jit import vectorised
from kmpa.schema import Floats


@vectorised
def dot(left: Floats, right: Floats) -> float:
    """leftᵀright, over the length of `left`."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@vectorised
def squares(matrix: Floats) -> float:
    """The sum of a matrix's squared entries."""
    result = 0.0
    for i in range(len(matrix)):
        result += dot(matrix[i], matrix[i])
    return result


@vectorised
def total(values: Floats) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@vectorised
def distance(left: Floats, right: Floats, right_scale: float) -> float:
    """‖left − right_scale·right‖₁"""
    result = 0.0
    for i in range(len(left)):
        result += abs(left[i] - right_scale * right[i])
    return result


@vectorised
def largest(values: Floats) -> float:
    """‖values‖∞. Magnitudes sort as their bits do, and an integer maximum vectorises."""
    bits = 0
    for i in range(len(values)):
        bits = max(bits, int(np.float64(abs(values[i])).view(np.int64)))
    return float(np.int64(bits).view(np.float64))


@vectorised
def add_scaled(target: Floats, scale: float, values: Floats) -> None:
    """target += scale·values, over the length of `values`."""
    for i in range(len(values)):
        target[i] += scale * values[i]


@vectorised
def assign(target: Floats, scale: float, values: Floats) -> None:
    """target = scale·values, over the length of `values`."""
    for i in range(len(values)):
        target[i] = scale * values[i]


@vectorised
def clear(target: Floats) -> None:
    for i in range(len(target)):
        target[i] = 0.0
