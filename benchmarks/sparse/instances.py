"""The standard sparse instances, as problems for the engine."""

from pathlib import Path

import numpy as np

from kmpa.engine.branch_and_bound.sparsity import Sparsity
from kmpa.engine.problem import RETURN, Limits, Moments, Objective, Problem

MARKETS = ("port1", "port2", "port4")
BUY_IN = {  # The best values known.
    "pard200_a": 185.999197,
    "pard200_c": 203.799928,
    "pard200_e": 194.482182,
    "pard300_a": 266.397069,
    "pard400_a": 358.818631,
}


def least_variance(means, covariance, floor, upper=np.inf):
    assets = len(means)
    factor = np.ascontiguousarray(np.linalg.cholesky(covariance).T)
    limits = Limits.of(assets, 0.0, upper).with_band(RETURN, floor)
    moments = Moments(np.array(means), factor, np.zeros(assets))
    return Problem(moments, Objective.of(assets), limits, np.zeros(assets))


def market(folder: Path, name):
    """The means, the covariance, and the returns of the 2,000 points of the published frontier."""
    numbers = np.array((folder / f"orlib/{name}.txt").read_text().split(), float)
    assets = int(numbers[0])
    means, deviations = numbers[1 : 1 + 2 * assets].reshape(-1, 2).T
    first, second, values = numbers[1 + 2 * assets :].reshape(-1, 3).T
    first, second = first.astype(int) - 1, second.astype(int) - 1
    correlations = np.zeros((assets, assets))
    correlations[first, second] = correlations[second, first] = values
    frontier = np.loadtxt(folder / f"orlib/{name.replace('port', 'portef')}.txt")
    return means, correlations * np.outer(deviations, deviations), frontier[:, 0]


def frontier(folder: Path, name):
    """100 evenly spaced returns, highest first, with at most 10 assets and at least 1% in each."""
    means, covariance, returns = market(folder, name)
    sparsity = Sparsity(10, np.full(len(means), 0.01))
    levels = np.linspace(returns[0], returns[-1], 100)
    return [(least_variance(means, covariance, level), sparsity) for level in levels]


def buy_in(folder: Path, name):
    stem = folder / "buy_in" / name
    means = np.loadtxt(f"{stem}.txt", skiprows=1)[:, 0]
    minimum, upper = np.loadtxt(f"{stem}.bds").T
    covariance, floor = np.loadtxt(f"{stem}.mat", skiprows=1), float(np.loadtxt(f"{stem}.rho"))
    return least_variance(means, covariance, floor, upper), Sparsity(len(means), minimum.copy())


def tracker(seed, assets=500, factors=20, names=30):
    """The least tracking error against a lognormal index, on a daily factor model."""
    rng = np.random.default_rng(seed)
    factor = rng.normal(0, 0.0015, (factors, assets))
    factor[0] = 0.01 * rng.normal(1, 0.25, assets)
    index = rng.lognormal(0, 1.2, assets)
    index /= index.sum()
    specific = rng.uniform(0.008, 0.03, assets) ** 2
    moments = Moments(np.zeros(assets), factor, specific, factor @ index, index)
    objective = Objective.of(assets)._replace(is_active=True)
    problem = Problem(moments, objective, Limits.of(assets, 0.0), np.zeros(assets))
    return problem, Sparsity(names, np.zeros(assets))
