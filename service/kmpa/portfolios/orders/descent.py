"""A local search among whole lots, which pays a rising penalty for each limit that it misses."""

import numpy as np

from kmpa.job import Job
from kmpa.portfolios.orders.moves import Moves
from kmpa.portfolios.orders.problem import Choice, Problem
from kmpa.schema import Floats

_MOST_MOVES = 200  # In one descent, beside one a limit. Work is counted, never timed.
_MOST_RAISES = 20
_IDLE_RAISES = 6  # In a row, that lead to no move.
_LEAST_GAIN = 1e-3  # Of the merit, from a move that meets no further limit.


def descent(problem: Problem, choice: Choice, job: Job, least_penalty: float = 0) -> list[Choice]:
    """The path down distance + penalties·misses. At a minimum, what is missed costs more."""
    # A step of δ from an error of e adds about 2eδ to the distance.
    error = max(np.abs(choice.weights - problem.target).max(), choice.misses.max())
    penalties = np.where(problem.is_fixed, 2 * error, max(2 * error, least_penalty))
    path, moves = [choice], Moves(problem, choice)
    raises, idle, most_moves = 0, 0, _MOST_MOVES + len(penalties)
    while raises <= _MOST_RAISES and idle <= _IDLE_RAISES and len(path) < most_moves:
        job.check()
        if better := _improved(problem, choice, moves, penalties):
            choice, moves, idle = better, Moves(problem, better), 0
            path.append(choice)
            continue
        missed = (choice.misses > 0) & ~problem.is_fixed
        if not missed.any():
            break
        # However small a miss, it must come to outweigh the distance.
        outweighs = choice.distance / choice.misses[missed] / 64
        penalties[missed] = np.maximum(4 * penalties[missed], outweighs)
        raises, idle = raises + 1, idle + 1
    return path


def _improved(problem: Problem, choice: Choice, moves: Moves, penalties: Floats) -> Choice | None:
    merit = choice.distance + penalties @ choice.misses
    for values in moves.most_promising(penalties):
        moved = problem.choice(values)
        mends = np.count_nonzero(moved.misses) < np.count_nonzero(choice.misses)
        if moved.distance + penalties @ moved.misses < merit * (1 - _LEAST_GAIN * (not mends)):
            return moved
    return None
