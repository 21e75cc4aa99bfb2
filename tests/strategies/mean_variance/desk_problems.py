"""Seeded `markowitz` requests that cross objectives, sources of risk, constraints and costs."""

import cvxpy as cp
import numpy as np
from sklearn.covariance import LedoitWolf

from tests.strategies.mean_variance.desk_peer import PERCENT, Peer, Truth

OBJECTIVES = ("min_variance", "max_utility", "max_sharpe", "max_return")
SOURCES = (
    "sample",
    "short",
    "ledoit_wolf",
    "pca",
    "half_life",
    "covariance",
    "singular",
    "factors",
)


def desk_problem(seed):
    """The keywords of `kmpa.optimize`, and what they mean."""
    random = np.random.default_rng(seed)
    objective, source = OBJECTIVES[seed % 4], SOURCES[seed // 4 % 8]
    settings = {"name": "markowitz", "objective": objective}
    data, truth = _market(random, source, settings)
    if random.random() < 0.7:
        truth.current = data["current_weights"] = random.dirichlet(np.ones(len(truth.assets)))
    _aims(random, settings, truth, "current_weights" in data)
    settings["constraints"] = _constraints(random, truth, "current_weights" in data)
    _tight_limits(random, settings, truth)
    return data | {"strategy": settings}, truth


def _root(covariance):
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.where(values > 1e-14 * values[-1], values, 0))).T


