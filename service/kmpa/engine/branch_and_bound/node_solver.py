"""A node's perspective relaxation, by Newton's method on the few weights that move.

A weight rests when it reaches a bound or a kink, and is released when a move would gain. Nothing
here is trusted: the point and multipliers only feed `bound`, and the engine solves every candidate.
"""

import math

import numpy as np

from kmpa.engine.branch_and_bound.perspective import (
    COUPLING,
    CURVATURE,
    GRADIENT,
    PRICE,
    PRODUCT,
    SCRATCH,
    SIDE,
    STEP,
    STEP_PRODUCT,
    STIFFNESS,
    WEIGHT,
    Workspace,
    evaluate,
    impact_curvature,
    kinked_slope,
    own_risk,
)
from kmpa.engine.branch_and_bound.relaxation import OPEN, OUT, Relaxation, States, box
from kmpa.engine.jit import in_place, stopped, vectorised
from kmpa.engine.vectors import add_scaled, assign, clear, dot
from kmpa.schema import Flags, Floats

_FLAT = 1e-9  # A slope that counts as none, relative to the objective's.
_SETTLED = 1e-8  # Likewise, what a further change of the multipliers would add to the bound.
_LEAST_PIVOT = 1e-8
_MOST_UPDATES = 12  # Of the multipliers. They never settle if the node is infeasible.
_MOST_TRIALS = 40
_RELEASED_AT_ONCE = 3


@vectorised
def solve_node(
    relaxation: Relaxation,
    space: Workspace,
    states: States,
    places: int,
    point: Floats,
    prices: Floats,
    stop_flag: Flags,
) -> tuple[bool, float]:
    """Move the point and the rows' multipliers. Return whether they converged, and η."""
    by_member, pressed = space.by_member, space.by_row[PRICE]
    count, level, tolerance = 0, 0.0, _FLAT * relaxation.size
    for j in range(len(point)):
        low, high = box(states[j], relaxation.lower[j], relaxation.upper[j], relaxation.minimum[j])
        point[j] = min(max(point[j], low), high)
        count += point[j] != 0.0
    if count > len(space.members):
        return False, 0.0
    count = _enrol(relaxation, space, states, point)

    steps, updates, is_stale, is_due, is_solved = 0, 0, True, False, False
    while steps < 100 + 8 * count and updates < _MOST_UPDATES and not stopped(stop_flag):
        steps += 1
        if is_stale:
            level = evaluate(relaxation, space, states, count, places, prices)
        error, is_stale = 0.0, False
        for i in range(count):
            error = max(error, abs(by_member[GRADIENT, i] * by_member[SIDE, i]))
        if is_due or error <= tolerance:
            count, released = _release(
                relaxation, space, states, count, point, level, max(tolerance, error)
            )
            is_due, is_stale = False, True
            if released < 0:
                break
            if released == 0 and error <= tolerance:
                is_solved = _update_prices(space, prices) <= _SETTLED * relaxation.size
                updates += 1
            if is_solved:
                break
            continue
        _newton_step(relaxation, space, count)
        blocker, length, end = _ratio_test(relaxation, space, states, count, level)
        if length > 0.0:
            taken, level = _line_search(
                relaxation, space, states, count, places, prices, length, blocker, end
            )
            blocker = blocker if taken == length else -1
            for i in range(count):
                point[space.members[i]] = by_member[WEIGHT, i]
        is_due = blocker < 0
        if blocker >= 0:
            by_member[SIDE, blocker] = 0.0
    assign(prices, 1.0, pressed)
    return is_solved, level


@vectorised
def _enrol(relaxation: Relaxation, space: Workspace, states: States, point: Floats) -> int:
    """Make a member of each weight that is not 0. Those on a bound or a kink rest."""
    by_member, count = space.by_member, np.int64(0)
    for j in range(len(point)):
        weight, minimum = point[j], relaxation.minimum[j]
        if weight != 0.0:
            low, high = box(states[j], relaxation.lower[j], relaxation.upper[j], minimum)
            moves = (
                low < weight < high and weight != relaxation.anchor[j] and abs(weight) != minimum
            )
            space.members[count], by_member[WEIGHT, count] = j, weight
            by_member[SIDE, count] = moves
            count += 1
    _cache_products(relaxation, space, count)
    _multiply(space, count, WEIGHT, PRODUCT)
    return count


