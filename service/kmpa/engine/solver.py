"""The way into the engine: search for a problem's optimum, and certify it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kmpa.engine.certificate import SUMMARY, Answer, certify
from kmpa.engine.jit import in_place, inlined, kernel, stopped
from kmpa.engine.methods import Method, Tuning
from kmpa.engine.problem import Limits, Moments, Outcome, Problem, Solution
from kmpa.engine.search import search
from kmpa.engine.vectors import assign, total
from kmpa.job import UNWATCHED, Job
from kmpa.schema import Flags, Floats

TUNED = Tuning()
_MOST_ATTEMPTS = 4


class Solutions(NamedTuple):
    """The solutions of a sequence of problems, one row each."""

    weights: Floats
    multipliers: Floats
    bound_prices: Floats
    covariances: Floats
    summaries: NDArray[Any]  # Records with the other fields of a `Solution`.


def solve(
    problem: Problem, start: Floats | None = None, job: Job = UNWATCHED, tuning: Tuning = TUNED
) -> Solution:
    """Solve the problem, from the weights `start` if they are given."""
    if problem.objective.impact.size and problem.objective.impact.any():
        problem = problem._replace(moments=problem.moments.compressed())
    weights, multipliers, prices, covariances, rest = solve_sequence(problem, 1, start, job, tuning)
    return Solution(weights[0], multipliers[0], prices[0], covariances[0], *rest.item(0))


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
    shape = count, len(problem.anchor)
    multipliers = np.zeros((count, len(problem.limits.row_lower)))
    found = Solutions(
        np.empty(shape), multipliers, np.zeros(shape), np.zeros(shape), np.zeros(count, SUMMARY)
    )
    found.weights[0] = np.nan if start is None else start
    _solve_each(problem, tuning, *found, job.stop_flag)
    job.check()
    return found


@kernel
def _solve_each(
    problem: Problem,
    tuning: Tuning,
    weights: Floats,
    multipliers: Floats,
    bound_prices: Floats,
    covariances: Floats,
    summaries: NDArray[Any],
    stop_flag: Flags,
) -> None:
    (means, factor, diagonal, image, benchmark, mean), objective, limits, anchor = problem
    assets, rows = len(anchor), len(factor) // len(summaries)
    scaled = np.zeros(len(limits.row_lower))
    for k in range(len(summaries)):
        if stopped(stop_flag):
            return
        if k > 0:
            is_warm = summaries[k - 1].outcome == Outcome.OPTIMAL.value
            assign(weights[k], 1.0 if is_warm else np.nan, weights[k - 1])
        own_means, own_factor = means[k * assets :][:assets], factor[k * rows : (k + 1) * rows]
        moments = Moments(own_means, own_factor, diagonal, image, benchmark, mean)
        answer = Answer(weights[k], multipliers[k], bound_prices[k], covariances[k], summaries[k])
        solve_one(Problem(moments, objective, limits, anchor), tuning, answer, scaled, stop_flag)


@inlined
def solve_one(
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
