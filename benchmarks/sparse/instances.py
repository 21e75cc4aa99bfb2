"""The standard sparse instances, and a tracker, as keywords for `kmpa.optimize`."""

import numpy as np

MARKETS = ("port1", "port2", "port4")
BUY_IN = {  # Frangioni and Gentile's best values.
    "pard200_a": 185.999197,
    "pard200_c": 203.799928,
    "pard200_e": 194.482182,
    "pard300_a": 266.397069,
    "pard400_a": 358.818631,
}


def least_variance(means, covariance, floor, **constraints):
    strategy = {"name": "markowitz", "min_return": float(floor)}
    return {
        "assets": [f"asset_{number + 1}" for number in range(len(means))],
        "expected_returns": means,
        "covariance": covariance,
        "strategy": strategy | {"constraints": {"long_only": True, **constraints}},
    }


def with_nodes(request, max_nodes):
    return request | {"strategy": request["strategy"] | {"max_nodes": max_nodes}}


def market(folder, name):
    """OR-Library's means and covariance, and the returns of the 2,000 points of its frontier."""
    numbers = np.array((folder / f"orlib/{name}.txt").read_text().split(), float)
    assets = int(numbers[0])
    means, deviations = numbers[1 : 1 + 2 * assets].reshape(-1, 2).T
    first, second, values = numbers[1 + 2 * assets :].reshape(-1, 3).T
    first, second = first.astype(int) - 1, second.astype(int) - 1
    correlations = np.zeros((assets, assets))
    correlations[first, second] = correlations[second, first] = values
    published = np.loadtxt(folder / f"orlib/{name.replace('port', 'portef')}.txt")
    return means.copy(), correlations * np.outer(deviations, deviations), published[:, 0]


def frontier(folder, name):
    """100 evenly spaced returns, highest first, with at most 10 assets and at least 1% in each."""
    means, covariance, returns = market(folder, name)
    return [
        least_variance(means, covariance, level, max_assets=10, min_position=0.01)
        for level in np.linspace(returns[0], returns[-1], 100)
    ]


def buy_in(folder, name):
    stem = folder / "buy_in" / name
    means = np.loadtxt(f"{stem}.txt", skiprows=1)[:, 0]
    least, most = (
        {f"asset_{number + 1}": level for number, level in enumerate(levels)}
        for levels in np.loadtxt(f"{stem}.bds").T.tolist()
    )
    covariance, floor = np.loadtxt(f"{stem}.mat", skiprows=1), np.loadtxt(f"{stem}.rho")
    return least_variance(means, covariance, floor, min_position=least, max_weight=most)


def tracker(seed, assets=500, factors=20, names=30):
    """The least tracking error against an index of lognormal weights, on a daily factor model."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0, 0.0015, (assets, factors))
    loadings[:, 0] = 0.01 * rng.normal(1, 0.25, assets)
    index = rng.lognormal(0, 1, assets)
    specific = rng.uniform(0.008, 0.03, assets) ** 2
    constraints = {"long_only": True, "max_assets": names}
    return {
        "assets": [f"asset_{number + 1}" for number in range(assets)],
        "factor_model": {
            "loadings": loadings,
            "covariance": np.eye(factors),
            "specific_variance": specific,
        },
        "benchmark": {"weights": index / index.sum()},
        "strategy": {"name": "markowitz", "risk": "active", "constraints": constraints},
    }
