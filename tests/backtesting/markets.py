"""Seeded data, and strategies that follow a script."""

import numpy as np

from kmpa.strategies.decision import Allocator, Decision, SolverReport
from kmpa.strategies.equal_weight import EqualWeight


def monthly_returns(seed=0, periods=60, assets=6):
    random = np.random.default_rng(seed)
    return random.normal(0.008, 0.04, (periods, 1)) + random.normal(0, 0.04, (periods, assets))


def with_gaps(returns, seed=0):
    """A late listing, a delisting, a few holes, and one period in which nothing is priced."""
    returns = returns.copy()
    periods = len(returns)
    returns[: periods // 4, 0] = np.nan
    returns[-periods // 4 :, 1] = np.nan
    returns[np.random.default_rng(seed).random(returns.shape) < 0.01] = np.nan
    returns[periods // 2] = np.nan
    return returns


def months(count):
    return [f"{2000 + month // 12}-{month % 12 + 1:02}" for month in range(count)]


def follow_script(monkeypatch, script):
    """Make `equal_weight` hold `script(period)` from the start. An exception there is raised."""

    class Scripted(Allocator):
        def decide(self, situation):
            weights = script(len(situation.history))
            if isinstance(weights, Exception):
                raise weights
            return Decision(np.array(weights, dtype=float), SolverReport(status="feasible"))

        warm_up = decide

    monkeypatch.setattr(EqualWeight, "allocator", lambda *_: Scripted())
