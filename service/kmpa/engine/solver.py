"""The `kmpa` solver: scaled KMPA, an exact finish and a certificate."""

import sys
from typing import NamedTuple

import numpy as np

from kmpa.engine.problem import Model, Solution
from kmpa.engine.stages import SUMMARY_SIZE, solve_windows
from kmpa.job import UNWATCHED, Job
from kmpa.schema import Floats, Indices

_ALL_ROWS = np.array([[0, sys.maxsize]])
_EFFORT = np.array([2, 24, 200, 2, 100])


class Rolling(NamedTuple):
    """The solutions of many windows, one row a window."""

    weights: Floats
    outcomes: Indices
    best_means: Floats
    gross_exposures: Floats


def solve(
    returns: Floats, model: Model, start: Floats | None = None, job: Job = UNWATCHED
) -> Solution:
    """Solve the model on one window with no gaps, from the weights `start` if they are given."""
    assets = returns.shape[1]
    packed = model.packed(assets)
    answers = np.zeros((1, assets + packed[1].shape[1] + SUMMARY_SIZE))
    answer = answers[0]
    if start is not None:
        answer[:assets] = start
    solve_windows(returns, _ALL_ROWS, *packed, _EFFORT, start is not None, answers, job.stop_flag)
    job.check()
    outcome, objective, mean, variance, gross, best, violation, residual, iterations, pivots = (
        answer[-SUMMARY_SIZE:].tolist()
    )
    return Solution(
        int(outcome),
        answer[:assets],
        answer[assets:-SUMMARY_SIZE],
        objective,
        mean,
        variance,
        gross,
        best,
        int(iterations),
        int(pivots),
        violation,
        residual,
    )


def solve_rolling(
    returns: Floats, model: Model, periods: Indices, window: int, job: Job = UNWATCHED
) -> Rolling:
    """Solve the model on the `window` rows before each period. A window with a gap fails."""
    assets = returns.shape[1]
    packed = model.packed(assets)
    answers = np.zeros((len(periods), assets + packed[1].shape[1] + SUMMARY_SIZE))
    if len(periods):
        windows = np.column_stack((np.maximum(periods - min(window, len(returns)), 0), periods))
        solve_windows(returns, windows, *packed, _EFFORT, False, answers, job.stop_flag)
    job.check()
    summary = answers[:, -SUMMARY_SIZE:]
    return Rolling(
        answers[:, :assets], summary[:, 0].astype(np.int64), summary[:, 5], summary[:, 4]
    )
