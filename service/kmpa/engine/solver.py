"""The way into the engine: state a problem's form, solve it, and certify the answer."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kmpa.engine.active_set.method import solve_by_active_set
from kmpa.engine.certificate import SUMMARY, certify
from kmpa.engine.form import scale_multipliers, standard_form, unscale_multipliers
from kmpa.engine.jit import in_place, inlined, kernel, stopped
from kmpa.engine.problem import Limits, Moments, Outcome, Problem, Solution
from kmpa.engine.vectors import assign, total
from kmpa.job import UNWATCHED, Job
from kmpa.schema import Flags, Floats

_MOST_ATTEMPTS = 6


class Tuning(NamedTuple):
    """The split between KMPA and the finish, as measured by benchmarks/stages.py.

    Most optima are sparse, and one step ranks the assets well enough. Once many weights turn out
    to be free, a longer run finds them sooner than pivots would.
    """

    first_steps: int = 1
    room: int = 64


class Solutions(NamedTuple):
    """The solutions of a sequence of problems, one row each."""

    weights: Floats
    multipliers: Floats
    summaries: NDArray[Any]  # Records with the other fields of a `Solution`.


TUNED = Tuning()


def solve(
    problem: Problem, start: Floats | None = None, job: Job = UNWATCHED, tuning: Tuning = TUNED
) -> Solution:
    """Solve the problem, from the weights `start` if they are given."""
    weights, multipliers, summaries = solve_sequence(problem, 1, start, job, tuning)
    return Solution(weights[0], multipliers[0], *summaries.item(0))


def solve_sequence(
    problem: Problem,
    count: int,
    start: Floats | None = None,
    job: Job = UNWATCHED,
    tuning: Tuning = TUNED,
) -> Solutions:
    """Solve `count` problems, each from the one before. One whose means have a NaN fails.

    They differ only in their means and factors, which `problem` holds one after another.
    """
    weights = np.empty((count, len(problem.anchor)))
    weights[0] = np.nan if start is None else start
    multipliers = np.zeros((count, len(problem.limits.row_lower)))
    summaries = np.zeros(count, SUMMARY)
    _solve_each(problem, tuning, weights, multipliers, summaries, job.stop_flag)
    job.check()
    return Solutions(weights, multipliers, summaries)


@kernel
def _solve_each(
    problem: Problem,
    tuning: Tuning,
    weights: Floats,
    multipliers: Floats,
    summaries: NDArray[Any],
    stop_flag: Flags,
) -> None:
    (means, factor, diagonal), objective, limits, anchor = problem
    assets, rows = len(anchor), len(factor) // len(summaries)
    for k in range(len(summaries)):
        if stopped(stop_flag):
            return
        if k > 0:
            is_warm = summaries[k - 1].outcome == Outcome.OPTIMAL.value
            assign(weights[k], 1.0 if is_warm else np.nan, weights[k - 1])
            assign(multipliers[k], 1.0, multipliers[k - 1])
        moments = Moments(
            means[k * assets : (k + 1) * assets], factor[k * rows : (k + 1) * rows], diagonal
        )
        own = Problem(moments, objective, limits, anchor)
        _solve_one(own, tuning, weights[k], multipliers[k], summaries[k], stop_flag)


@inlined
def _solve_one(
    problem: Problem,
    tuning: Tuning,
    weights: Floats,
    multipliers: Floats,
    summary: Any,
    stop_flag: Flags,
) -> None:
    """Solve until the certificate holds. Each further attempt sheds the last one's rounding."""
    outcome = Outcome.INFEASIBLE if _bounds_cross(problem.limits) else Outcome.FAILED
    if outcome == Outcome.FAILED and math.isfinite(total(problem.moments.means)):
        form = standard_form(problem)
        for attempt in range(_MOST_ATTEMPTS):
            scale_multipliers(form, multipliers)
            first_steps = tuning.first_steps if attempt == 0 else 0
            claim, steps, pivots = solve_by_active_set(
                form, weights, multipliers, first_steps, tuning.room, stop_flag
            )
            unscale_multipliers(form, multipliers)
            summary.iterations += steps
            summary.pivots += pivots
            outcome = certify(problem, weights, multipliers, summary)
            if outcome != Outcome.OPTIMAL and Outcome.INFEASIBLE <= claim <= Outcome.UNBOUNDED:
                outcome = claim
            if outcome == Outcome.OPTIMAL or outcome == claim != Outcome.FAILED:
                break
    summary.outcome = outcome.value


@in_place
def _bounds_cross(limits: Limits) -> bool:
    crossed = False
    for j in range(len(limits.lower)):
        crossed |= limits.lower[j] > limits.upper[j]
    for i in range(len(limits.row_lower)):
        crossed |= limits.row_lower[i] > limits.row_upper[i]
    return crossed