@vectorised
def _cache_products(relaxation: Relaxation, space: Workspace, count: int) -> None:
    """See that each member's row of GᵀG is at hand. A full cache is emptied."""
    slots, missing = space.slots, 0
    for i in range(count):
        missing += slots[space.members[i]] < 0
    if slots[-1] + missing > len(space.products):
        for j in range(len(slots)):
            slots[j] = -1
        slots[-1] = 0
    for i in range(count):
        j = space.members[i]
        if slots[j] < 0:
            slots[j], slots[-1] = slots[-1], slots[-1] + 1
            for other in range(len(relaxation.columns)):
                product = dot(relaxation.columns[j], relaxation.columns[other])
                space.products[slots[j], other] = product


@vectorised
def _multiply(space: Workspace, count: int, source: int, target: int) -> None:
    """Among the members, target = GᵀG·source."""
    for i in range(count):
        row, total = space.products[space.slots[space.members[i]]], 0.0
        for other in range(count):
            total += row[np.uint64(space.members[other])] * space.by_member[source, other]
        space.by_member[target, i] = total


@in_place
def _update_prices(space: Workspace, prices: Floats) -> float:
    """Take up the multipliers that the rows press with. Return about what the bound gains."""
    gain = 0.0
    for row in range(1, len(prices)):
        change, stiffness = space.by_row[PRICE, row] - prices[row], space.by_row[STIFFNESS, row]
        gain += change**2 / stiffness if stiffness > 0.0 else abs(change)
        prices[row] = space.by_row[PRICE, row]
    return gain


@vectorised
def _release(
    relaxation: Relaxation,
    space: Workspace,
    states: States,
    count: int,
    point: Floats,
    level: float,
    tolerance: float,
) -> tuple[int, int]:
    """Set moving the resting weights that gain most. Return the members, and how many were freed.

    That is −1 if there is no room. Members that rest at 0 leave.
    """
    members, by_member, prices = space.members, space.by_member, space.by_row[PRICE]
    products, slopes, gains = space.by_asset[0], space.by_asset[1], space.by_asset[2]
    clear(products)
    kept = np.int64(0)
    for i in range(count):
        j, weight, side = members[i], by_member[WEIGHT, i], by_member[SIDE, i]
        if weight != 0.0 or side != 0.0:
            members[kept], by_member[WEIGHT, kept], by_member[SIDE, kept] = j, weight, side
            add_scaled(products, weight, space.products[space.slots[j]])
            kept += 1
    scale = dot(prices, relaxation.quadratic)
    assign(slopes, 2.0 * scale, products)
    for row in range(len(prices)):
        add_scaled(slopes, prices[row], relaxation.linear[row])

    for j in range(len(point)):
        gains[j] = 0.0
        if states[j] == OUT:
            continue
        weight, minimum = point[j], relaxation.minimum[j]
        low, high = box(states[j], relaxation.lower[j], relaxation.upper[j], minimum)
        for side in (1.0, -1.0):
            if weight == (high if side > 0.0 else low):
                continue
            slope = 2.0 * relaxation.diagonal[j] * weight
            if states[j] == OPEN:
                slope, _ = own_risk(weight, side, space.roots[j], minimum, level)
            slope = scale * slope + slopes[j]
            for row in range(len(relaxation.kinks)):
                kinks, anchor = relaxation.kinks, relaxation.anchor[j]
                l1, trading, impact = kinks[row, 0, j], kinks[row, 1, j], kinks[row, 2, j]
                slope += prices[row] * kinked_slope(weight, side, anchor, l1, trading, impact)
            if side * slope < -tolerance:
                gains[j] = -slope
    for i in range(kept):
        gains[members[i]] *= by_member[SIDE, i] == 0.0

    released = 0
    while released < _RELEASED_AT_ONCE:
        best, most = -1, 0.0
        for j in range(len(gains)):
            if abs(gains[j]) > most:
                best, most = j, abs(gains[j])
        if best < 0:
            break
        i = 0
        while i < kept and members[i] != best:
            i += 1
        if i == len(members):
            return kept, -1
        members[i], by_member[WEIGHT, i] = best, point[best]
        by_member[SIDE, i], gains[best] = math.copysign(1.0, gains[best]), 0.0
        kept, released = max(kept, i + 1), released + 1
    for i in range(kept):
        by_member[PRODUCT, i] = products[members[i]]
    _cache_products(relaxation, space, kept)
    return kept, released


