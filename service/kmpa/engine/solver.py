"""The way into the engine: search for a problem's optimum, and certify it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kmpa.engine.certificate import SUMMARY, Answer, certify
from kmpa.engine.jit import in_place, inlined, kernel, stopped
from kmpa.engine.methods import Method, Tuning
from kmpa.engine.problem import Limits, Moments, Objective, Outcome, Problem, Solution
from kmpa.engine.search import search
from kmpa.engine.vectors import assign, total
from kmpa.job import UNWATCHED, Job
from kmpa.schema import Flags, Floats

TUNED = Tuning()
_MOST_ATTEMPTS = 4


class Solutions(NamedTuple):
    """The solutions of a sequence of problems, one row each."""

    weights: Floats
    summaries: NDArray[Any]  # Records with the figures of a `Solution`.


def solve(
    problem: Problem, start: Floats | None = None, job: Job = UNWATCHED, tuning: Tuning = TUNED
) -> Solution:
    """Solve the problem, from the weights `start` if they are given."""
    if problem.objective.impact.size and problem.objective.impact.any():
        problem = problem._replace(moments=problem.moments.compressed())
    by_asset, multipliers, summaries = _run(problem, 1, start, job, tuning)
    return Solution(by_asset[0], multipliers, by_asset[1], by_asset[2], *summaries.item(0))


def solve_sequence(
    problem: Problem, count: int, start: Floats | None = None, job: Job = UNWATCHED
) -> Solutions:
    """Solve `count` problems, each from the one before. One whose means have a NaN fails.

    They differ only in their means and factors, which `problem` holds one after another.
    """
    by_asset, _, summaries = _run(problem, count, start, job, TUNED)
    return Solutions(by_asset[:count], summaries)


def _run(
    problem: Problem, count: int, start: Floats | None, job: Job, tuning: Tuning
) -> tuple[Floats, Floats, NDArray[Any]]:
    """A row of weights for each problem, and then the last one's other vectors."""
    moments, objective, limits, anchor = problem
    by_asset, multipliers = np.zeros((count + 2, len(anchor))), np.zeros(len(limits.row_lower))
    summaries = np.zeros(count, SUMMARY)
    if start is not None:
        by_asset[0] = start
    # numba would read the names of a named tuple's fields at every call.
    parts = moments[:], objective[:], limits[:], anchor, tuning[:], start is not None
    _solve_each(parts, by_asset, multipliers, summaries, job.stop_flag)
    job.check()
    return by_asset, multipliers, summaries


@kernel
def _solve_each(
    parts: Any, by_asset: Floats, multipliers: Floats, summaries: NDArray[Any], stop_flag: Flags
) -> None:
    all_moments, terms, bounds, anchor, settings, is_warm = parts
    means, factor, diagonal, image, benchmark, mean = all_moments
    objective, limits, tuning = Objective(*terms), Limits(*bounds), Tuning(*settings)
    assets, rows = len(anchor), len(factor) // len(summaries)
    scaled = np.zeros(len(multipliers))
    for k in range(len(summaries)):
        if stopped(stop_flag):
            return
        assign(by_asset[k], 1.0 if is_warm else np.nan, by_asset[max(k - 1, 0)])
        own_means, own_factor = means[k * assets :][:assets], factor[k * rows : (k + 1) * rows]
        moments = Moments(own_means, own_factor, diagonal, image, benchmark, mean)
        answer = Answer(by_asset[k], multipliers, by_asset[-2], by_asset[-1], summaries[k])
        _solve_one(Problem(moments, objective, limits, anchor), tuning, answer, scaled, stop_flag)
        is_warm = summaries[k].outcome == Outcome.OPTIMAL.value


@inlined
def _solve_one(
    problem: Problem, tuning: Tuning, answer: Answer, scaled: Floats, stop_flag: Flags
) -> None:
    """Solve from the answer's weights and the form's multipliers, until the certificate holds.

    A further attempt sheds the last one's rounding, and goes to the active-set method if it can.
    """
    outcome = Outcome.INFEASIBLE if _bounds_cross(problem.limits) else Outcome.FAILED
    if outcome == Outcome.FAILED and math.isfinite(total(problem.moments.means)):
        for attempt in range(_MOST_ATTEMPTS):
            method = tuning.method if attempt < 2 else Method.ACTIVE_SET.value
            own = Tuning(tuning.first_steps, tuning.room, method)
            claim = search(problem, own, answer, scaled, stop_flag)
            outcome = certify(problem, answer)
            is_refused = Outcome.INFEASIBLE <= claim <= Outcome.UNBOUNDED
            if is_refused and (outcome != Outcome.OPTIMAL or problem.objective.is_sharpe):
                outcome = claim
            elif answer.summary.optimality_residual == np.inf:
                outcome = Outcome.FAILED
            if is_refused or outcome == Outcome.OPTIMAL or stopped(stop_flag):
                break
    answer.summary.outcome = outcome.value


@in_place
def _bounds_cross(limits: Limits) -> bool:
    crossed = False
    for j in range(len(limits.lower)):
        crossed |= limits.lower[j] > limits.upper[j]
    for i in range(len(limits.row_lower)):
        crossed |= limits.row_lower[i] > limits.row_upper[i]
    return crossed
