"""A desk's problems: thousands of assets, a factor model, a benchmark, sectors and costs.

Daily loadings of size 0.0015 beside a market factor of 0.01, specific volatilities of 0.8% to 3%,
alphas of size 3e-4, and costs of 0.5 to 3 basis points. The lognormal benchmark is also the current
portfolio. Weights run from 0 to the benchmark's plus 0.5%, and 11 sectors stay within 1% of it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

import kmpa
from benchmarks.solvers.desk_peers import desk_peers

RISK_AVERSION, SECTORS, SECTOR_BAND = 100.0, 11, 0.01


class Day(NamedTuple):
    """What changes from one solve to the next."""

    alphas: np.ndarray
    loadings: np.ndarray
    specific_variance: np.ndarray
    factor_covariance: np.ndarray

    @property
    def factor(self):
        return (self.loadings @ np.linalg.cholesky(self.factor_covariance)).T


@dataclass
class Desk:
    name: str
    assets: int
    factors: int
    has_impact: bool = False
    is_neutral: bool = False  # A dollar-neutral book, from cash, within ±2% an asset.
    objective_name: str = "max_utility"
    max_tracking_error: float | None = None
    peers = property(desk_peers)
    is_one_call = False

    def __post_init__(self):
        rng, count = np.random.default_rng(0), self.assets
        sizes = rng.lognormal(size=count)
        self.benchmark = sizes / sizes.sum() * (not self.is_neutral)
        self.budget = float(not self.is_neutral)
        self.lower = np.full(count, -0.02 * self.is_neutral)
        self.upper = self.benchmark + (0.02 if self.is_neutral else 0.005)
        self.sectors = (rng.integers(SECTORS, size=count) == np.arange(SECTORS)[:, None]) * 1.0
        levels = self.sectors @ self.benchmark
        self.sector_low, self.sector_high = levels - SECTOR_BAND, levels + SECTOR_BAND
        self.trade = rng.uniform(0.5e-4, 3e-4, count) / (10 if self.is_neutral else 1)
        self.impact = rng.uniform(0.002, 0.01, count) * self.has_impact
        self.is_sharpe = self.objective_name == "max_sharpe"
        self.risk_weight = RISK_AVERSION / 2 * (self.objective_name == "max_utility")
        self.windows = [self._day(rng) for _ in range(2)]

    def _day(self, rng):
        loadings = rng.normal(size=(self.assets, self.factors))
        loadings[:, 0] = 1 + loadings[:, 0] / 4
        spreads = np.r_[0.01, np.full(self.factors - 1, 0.0015)]
        covariance = (0.95 * np.eye(self.factors) + 0.05) * np.outer(spreads, spreads)
        specific = rng.uniform(0.008, 0.03, self.assets) ** 2
        return Day(rng.normal(0, 3e-4, self.assets), loadings, specific, covariance)

    @cached_property
    def optimizer(self):
        names = np.array([f"asset_{j + 1}" for j in range(self.assets)])

        def by_asset(values):
            return dict(zip(names.tolist(), values.tolist(), strict=True))

        bands = zip(self.sectors, self.sector_low, self.sector_high, strict=True)
        limits = {
            "budget": self.budget,
            "min_weight": self.lower[0],
            "max_weight": by_asset(self.upper),
            "groups": [
                {"assets": names[row > 0].tolist(), "min": a, "max": b} for row, a, b in bands
            ],
            "max_tracking_error": self.max_tracking_error,
        }
        strategy = {
            "name": "markowitz",
            "objective": self.objective_name,
            "costs": {"trade": by_asset(self.trade), "impact": by_asset(self.impact)},
            "constraints": limits,
        }
        if self.risk_weight:
            strategy["risk_aversion"] = RISK_AVERSION
            strategy["risk"] = "total" if self.is_neutral else "active"
        return kmpa.Optimizer(strategy)

    def solve(self, day):
        model = {"loadings": day.loadings, "covariance": day.factor_covariance}
        portfolio = self.optimizer.solve(
            expected_returns=day.alphas,
            factor_model=model | {"specific_variance": day.specific_variance},
            benchmark=None if self.is_neutral else {"weights": self.benchmark},
            current_weights=self.benchmark,
        )
        assert portfolio.solver.status == "optimal"
        return portfolio

    def run_ours(self):
        return [self.solve(day).weights for day in self.windows]

    def objective(self, day, weights):
        traded = np.abs(weights - self.benchmark)
        net = day.alphas @ weights - self.trade @ traded - self.impact @ traded**1.5
        if self.is_sharpe:
            return -net / _variance(day, weights) ** 0.5
        return self.risk_weight * _variance(day, weights - self.benchmark) - net

    def violation(self, day, weights):
        sums = self.sectors @ weights
        breaches = [self.lower - weights, weights - self.upper, [abs(weights.sum() - self.budget)]]
        breaches += [self.sector_low - sums, sums - self.sector_high]
        if self.max_tracking_error:
            tracking_error = _variance(day, weights - self.benchmark) ** 0.5
            breaches.append([tracking_error / self.max_tracking_error - 1])
        return np.concatenate(breaches).max()


def _variance(day, weights):
    exposures = weights @ day.loadings
    return exposures @ day.factor_covariance @ exposures + day.specific_variance @ weights**2


def desk_cases():
    yield Desk("500 × 20", 500, 20)
    yield Desk("3,000 × 50", 3000, 50)
    yield Desk("3,000 × 50, impact", 3000, 50, has_impact=True)
    yield Desk("3,000 × 50, dollar-neutral", 3000, 50, is_neutral=True)
    yield Desk("3,000 × 50, most Sharpe", 3000, 50, objective_name="max_sharpe")
    for goal, words in (("max_return", "most return"), ("max_sharpe", "most Sharpe")):
        name = f"3,000 × 50, {words}, capped tracking error"
        yield Desk(name, 3000, 50, objective_name=goal, max_tracking_error=0.0008)
    yield Desk("10,000 × 100", 10_000, 100)
