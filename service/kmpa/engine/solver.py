"""The `kmpa` solver: scaled KMPA, an exact finish and a certificate."""

import sys
from typing import NamedTuple

import numpy as np

from kmpa.engine.certificate import certify_alone
from kmpa.engine.problem import Model, Solution
from kmpa.engine.stages import CROWD, FIRST_STEPS, SUMMARY_SIZE, solve_windows
from kmpa.job import UNWATCHED, Job
from kmpa.schema import Floats, Indices

_ALL_ROWS = np.array([[0, sys.maxsize]])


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
    answer = _answers(returns, _ALL_ROWS, model, start, job)[0]
    outcome, *figures, iterations, pivots = answer[-SUMMARY_SIZE:].tolist()
    weights, multipliers = answer[:assets], answer[assets:-SUMMARY_SIZE]
    return Solution._make(
        (weights, multipliers, int(outcome), *figures, int(iterations), int(pivots))
    )


def assess(returns: Floats, model: Model, weights: Floats, multipliers: Floats) -> Solution:
    """Put weights that came from elsewhere to the certificate."""
    weights, multipliers = np.array(weights, dtype=float), np.array(multipliers, dtype=float)
    packed = model.packed(returns.shape[1])
    outcome, certificate = certify_alone(returns, *packed, weights, multipliers)
    return Solution(weights, multipliers, outcome, *certificate, iterations=0, pivots=0)


def solve_rolling(
    returns: Floats, model: Model, periods: Indices, window: int, job: Job = UNWATCHED
) -> Rolling:
    """Solve the model on the `window` rows before each period. A window with a gap fails."""
    first_rows = np.maximum(periods - min(window, len(returns)), 0)
    answers = _answers(returns, np.column_stack((first_rows, periods)), model, None, job)
    outcomes, _, _, _, gross_exposures, best_means, *_ = answers[:, -SUMMARY_SIZE:].T
    weights = answers[:, : returns.shape[1]]
    return Rolling(weights, outcomes.astype(np.int64), best_means, gross_exposures)


def _answers(
    returns: Floats, windows: Indices, model: Model, start: Floats | None, job: Job
) -> Floats:
    assets, warm = returns.shape[1], start is not None
    packed = model.packed(assets)
    answers = np.zeros((len(windows), assets + packed[1].shape[1] + SUMMARY_SIZE))
    if warm:
        answers[0, :assets] = start
    if len(windows):
        solve_windows(returns, windows, *packed, FIRST_STEPS, CROWD, warm, answers, job.stop_flag)
    job.check()
    return answers
