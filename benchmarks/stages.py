"""What KMPA contributes: time and pivots with one step of it, as shipped, and with more."""

import timeit

import numpy as np

from benchmarks import datasets
from benchmarks.markdown import duration, table
from benchmarks.solvers.cases import daily_returns
from kmpa.engine.problem import Limits, Objective, Problem
from kmpa.engine.solver import TUNED, solve
from kmpa.estimates.window import sample_moments

NEVER = 10**9
SPLITS = {
    "No long run": TUNED._replace(room=NEVER),
    "As shipped": TUNED,
    "200 steps first": TUNED._replace(first_steps=200),
}


def report(folder, _out):
    ff100 = datasets.price_relatives(folder, "FF100") - 1
    windows = [ff100[t - 18 : t] for t in range(18, len(ff100), 5)]
    wide, long = [daily_returns(252, 500)], [daily_returns(1000, 500)]
    cases = {
        "FF100 windows": (windows, (0.03, 0.1), {"l1": 1.0}),
        "252 × 500, τ = 1e-5": (wide, (0.01, 0.02), {"l1": 1e-5}),
        "252 × 500, ridge": (wide, (), {"l1": 1e-4, "ridge": 1e-3, "return_weight": 1.0}),
        "1,000 × 500, τ = 0": (long, (0.001,), {}),
    }
    return table(
        [
            {"Work": name} | {label: _measure(*case, split) for label, split in SPLITS.items()}
            for name, case in cases.items()
        ]
    )


def _measure(windows, band, terms, tuning):
    assets = windows[0].shape[1]
    rest = Objective.of(assets, **terms), Limits.of(assets), np.zeros(assets)
    problems = [Problem(sample_moments(window), *rest).at_return(*band) for window in windows]

    def solve_all():
        return [solve(problem, tuning=tuning) for problem in problems]

    steps, pivots = np.mean([(s.iterations, s.pivots) for s in solve_all()], axis=0)
    seconds = min(timeit.repeat(solve_all, number=1, repeat=7)) / len(windows)
    return f"{duration(seconds)}; {steps:.0f}, {pivots:.0f}"
