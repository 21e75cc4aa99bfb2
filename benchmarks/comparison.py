"""Backtest every strategy on ten markets, after costs, and print the tables in Markdown.

The folder holds the paper's six data sets, and in `sets/` the four files of `OTHER_SETS`: simple
returns, with a header and a first column of dates or numbers. docs/comparison.md names their
sources. skfolio's 20 stocks, on which nothing was chosen, are reported apart.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np

import kmpa
from benchmarks import datasets
from benchmarks.markdown import table
from kmpa.backtesting.significance import sharpe_difference_p_value
from kmpa.strategies.registry import STRATEGIES

OTHER_SETS = {"french_ind17": 12, "bruni_dowjones": 52, "bruni_ftse100": 52, "olps_nyse_o": 252}
HELD_OUT = "20 stocks"
ROUND_TRIP = 0.002
YEARS_UNMEASURED = 3
LEVEL = 0.05
CONTENDERS = {name: {"name": name} for name in STRATEGIES} | {
    "mpaerl, paper solver": {"name": "mpaerl", "solver": "paper"},
    "mpaerl, long-only": {"name": "mpaerl", "constraints": {"long_only": True}},
}
BY_MARKET = ("equal_weight", "diversified", "risk_parity", "hrp", "min_cvar", "mpaerl")


class Market(NamedTuple):
    returns: np.ndarray
    per_year: int


class Outcome(NamedTuple):
    sharpe: float  # This and the next two are for a year.
    growth: float
    turnover: float
    drawdown: float
    returns: np.ndarray  # After costs. They end early if all wealth was lost.


def markets(folder):
    found = {
        name: Market(datasets.price_relatives(folder, name) - 1, 12) for name in datasets.NAMES
    }
    for name, per_year in OTHER_SETS.items():
        if not (path := folder / "sets" / f"{name}.csv").is_file():
            raise SystemExit(f"{path} is missing. docs/comparison.md says where it is from.")
        cells = np.loadtxt(path, delimiter=",", skiprows=1, dtype=str)
        found[name] = Market(cells[:, 1:].astype(float), per_year)
    return found


def held_out_market():
    from skfolio.datasets import load_sp500_dataset

    prices = load_sp500_dataset().to_numpy()
    return Market(prices[1:] / prices[:-1] - 1, 252)


def outcome(strategy, market):
    (result,) = kmpa.backtest(
        market.returns,
        periods_per_year=market.per_year,
        strategies=[strategy],
        rebalance_every="monthly",
        round_trip_cost=ROUND_TRIP,
        measure_from=YEARS_UNMEASURED * market.per_year + 1,
    ).results
    metrics, wealth = result.metrics, np.append(1.0, result.wealth)
    before = wealth[:-1][wealth[:-1] > 0]
    return Outcome(
        sharpe=np.nan if metrics.annualized.sharpe is None else metrics.annualized.sharpe,
        growth=-1.0 if result.ruin_period else metrics.annualized.return_,
        turnover=metrics.mean_turnover * market.per_year,
        drawdown=1.0 if result.ruin_period else metrics.max_drawdown,
        returns=wealth[1 : len(before) + 1] / before - 1,
    )


def p_value(ours, equal):
    """Of a Sharpe ratio this far from that of equal weights, over the periods that both have."""
    if ours is equal:
        return np.nan
    return sharpe_difference_p_value(ours.returns, equal.returns[: len(ours.returns)])


def summary(outcomes, names):
    """A row for each strategy, best first: its means, and its record against 1/N."""
    rows = []
    for label, own in outcomes.items():
        pairs = [(own[name], outcomes["equal_weight"][name]) for name in names]
        sharpe, growth, turnover, drawdown = np.mean([ours[:4] for ours, _ in pairs], axis=0)
        ahead = np.array([ours.sharpe > equal.sharpe for ours, equal in pairs])
        is_clear = np.array([p_value(*pair) < LEVEL for pair in pairs])
        row = {
            "Strategy": _shown(label),
            "Sharpe ratio": "–" if np.isnan(sharpe) else f"{sharpe:.3f}",
            "Growth": f"{growth:.1%}",
            "Turnover": f"{turnover:.1f}",
            "Drawdown": f"{drawdown:.0%}",
            "Ahead of 1/N": ahead.sum(),
            "Significantly ahead": (ahead & is_clear).sum(),
            "Significantly behind": (~ahead & is_clear).sum(),
            "Ruined": sum(ours.growth == -1 for ours, _ in pairs),
        }
        rows.append((np.nan_to_num(-sharpe, nan=np.inf), row))
    return table([row for _, row in sorted(rows, key=lambda pair: pair[0])])


def by_market(outcomes, everywhere):
    """Sharpe ratios, each with the p-value of its difference from 1/N's."""
    rows = []
    for name, (returns, per_year) in everywhere.items():
        years = len(returns) / per_year - YEARS_UNMEASURED
        row = {"Market": name, "Assets": returns.shape[1], "Years": f"{years:.0f}"}
        for label in (label for label in BY_MARKET if label in outcomes):
            ours = outcomes[label][name]
            chance = p_value(ours, outcomes["equal_weight"][name])
            row[_shown(label)] = f"{ours.sharpe:.2f}" + f" ({chance:.3f})" * (not np.isnan(chance))
        rows.append(row)
    return table(rows)


def _shown(label):
    name, _, variant = label.partition(",")
    variant = " (reconstruction)" if name.startswith("mcfps") else variant and f",{variant}"
    return f"`{name}`{variant}"


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.comparison", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the paper's data, and sets/")
    parser.add_argument("--only", choices=CONTENDERS, action="append", help="default: all")
    arguments = parser.parse_args()
    ten = markets(arguments.folder)
    everywhere = ten | {HELD_OUT: held_out_market()}
    outcomes = {
        label: {name: outcome(CONTENDERS[label], market) for name, market in everywhere.items()}
        for label in dict.fromkeys(["equal_weight", *(arguments.only or CONTENDERS)])
    }
    print(summary(outcomes, list(ten)), by_market(outcomes, everywhere), sep="\n")


if __name__ == "__main__":
    main()
