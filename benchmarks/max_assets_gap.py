"""Measure how far the search under `max_assets` ends from the best choice, found by brute force.

python -m benchmarks.max_assets_gap FOLDER
"""

import argparse
import contextlib
import itertools
from pathlib import Path

import numpy as np

import kmpa
from benchmarks import datasets
from kmpa.errors import InfeasibleError, NoPortfolioFoundError

ASSETS, PERIODS = 14, 36
NAMES = [f"asset_{number + 1}" for number in range(ASSETS)]
MANDATES = {
    "no other constraint": {},
    "long-only, at most 40% an asset": {"long_only": True, "max_weight": 0.4},
    "bounds, a group and a gross cap": {
        "min_weight": -0.2,
        "max_weight": 0.5,
        "groups": [{"assets": NAMES[:5], "min": 0.3, "max": 0.6}],
        "max_gross_exposure": 1.3,
    },
}


def objective(returns, names, strategy, **constraints):
    """The objective less τ, which every portfolio pays. Infinite if none reaches the floor."""
    strategy = {**strategy, "constraints": {**strategy["constraints"], **constraints}}
    with contextlib.suppress(InfeasibleError, NoPortfolioFoundError):
        portfolio = kmpa.optimize(returns, assets=names, strategy=strategy)
        if portfolio.expected_return >= strategy["min_return"] - 1e-12:
            return portfolio.solver.objective - strategy["tau"]
    return np.inf


def brute_force(returns, strategy, cap):
    """Solve on every choice of `cap` assets."""

    def among(columns):
        names = [NAMES[column] for column in columns]
        groups = [
            {**group, "assets": [name for name in group["assets"] if name in names]}
            for group in strategy["constraints"].get("groups", [])
        ]
        if not all(group["assets"] for group in groups):  # Each group has a positive minimum.
            return np.inf
        # With relax, a choice that misses the floor is told apart without a costly explanation.
        settings = {**strategy, "if_unreachable": "relax"}
        return objective(returns[:, columns], names, settings, groups=groups)

    return min(map(among, itertools.combinations(range(ASSETS), cap)))


def gaps(sets, constraints, cases):
    """Relative gaps on seeded cases in which the cap binds and some choice is feasible."""
    rng, found = np.random.default_rng(0), []
    while len(found) < cases:
        relatives = sets[rng.integers(len(sets))]
        end, columns = rng.integers(PERIODS, len(relatives)), rng.permutation(relatives.shape[1])
        returns = relatives[end - PERIODS : end, columns[:ASSETS]] - 1
        floor = float(np.quantile(returns.mean(axis=0), rng.uniform(0.3, 0.8)))
        tau, cap = float(rng.choice([0, 1e-4, 1e-3])), int(rng.integers(3, 6))
        strategy = {"tau": tau, "min_return": floor, "constraints": constraints}
        ours = objective(returns, NAMES, strategy, max_assets=cap)
        binds = ours > objective(returns, NAMES, strategy)
        if binds and (best := brute_force(returns, strategy, cap)) < np.inf:
            found.append(ours / best - 1)
    return np.array(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="holds the six data sets, as .csv or .mat files")
    parser.add_argument("--cases", type=int, default=100, help="for each mandate")
    arguments = parser.parse_args()
    sets = [datasets.price_relatives(arguments.folder, name) for name in datasets.NAMES]

    print("| Mandate | Best choice found | Nothing found | Mean gap | Worst gap |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for title, constraints in MANDATES.items():
        found = gaps(sets, constraints, arguments.cases)
        finite = found[np.isfinite(found)].clip(min=0)
        print(
            f"| {title} | {np.sum(found <= 1e-8)} of {len(found)} | {len(found) - len(finite)} "
            f"| {finite.mean():.3%} | {finite.max():.2%} |"
        )


if __name__ == "__main__":
    main()
