"""Vector arithmetic for compiled code. On short vectors these loops beat a call to BLAS."""

from kmpa.engine.jit import in_place_vectorised
from kmpa.schema import Floats


@in_place_vectorised
def dot(left: Floats, right: Floats) -> float:
    """leftᵀright, over the length of `left`."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@in_place_vectorised
def total(values: Floats) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@in_place_vectorised
def distance(left: Floats, right: Floats, right_scale: float) -> float:
    """‖left − right_scale·right‖₁"""
    result = 0.0
    for i in range(len(left)):
        result += abs(left[i] - right_scale * right[i])
    return result


@in_place_vectorised
def largest(values: Floats) -> float:
    """‖values‖∞"""
    result = 0.0
    for i in range(len(values)):
        result = max(result, abs(values[i]))
    return result


@in_place_vectorised
def add_scaled(target: Floats, scale: float, values: Floats) -> None:
    """target += scale·values, over the length of `values`."""
    for i in range(len(values)):
        target[i] += scale * values[i]


@in_place_vectorised
def assign(target: Floats, scale: float, values: Floats) -> None:
    """target = scale·values, over the length of `values`."""
    for i in range(len(values)):
        target[i] = scale * values[i]


@in_place_vectorised
def clear(target: Floats) -> None:
    for i in range(len(target)):
        target[i] = 0.0
