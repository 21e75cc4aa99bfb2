"""What KMPA contributes: time and pivots with none of it, as shipped, and with more."""

import timeit
from unittest import mock

import numpy as np

from benchmarks import datasets
from benchmarks.markdown import duration, table
from benchmarks.solvers.cases import daily_returns
from kmpa.engine import solver
from kmpa.engine.problem import Model

NEVER = 10**9
SPLITS = {
    "Finish alone": {"FIRST_STEPS": 0, "CROWD": NEVER},
    "As shipped": {"FIRST_STEPS": solver.FIRST_STEPS, "CROWD": solver.CROWD},
    "200 steps first": {"FIRST_STEPS": 200, "CROWD": solver.CROWD},
}


def report(folder, _out):
    ff100 = datasets.price_relatives(folder, "FF100") - 1
    windows = [ff100[t - 18 : t] for t in range(18, len(ff100), 5)]
    wide, long = [daily_returns(252, 500)], [daily_returns(1000, 500)]
    cases = {
        "FF100 windows": (windows, Model(l1=1.0, min_return=0.03, max_return=0.1)),
        "252 × 500, τ = 1e-5": (wide, Model(l1=1e-5, min_return=0.01, max_return=0.02)),
        "252 × 500, ridge": (wide, Model(l1=1e-4, ridge=1e-3, return_reward=1.0)),
        "1,000 × 500, τ = 0": (long, Model(min_return=0.001)),
    }
    return table(
        [
            {"Work": name} | {label: _measure(*case, split) for label, split in SPLITS.items()}
            for name, case in cases.items()
        ]
    )


def _measure(windows, model, split):
    def solve_all():
        return [solver.solve(window, model) for window in windows]

    with mock.patch.multiple(solver, **split):
        steps, pivots = np.mean([(s.iterations, s.pivots) for s in solve_all()], axis=0)
        seconds = min(timeit.repeat(solve_all, number=1, repeat=7)) / len(windows)
    return f"{duration(seconds)}; {steps:.0f}, {pivots:.0f}"