@vectorised
def _newton_step(relaxation: Relaxation, space: Workspace, count: int) -> None:
    """Solve H·step = −gradient by Cholesky's method, leaving out the members that rest."""
    members, by_member, lower = space.members, space.by_member, space.hessian
    step, inverses, prices = by_member[STEP], by_member[SCRATCH], space.by_row[PRICE]
    scale = dot(prices, relaxation.quadratic)
    for i in range(count):
        j, line = members[i], lower[i, : i + 1]
        if by_member[SIDE, i] == 0.0:
            clear(line)
            step[i] = inverses[i] = 0.0
            continue
        products, coupling = space.products[space.slots[j]], scale * by_member[COUPLING, i]
        for other in range(i + 1):
            line[other] = 2.0 * scale * products[np.uint64(members[other])]
            line[other] += coupling * by_member[COUPLING, other]
        line[i] += scale * by_member[CURVATURE, i]
        for row in range(len(relaxation.kinks)):
            traded = by_member[WEIGHT, i] - relaxation.anchor[j]
            line[i] += prices[row] * impact_curvature(traded, relaxation.kinks[row, 2, j])
        for row in range(1, len(prices)):
            pressure = space.by_row[STIFFNESS, row] * space.entries[row, i]
            if pressure != 0.0:
                for other in range(i + 1):
                    line[other] += pressure * space.entries[row, other]
        for other in range(i):
            total = line[other]
            for k in range(other):
                total -= line[k] * lower[other, k]
            line[other] = total * inverses[other]
        pivot = line[i] - dot(line[:i], line)
        inverses[i] = 1.0 / math.sqrt(max(pivot, _LEAST_PIVOT * relaxation.size))
        step[i] = (-by_member[GRADIENT, i] - dot(line[:i], step)) * inverses[i]
    for i in range(count - 1, -1, -1):
        step[i] *= inverses[i]
        add_scaled(step, -step[i], lower[i, :i])


@vectorised
def _ratio_test(
    relaxation: Relaxation, space: Workspace, states: States, count: int, level: float
) -> tuple[int, float, float]:
    """The member that a bound or a kink stops first, or −1; the step's length; where it stops."""
    blocker, length, end = -1, 1.0, 0.0
    for i in range(count):
        j, weight, step = space.members[i], space.by_member[WEIGHT, i], space.by_member[STEP, i]
        if step == 0.0:
            continue
        minimum = relaxation.minimum[j]
        low, high = box(states[j], relaxation.lower[j], relaxation.upper[j], minimum)
        stop = high if step > 0.0 else low
        knee = minimum if states[j] == OPEN and level <= space.roots[j] * minimum else 0.0
        turns_back = step * space.by_member[SIDE, i] < 0.0
        for kink in (0.0, relaxation.anchor[j], knee, -knee):
            if min(weight, stop) < kink < max(weight, stop) or (kink == weight and turns_back):
                stop = kink
        if (stop - weight) / step < length:
            blocker, length, end = i, (stop - weight) / step, stop
    return blocker, length, end


@vectorised
def _line_search(
    relaxation: Relaxation,
    space: Workspace,
    states: States,
    count: int,
    places: int,
    prices: Floats,
    longest: float,
    blocker: int,
    end: float,
) -> tuple[float, float]:
    """Move that far, or to where the function stops falling. Return the length, and η."""
    by_member = space.by_member
    step, weights = by_member[STEP, :count], by_member[WEIGHT]
    _multiply(space, count, STEP, STEP_PRODUCT)
    for i in range(count):
        if step[i] != 0.0:
            by_member[SIDE, i] = -math.copysign(1.0, step[i])
    start = dot(step, by_member[GRADIENT])
    low, fall, high, rise, length, moved, level = 0.0, start, longest, 0.0, longest, 0.0, 0.0
    for trial in range(_MOST_TRIALS):
        add_scaled(weights, length - moved, step)
        add_scaled(by_member[PRODUCT], length - moved, by_member[STEP_PRODUCT, :count])
        if trial == 0 and blocker >= 0:
            weights[blocker] = end
        moved, level = length, evaluate(relaxation, space, states, count, places, prices)
        slope = dot(step, by_member[GRADIENT])
        if slope <= -0.1 * start and (trial == 0 or slope >= 0.1 * start):
            break
        # The secant method, in which the end that stays put counts for half.
        if slope < 0.0:
            low, fall, rise = length, slope, 0.5 * rise
        else:
            high, rise, fall = length, slope, 0.5 * fall if trial > 0 else fall
        length = low + (high - low) * fall / (fall - rise)
    return moved, level