def _market(random, source, settings):
    count = int(random.choice([3, 5, 8, 12, 20, 40]))
    assets = [f"A{n}" for n in range(count)]
    is_short = source in ("short", "singular") or (source in SOURCES[2:4] and random.random() < 0.5)
    rows = max(4, count // 2) if is_short else 3 * count + 10
    loadings = random.normal([1, 0, 0], 0.5, (count, 3))
    specific = random.uniform(0.01, 0.08, count)
    if has_cash := random.random() < 0.15:
        loadings[0] = specific[0] = 0
    means = np.r_[0.001 if has_cash else 0.006, random.normal(0.006, 0.006, count - 1)]
    moves = random.normal(0, 0.025, (rows, 3))
    returns = means + moves @ loadings.T + specific * random.normal(size=(rows, count))
    shares = 0.5 ** (np.arange(rows)[::-1] / 15) if source == "half_life" else np.ones(rows)
    shares /= shares.sum()
    root = np.sqrt(shares)[:, None] * (returns - shares @ returns)
    data = {"assets": assets}
    if source in ("covariance", "singular"):
        data["covariance"] = root.T @ root
    elif source == "factors":
        model = {"loadings": loadings, "covariance": np.cov(moves.T)}
        data["factor_model"] = model | {"specific_variance": specific**2}
        root = np.vstack([_root(model["covariance"]) @ loadings.T, np.diag(specific)])
    else:
        data["returns"] = returns
    if source == "ledoit_wolf":
        settings["estimates"] = {"covariance": source}
        root = _root(LedoitWolf().fit(returns).covariance_)
    elif source == "pca":
        settings["estimates"] = {"covariance": source, "factors": 2}
        _, sizes, directions = np.linalg.svd(root, full_matrices=False)
        parts = sizes[:, None] * directions
        root = np.vstack([parts[:2], np.diag(np.linalg.norm(parts[2:], axis=0))])
    elif source == "half_life":
        settings["estimates"] = {"half_life": 15}
    if "returns" in data and random.random() < 0.5:
        means = shares @ returns
    else:
        data["expected_returns"] = means
    truth = Truth(assets, means, root, np.zeros(count))
    truth.loadings = loadings if source == "factors" else None

    kinds = ["none", "none", "weights", "weights"]
    kinds += ["asset"] * (source not in SOURCES[2:4]) + ["returns"] * (source in SOURCES[:2])
    if (kind := random.choice(kinds)) == "returns":
        series = returns.mean(axis=1) + random.normal(0, 0.005, rows)
        data["benchmark"] = {"returns": series}
        truth.image, truth.benchmark_mean = (series - series.mean()) / rows**0.5, series.mean()
    elif kind != "none":
        held = random.dirichlet(np.ones(count)) if kind == "weights" else np.eye(count)[-1]
        data["benchmark"] = {"weights": held} if kind == "weights" else {"asset": assets[-1]}
        truth.image, truth.benchmark_mean = root @ held, means @ held
        truth.benchmark_column = None if kind == "weights" else count - 1
    return data, truth


def _some(random, truth, low, high):
    chosen = random.choice(truth.assets, max(2, len(truth.assets) // 2), replace=False)
    return {str(asset): random.uniform(low, high) for asset in chosen}


def _aims(random, settings, truth, is_held):
    if truth.image is not None and random.random() < 0.6:
        settings["risk"] = "active"
    if random.random() < 0.4:
        settings["risk_free"] = float(random.choice([0.0005, 0.002, 0.01]))
    if settings["objective"] == "max_utility":
        settings["risk_aversion"] = 10 ** random.uniform(-0.5, 2)
    if settings["objective"] in OBJECTIVES[:2]:
        for name in ("tau", "turnover_penalty")[: 1 + is_held]:
            if random.random() < 0.25:
                settings[name] = 10 ** random.uniform(-5, -3)
    costs = {
        name: _some(random, truth, 0, 2 * size) if random.random() < 0.3 else size
        for name, size in (("trade", 0.001), ("impact", 0.005), ("borrow", 0.0005))
        if random.random() < 0.35
    }
    if costs:
        settings["costs"] = costs | {"horizon": int(random.choice([1, 3]))}


def _constraints(random, truth, is_held):
    count = len(truth.assets)
    level = random.uniform(0, 0.6)
    exposure = {"values": _some(random, truth, -1, 1.5)}
    if truth.loadings is not None:
        exposure = {"factor": f"factor_{random.integers(1, 4)}"}
    groups = [{"assets": list(_some(random, truth, 0, 1))} for _ in range(2)]
    width = float(random.choice([0, 0.1, 0.5]))
    offers = {
        "long_only": (0.45, True),
        "min_weight": (0.2, _some(random, truth, -0.2, 1 / count) if level < 0.3 else -0.2),
        "max_weight": (0.3, [1 / count, 2 / count, 0.5, _some(random, truth, 0, 0.3)][count % 4]),
        "groups": (0.3, [groups[0] | {"min": level}, groups[1] | {"min": 0.1, "max": 0.1 + level}]),
        "exposures": (0.3, [exposure | {"min": level - width, "max": level + width}]),
        "budget": (0.3, [0, 0.9, [0, 1], [0.5, 1.2], [-0.1, 0.1]][random.integers(5)]),
        "max_gross_exposure": (0.35, float(random.choice([1, 1.6, 3]))),
        "max_turnover": (0.3 * is_held, float(random.choice([0, 0.1, 0.5, 1]))),
    }
    if random.random() < 0.7 and offers["max_weight"][1] == 1 / count:
        offers["max_weight"] = (0.3, 3 / count)
    return {name: value for name, (chance, value) in offers.items() if random.random() < chance}


def _tight_limits(random, settings, truth):
    """A cap on risk and a floor on return, from far inside their reach to just beyond it."""
    margins = [-0.01, 1e-5, 1e-3, 0.1, 0.5, 1.0]
    if random.random() < (0.7 if settings["objective"] == "max_return" else 0.3):
        peer, is_active = Peer(truth, settings), truth.image is not None and random.random() < 0.6
        risk = peer.active if is_active else peer.total
        least = -peer.maximum(-cp.norm(risk), peer.constraints()) / PERCENT
        cap = least * (1 + random.choice(margins)) if 1e-4 < least < np.inf else 0.01
        settings["constraints"]["max_tracking_error" if is_active else "max_volatility"] = cap
    if random.random() < 0.3:
        peer = Peer(truth, settings)
        most = peer.maximum(PERCENT * peer.net, peer.constraints()) / PERCENT
        floor = most - 0.005 * random.choice(margins) if abs(most) < 1 else 0.01
        settings["min_return"] = float(floor)
