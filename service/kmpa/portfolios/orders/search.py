"""The search for the lots nearest to the target among those that meet every limit."""

import functools
from dataclasses import replace

import numpy as np

from kmpa.job import Job
from kmpa.portfolios.orders.descent import descent
from kmpa.portfolios.orders.problem import INVESTED, TOLERANCE, Choice, Problem
from kmpa.portfolios.orders.rounding import rounded, rounded_in_turn, scattered
from kmpa.schema import Flags, Floats

_RESTARTS = 3
_SMALL = 200  # Assets. With more, a new start costs much and changes little.


def choose_lots(problem: Problem, available: Flags, job: Job) -> Floats | None:
    """The positions to trade to, or None if all that were found overdraw the account.

    Each asset stays on its target's side of 0, and one that the target lacks is closed. The
    `available` assets may depart from that only if it is the one way found to meet every limit.
    """
    target, size = problem.target, problem.lots.size
    if (wealth := problem.lots.wealth_at(target)) is None:
        return None
    as_aimed = _confined(problem, target < 0, target > 0)
    best = _search(as_aimed, wealth, job)
    if _missed(problem, best):
        may_short = available & (target < 0).any()
        anywhere = _confined(problem, may_short | (target < 0), available | (target > 0))
        if not _missed(problem, other := _search(anywhere, wealth, job)):
            return other.values
    # Some limit must give. It may best be a bound that forces a lot far larger than itself.
    forced = np.maximum(problem.lower, -problem.upper)
    for waived in ((forced > 0) & (size > 2 * forced), forced > 0):
        if _missed(problem, best) and waived.any():
            other = _search(_without_floors(as_aimed, waived), wealth, job)
            best = min(best, other, key=functools.partial(_rank, problem))
    return None if best.misses[INVESTED] else best.values


def _confined(problem: Problem, may_short: Flags, may_hold: Flags) -> Problem:
    lower = np.where(may_short, problem.lower, np.maximum(problem.lower, 0.0))
    upper = np.where(may_hold, problem.upper, np.minimum(problem.upper, 0.0))
    return replace(problem, lower=np.minimum(lower, upper), upper=upper)


def _without_floors(problem: Problem, waived: Flags) -> Problem:
    lower = np.where(waived, np.minimum(problem.lower, 0.0), problem.lower)
    upper = np.where(waived, np.maximum(problem.upper, 0.0), problem.upper)
    return replace(problem, lower=lower, upper=upper)


def _missed(problem: Problem, choice: Choice) -> bool:
    """Whether a limit is missed that lots can be expected to meet."""
    outside = problem.out_of_bounds(choice.weights)[problem.lower < problem.upper]
    return _misses_a_range(problem, choice) or bool((outside > TOLERANCE).any())


def _misses_a_range(problem: Problem, choice: Choice) -> bool:
    return bool(choice.misses[~problem.is_fixed].any())


def _rank(problem: Problem, choice: Choice) -> tuple[float, bool, float]:
    """Where limits must be missed, each counts as 1% of wealth, plus ten times its size."""
    misses = np.append(choice.misses[~problem.is_fixed], problem.out_of_bounds(choice.weights))
    misses = misses[misses > TOLERANCE]
    harm = (0.01 + 10 * misses).sum() + choice.misses[problem.is_fixed].sum()
    return choice.misses[INVESTED], _missed(problem, choice), np.sqrt(choice.distance) + harm


def _search(whole: Problem, wealth: float, job: Job) -> Choice:
    kept = (whole.lots.held != 0) | (whole.lower != 0) | (whole.upper != 0)
    problem = whole.among(kept)
    best = nearest = rounded(problem, wealth)

    def descend_from(start: Choice, least_penalty: float = 0) -> Choice:
        path = descent(problem, start, job, least_penalty)
        found = min([best, *path], key=functools.partial(_rank, problem))
        # A choice that was only passed on the way may have better neighbours that miss no more.
        is_passed = found is not best and found is not path[-1] and not least_penalty
        return descend_from(found, 1e6) if is_passed else found

    if nearest.misses.any() and kept.any():
        best = descend_from(rounded_in_turn(problem, wealth))
        # No choice is nearer than `nearest`, so one that is almost as near needs no second try.
        is_small = len(best.values) <= _SMALL
        if (is_small and best.distance > 1.5 * nearest.distance) or _misses_a_range(problem, best):
            best = descend_from(nearest)
        random = np.random.default_rng(0)
        for _ in range(_RESTARTS * is_small):
            if _misses_a_range(problem, best):
                best = descend_from(scattered(problem, best, random))
        if best.misses[INVESTED]:
            best = descend_from(problem.choice(np.zeros(kept.sum())))  # Sell everything.
        best = _missing_fewer(problem, best, job)
    values = np.zeros(len(kept))
    values[kept] = best.values
    return whole.judged(values)


def _missing_fewer(problem: Problem, best: Choice, job: Job) -> Choice:
    """Where several limits are missed, give up the one missed most, so as to meet the others."""
    for leeway in (1.25, 2.0, 4.0):
        misses = best.misses * ~problem.is_fixed
        if np.count_nonzero(misses) < 2 or misses[INVESTED]:
            break
        slack = np.where(np.arange(len(misses)) == misses.argmax(), leeway * misses, 0.0)
        eased = replace(problem, low=problem.low - slack, high=problem.high + slack)
        path = descent(eased, eased.judged(best.values), job)
        found = problem.judged(min(path, key=functools.partial(_rank, eased)).values)
        if not found.misses[INVESTED] and (found.misses > 0).sum() < (best.misses > 0).sum():
            best = found
    return best
