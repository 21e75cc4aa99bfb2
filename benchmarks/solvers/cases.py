"""The problems. Each is the paper's model, with or without a mandate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sklearn.covariance import ledoit_wolf_shrinkage

import kmpa
from benchmarks import datasets
from benchmarks.solvers.peers import PEERS
from kmpa.strategies import Constraints, Group, Mpaerl

WINDOW, MIN_HISTORY = 18, 5


@dataclass(frozen=True)
class Mandate:
    """Bounds, five equal groups, and caps on gross exposure and on turnover from equal weights."""

    min_weight: float = -0.05
    max_weight: float = 0.1
    group_min: float = 0.1
    group_max: float = 0.3
    max_gross: float = 1.6
    max_turnover: float = 0.5

    def groups(self, assets):
        return (5 * np.arange(assets) // assets == np.arange(5)[:, None]).astype(float)

    def constraints(self, assets):
        members = [[f"asset_{j + 1}" for j in np.flatnonzero(row)] for row in self.groups(assets)]
        return Constraints(
            min_weight=self.min_weight,
            max_weight=self.max_weight,
            groups=[Group(assets=m, min=self.group_min, max=self.group_max) for m in members],
            max_gross_exposure=self.max_gross,
            max_turnover=self.max_turnover,
        )


@dataclass
class Case:
    name: str
    windows: list
    tau: float = 1.0
    min_return: float = 0.03
    max_return: float = 0.1
    mandate: Mandate | None = None
    history: np.ndarray | None = None  # If given, we run one backtest and the peers a loop.
    is_shrunk: bool = (
        False  # Ledoit-Wolf risk, which we estimate in our time and the peers are given.
    )
    peers = PEERS

    @property
    def is_one_call(self):
        return self.history is not None

    @property
    def assets(self):
        return self.windows[0].shape[1]

    @cached_property
    def arguments(self):
        constraints = self.mandate.constraints(self.assets) if self.mandate else None
        settings = {"tau": self.tau, "min_return": self.min_return, "max_return": self.max_return}
        if self.is_shrunk:
            settings["estimates"] = {"covariance": "ledoit_wolf"}
        if constraints is None:
            return {"strategy": Mpaerl(**settings)}
        return {
            "strategy": Mpaerl(**settings, constraints=constraints),
            "current_weights": np.full(self.assets, 1 / self.assets),
        }

    @cached_property
    def optimizer(self):
        return kmpa.Optimizer(self.arguments["strategy"])

    def run_ours(self):
        """The whole public calls. Gives the weights for each window."""
        if self.history is not None:
            result = kmpa.backtest(self.history, strategies=["mpaerl"], include_weights=True)
            return result.results[0].weights[MIN_HISTORY:]
        solve, current = self.optimizer.solve, self.arguments.get("current_weights")
        return [solve(window, current_weights=current).weights for window in self.windows]

    def objective(self, window, weights):
        factor, diagonal = self.risk(window)
        variance = np.sum((factor @ weights) ** 2) + diagonal * weights @ weights
        return variance + self.tau * np.abs(weights).sum()

    def risk(self, window):
        """F and d, for the covariance FᵀF + d·I."""
        factor = (window - window.mean(axis=0)) / np.sqrt(len(window))
        shrinkage = ledoit_wolf_shrinkage(window) if self.is_shrunk else 0
        return factor * np.sqrt(1 - shrinkage), shrinkage * np.sum(factor**2) / self.assets

    def violation(self, window, weights):
        mean = window.mean(axis=0) @ weights
        breaches = [abs(weights.sum() - 1), self.min_return - mean, mean - self.max_return]
        if mandate := self.mandate:
            sums = mandate.groups(self.assets) @ weights
            breaches += [
                mandate.min_weight - weights.min(),
                weights.max() - mandate.max_weight,
                mandate.group_min - sums.min(),
                sums.max() - mandate.group_max,
                np.abs(weights).sum() - mandate.max_gross,
                np.abs(weights - 1 / self.assets).sum() - mandate.max_turnover,
            ]
        return max(breaches)


def daily_returns(periods, assets, seed=0):
    """Synthetic daily returns: a market factor, ten sectors, and noise of each asset's own."""
    rng = np.random.default_rng(seed)
    market = rng.normal(0.0004, 0.01, (periods, 1)) * rng.uniform(0.5, 1.5, assets)
    sectors = rng.normal(0, 0.005, (periods, 10))[:, rng.integers(0, 10, assets)]
    own = rng.normal(0, 1, (periods, assets)) * rng.uniform(0.01, 0.03, assets)
    return np.ascontiguousarray(market + sectors + own)


def window_cases(folder):
    ff25, ff100 = (datasets.price_relatives(folder, name) - 1 for name in ("FF25", "FF100"))
    yield Case("FF25 windows", _windows(ff25, WINDOW, 5))
    yield Case("FF100 windows", _windows(ff100, WINDOW, 5))
    mandated = Case("FF100 windows, mandate", _windows(ff100, WINDOW, 5), 1.0, 0.01)
    mandated.mandate = Mandate()
    mandated.windows = [window for window in mandated.windows if _is_feasible(mandated, window)]
    yield mandated
    yield Case("FF100 backtest", _windows(ff100, MIN_HISTORY, 1), history=ff100)
    for tau, floor in ((1.0, 0.003), (1e-5, 0.01)):
        for assets in (500, 3000):
            windows = [daily_returns(252, assets, seed) for seed in range(2)]
            yield Case(f"252 × {assets:,}, τ = {tau:g}", windows, tau, floor, 0.02)
    windows = [daily_returns(252, 500, seed) for seed in range(2)]
    yield Case("252 × 500, Ledoit-Wolf", windows, 1.0, 0.003, 0.02, is_shrunk=True)


def _windows(returns, first, every):
    return [returns[max(0, t - WINDOW) : t] for t in range(first, len(returns), every)]


def _is_feasible(case, window):
    try:
        kmpa.optimize(window, **case.arguments)
    except kmpa.InfeasibleError:
        return False
    return True
