"""The open nodes, and the compiled loop that bounds, closes and divides them.

The loop dives, holding one more asset at each level. After a dive it takes up the node with the
least bound, unless too many are open: then it goes depth first, and so its memory stays level.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kmpa.engine.branch_and_bound.bound import lower_bound
from kmpa.engine.branch_and_bound.node_solver import solve_node
from kmpa.engine.branch_and_bound.perspective import Workspace
from kmpa.engine.branch_and_bound.relaxation import HELD, LONG, OPEN, OUT, SHORT, Relaxation, States
from kmpa.engine.jit import in_place, kernel, stopped, vectorised
from kmpa.engine.vectors import distance, dot
from kmpa.schema import Flags, Floats

_CLEARLY_EMPTY = 1e-7  # By how much the rows must be broken, far beyond what the engine forgives.

TALLY = np.dtype(
    [
        ("open", np.int64),  # How many nodes are. The last of them is the one in hand.
        ("nodes", np.int64),  # How many have been taken up.
        ("cutoff", float),  # A node whose bound reaches this is closed.
        ("level", float),  # The η of the last solve.
        ("closed", float),  # The least bound of all that has been closed.
    ]
)


class Tree(NamedTuple):
    """Each array has a row for each open node."""

    states: States
    points: Floats  # Where its solve starts,
    prices: Floats  # and with which multipliers.
    bounds: Floats
    breadth: int  # From so many open nodes on, the search goes depth first.
    tally: NDArray[Any]  # One record of `TALLY`.


@kernel
def explore(
    relaxation: Relaxation,
    space: Workspace,
    tree: Tree,
    verdict: Floats,
    most_nodes: int,
    stop_flag: Flags,
) -> bool:
    """Search until no node is open, or for `most_nodes`, or until the engine is needed. Say if so.

    It is needed for the node in hand if that has a candidate, or could not be bounded here. The
    caller raises the node's bound if it can, and calls again with weights to divide it by, the
    `verdict`, which is otherwise empty.
    """
    tally = tree.tally[0]
    weights = verdict
    while True:
        if len(weights):
            _conclude(relaxation, tree, weights)
        if tally.open == 0 or tally.nodes >= most_nodes or stopped(stop_flag):
            return False
        node = tally.open - 1
        states, weights, prices = tree.states[node], tree.points[node], tree.prices[node]
        while tree.bounds[node] < tally.cutoff:
            tally.nodes += 1
            places = _places_left(relaxation.places, states)
            if len(space.members) == 0:
                return True
            is_solved, tally.level = solve_node(
                relaxation, space, states, places, weights, prices, stop_flag
            )
            bound = _bound(relaxation, space, states, places, weights, prices, tally.level, is_solved)
            tree.bounds[node] = max(tree.bounds[node], bound)
            if tree.bounds[node] >= tally.cutoff:
                break
            if not (is_solved and bound > -np.inf) or _complies(relaxation, weights):
                return True
            has_moved = _decide_by_premiums(relaxation, space, states, places, weights, bound, tally)
            if not has_moved:
                break
            if tally.nodes >= most_nodes:
                return False


@in_place
def _bound(
    relaxation: Relaxation,
    space: Workspace,
    states: States,
    places: int,
    point: Floats,
    prices: Floats,
    level: float,
    is_solved: bool,
) -> float:
    """Multipliers that never settle may prove, with no objective, that the node is empty."""
    bound = -np.inf
    for weight in range(int(is_solved), 2):
        prices[0] = weight
        rent = dot(prices, relaxation.quadratic) * level**2
        bound = lower_bound(
            relaxation, states, places, point, prices, rent, space.image, space.by_asset[0]
        )
        prices[0] = 1.0
        if weight == 0 and bound > _CLEARLY_EMPTY * distance(prices[1:], prices, 0.0):
            return np.inf
    return bound


@in_place
def _places_left(places: int, states: States) -> int:
    """With none, every open asset is put out."""
    for j in range(len(states)):
        places -= states[j] >= HELD
    for j in range(len(states) if places == 0 else 0):
        states[j] = OUT if states[j] == OPEN else states[j]
    return places


@in_place
def _complies(relaxation: Relaxation, point: Floats) -> bool:
    held = 0
    for j in range(len(point)):
        if 0.0 < abs(point[j]) < relaxation.minimum[j]:
            return False
        held += point[j] != 0.0
    return held <= relaxation.places


@in_place
def _decide_by_premiums(
    relaxation: Relaxation,
    space: Workspace,
    states: States,
    places: int,
    point: Floats,
    bound: float,
    tally: Any,
) -> bool:
    """Decide each asset for which the other choice would close the node. Say if to solve again."""
    has_moved = False
    for j in range(len(states)):
        premium, minimum = space.by_asset[0, j], relaxation.minimum[j]
        if states[j] != OPEN or bound + abs(premium) < tally.cutoff:
            continue
        if premium > 0.0:
            states[j] = OUT
            has_moved |= point[j] != 0.0
        elif places > 1 and (minimum == 0.0 or relaxation.lower[j] == 0.0):
            states[j], places = LONG if minimum > 0.0 else HELD, places - 1
        else:
            continue
        tally.closed = min(tally.closed, bound + abs(premium))
    return has_moved


@in_place
def _largest_offender(relaxation: Relaxation, states: States, weights: Floats) -> int:
    """The largest open weight that is too small or one too many, or else any open one, or −1."""
    held, asset, most = 0, -1, -1.0
    for j in range(len(weights)):
        held += weights[j] != 0.0 or states[j] >= HELD
    for j in range(len(weights)):
        size = abs(weights[j])
        score = size if held > relaxation.places or size < relaxation.minimum[j] else 0.0
        if states[j] == OPEN and score > most:
            asset, most = j, score
    return asset


@vectorised
def _conclude(relaxation: Relaxation, tree: Tree, weights: Floats) -> None:
    """Close the node in hand, or divide it on one asset: out, or else held."""
    tally = tree.tally[0]
    node = tally.open - 1
    asset = -1
    if tree.bounds[node] < tally.cutoff:
        asset = _largest_offender(relaxation, tree.states[node], weights)
    if asset < 0:
        tally.closed, tally.open = min(tally.closed, tree.bounds[node]), node
        if 0 < node < tree.breadth:
            least = node - 1
            for other in range(node):
                least = other if tree.bounds[other] < tree.bounds[least] else least
            _copy(tree, least, node)
            _copy(tree, node - 1, least)
            _copy(tree, node, node - 1)
        return
    tree.states[node, asset] = OUT
    has_minimum, is_short = relaxation.minimum[asset] > 0.0, weights[asset] < 0.0
    for side in (LONG, SHORT, HELD) if is_short else (SHORT, LONG, HELD):
        reach = relaxation.upper[asset] if side == LONG else -relaxation.lower[asset]
        if (side == HELD) != has_minimum and (side == HELD or reach > 0.0):
            _copy(tree, node, tally.open)
            tree.states[tally.open, asset] = side
            tally.open += 1


@vectorised
def _copy(tree: Tree, source: int, target: int) -> None:
    tree.bounds[target] = tree.bounds[source]
    for j in range(tree.states.shape[1]):
        tree.states[target, j] = tree.states[source, j]
    for j in range(tree.states.shape[1]):
        tree.points[target, j] = tree.points[source, j]
    for row in range(tree.prices.shape[1]):
        tree.prices[target, row] = tree.prices[source, row]
