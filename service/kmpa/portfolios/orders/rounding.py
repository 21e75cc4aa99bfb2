"""A first choice of lots: round the coarsest, and let the finer ones make up for them."""

import numpy as np

from kmpa.portfolios.orders.problem import TOLERANCE, TURNOVER, Choice, Problem
from kmpa.schema import Floats

_STEPS = 4  # Of each projection. The search mends what they leave.


def rounded(problem: Problem, wealth: float) -> Choice:
    """Each position at the lot nearest to its target."""
    least = problem.min_position * wealth
    return problem.choice(problem.lots.nearest(problem.target * wealth, least))


def rounded_in_turn(problem: Problem, wealth: float) -> Choice:
    """Round half of the assets, move the others as little as meets the limits, and repeat."""
    lots, aim, least = problem.lots, problem.target * wealth, problem.min_position * wealth
    first, last = problem.box(wealth)
    if problem.high[TURNOVER] < np.inf:  # Turnover is linear while no change of weight turns round.
        change, unchanged = problem.target - lots.held, np.clip(lots.held * wealth, first, last)
        first = np.where(change >= -TOLERANCE, unchanged, first)
        last = np.where(change <= TOLERANCE, unchanged, last)
    values = np.clip(aim, first, last)
    values = np.where(first < last, values, lots.nearest(values, least))
    slopes = problem.slopes(problem.target)
    free = np.flatnonzero(first < last)
    free = free[np.argsort(-lots.size[free], kind="stable")]
    while len(free):
        coarse, free = np.split(free, [(len(free) + 1) // 2])
        values[coarse] = lots.nearest(values, least)[coarse]
        if len(free):
            weights = values / max(lots.wealth(values), 1e-9)
            at_zero = problem.measures(weights) - slopes[:, free] @ weights[free]
            values[free] = wealth * _projection(
                problem.target[free],
                (first[free] / wealth, last[free] / wealth),
                slopes[:, free],
                (problem.low - at_zero, problem.high - at_zero),
            )
    return problem.choice(values)


def scattered(problem: Problem, around: Choice, random: np.random.Generator) -> Choice:
    """Of many random changes to several positions at once, the one that misses the limits least."""
    count = len(around.values)
    shape = max(20_000 // count, 10), count
    reach = np.maximum(problem.lots.size, around.misses.max()) * random.uniform(0, 2, (shape[0], 1))
    steps = random.normal(0, reach) * (random.random(shape) < random.uniform(0, 8 / count, shape))
    positions = problem.lots.nearest(around.values + steps, problem.min_position * around.wealth)
    positions = np.clip(positions, *problem.box(around.wealth))
    misses = problem.misses(problem.measures(positions / around.wealth)).sum(axis=1)
    # Leave the place where the search is stuck, even for a worse one.
    misses[np.abs(misses - around.misses.sum()) <= TOLERANCE] = np.inf
    distances = np.linalg.norm(positions - problem.target * around.wealth, axis=1)
    return problem.choice(positions[np.argmin(misses + 0.01 * distances)])


def _projection(
    target: Floats, box: tuple[Floats, Floats], rows: Floats, ranges: tuple[Floats, Floats]
) -> Floats:
    """Roughly the point of the box nearest to the target at which the rows are in their ranges.

    It is w = clip(target − Aᵀy), and Newton steps on the rows that bind seek the multipliers y.
    """
    low, high = ranges
    multipliers = np.zeros(len(rows))
    point = np.clip(target, *box)
    movable = rows.any(axis=1)
    for _ in range(_STEPS):
        sums = rows @ point
        goal = np.where(multipliers, np.where(multipliers > 0, high, low), sums.clip(low, high))
        excess = (sums - goal) * movable
        if np.abs(excess).max() <= TOLERANCE:
            break
        sides = np.sign(np.where(multipliers == 0, excess, multipliers))
        # A weight on its bound counts for a quarter, since the step may well free it.
        freedom = np.where((box[0] < point) & (point < box[1]), 1.0, 0.5)
        multipliers = _newton_step(rows * freedom, multipliers, excess, sides)
        point = (target - multipliers @ rows).clip(*box)
    return point


def _newton_step(rows: Floats, multipliers: Floats, excess: Floats, sides: Floats) -> Floats:
    """The next multipliers. A row whose multiplier would pull the wrong way is let go."""
    binding = np.flatnonzero(sides)
    hessian = rows[binding] @ rows[binding].T
    hessian += np.diag(1e-6 * hessian.diagonal() + 1e-30)
    pull = excess[binding] + hessian @ multipliers[binding]
    stepped = np.zeros_like(multipliers)
    while len(binding):
        found = np.linalg.solve(hessian, pull)
        if (holds := found * sides[binding] >= 0).all():
            stepped[binding] = found
            break
        binding, pull, hessian = binding[holds], pull[holds], hessian[np.ix_(holds, holds)]
    return stepped
