"""Seeded mandates: loose, only just feasible, redundant, fixing weights, and impossible."""

import numpy as np

from tests import reference
from tests.strategies.mean_variance.outside import Case


def synthetic_window(rng):
    periods, assets = rng.choice([6, 18, 60]), rng.choice([2, 5, 12, 30])
    market = rng.normal(0.008, 0.04, (periods, 1)) * rng.uniform(0.5, 1.5, assets)
    returns = market + rng.normal(0.002, 0.03, (periods, assets))
    if assets > 2 and rng.random() < 0.15:
        returns[:, 1] = returns[:, 0]
    if rng.random() < 0.15:
        returns[:, -1] = 0.001
    return returns * rng.choice([1.0, 1.0, 0.1])


def real_window(rng):
    relatives = reference.price_relatives(rng.choice(reference.DATA_SETS))
    end = rng.integers(18, len(relatives))
    return relatives[end - 18 : end] - 1


def random_case(seed, window=synthetic_window):
    """Limits are drawn around one portfolio. A negative margin may make them conflict."""
    rng = np.random.default_rng(seed)
    returns = window(rng)
    count = returns.shape[1]
    margins = [[0.0, 1e-7], [0.0, 0.02, 0.2], [0.05, 0.3], [-0.3, -0.02, 0.0, 0.1]][seed % 4]
    shorts = rng.choice([0.0, 0.3])
    inside = (1 + shorts) * _on_simplex(rng, count) - shorts * _on_simplex(rng, count)
    case = Case(returns, {}, _on_simplex(rng, count) * rng.choice([1.0, 1.0, 0.9]))

    def margin():
        return float(rng.choice(margins))

    limits = _bounds(rng, case.assets, inside, margin)
    if shorts == 0 and rng.random() < 0.5:
        limits["long_only"] = True
    if rng.random() < 0.6:
        limits["groups"] = _groups(rng, case.assets, inside, margin)
    if rng.random() < 0.5:
        limits["max_gross_exposure"] = np.abs(inside).sum() + margin()
    if rng.random() < 0.5:
        limits["max_turnover"] = max(np.abs(inside - case.current).sum() + 3 * margin(), 0.0)
    means = returns.mean(axis=0)
    ambition = rng.choice([0.0, 0.0, 0.3, -1.5]) if seed % 2 else 0.0
    level = float(means @ inside + ambition * np.ptp(means))
    floor = level - margin() * float(np.ptp(means))
    case.strategy = {
        "tau": float(rng.choice([0.0, 1e-4, 0.01, 1.0])),
        "turnover_penalty": float(rng.choice([0.0, 0.0, 1e-4, 0.01])),
        "constraints": limits,
    }
    if rng.random() < 0.25:
        case.strategy |= {"name": "ssmp", "target_return": level}
    else:
        case.strategy |= {"min_return": floor, "max_return": floor + float(np.ptp(means))}
    return case


def _on_simplex(rng, count):
    weights = rng.dirichlet(np.ones(count)) * (rng.random(count) < rng.choice([0.4, 1.0]))
    return weights / weights.sum() if weights.any() else np.full(count, 1 / count)


def _bounds(rng, assets, inside, margin):
    limits = {}
    some = np.flatnonzero(rng.random(len(assets)) < rng.choice([0.3, 1.0])).tolist() or [0]
    for field, sign, extreme in (("min_weight", -1, min), ("max_weight", 1, max)):
        form = rng.choice(["none", "number", "map"])
        if form == "number":
            limits[field] = extreme(inside) + sign * margin() / 2
        elif form == "map":  # With no margin on either side, this fixes a weight.
            limits[field] = {assets[i]: inside[i] + sign * margin() / len(assets) for i in some}
    return limits


def _groups(rng, assets, inside, margin):
    groups = []
    for number in range(rng.integers(1, 6)):
        members = np.flatnonzero(rng.random(len(assets)) < rng.choice([0.3, 0.5, 1.0]))
        members = members if len(members) else np.array([0])
        group = {"name": f"g{number}", "assets": [assets[i] for i in members]}
        for side, sign in (("min", -1), ("max", 1)):
            if rng.random() < 0.7:
                group[side] = inside[members].sum() + sign * margin()
        groups += [group] * rng.choice([1, 1, 1, 2])
    return groups
