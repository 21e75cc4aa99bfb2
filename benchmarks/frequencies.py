"""The default `mpaerl` on days and weeks, and on the same data compounded to months.

It always takes skfolio's 20 stocks. Name further files of simple returns, whose first column is
ignored, each with its periods in a year: `python -m benchmarks.frequencies weeks.csv=52`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from skfolio.datasets import load_sp500_dataset

import kmpa
from benchmarks.markdown import table


def row(name, **data):
    portfolio = kmpa.optimize(**data)
    metrics = kmpa.backtest(**data, strategies=["mpaerl"]).results[0].metrics
    return {
        "Data": name,
        "One portfolio: gross exposure": f"{portfolio.gross_exposure:.2f}",
        "Its volatility": f"{portfolio.annualized.volatility:.0%}",
        "Backtest: return": f"{metrics.annualized.return_:.1%}",
        "Volatility": f"{metrics.annualized.volatility:.0%}",
        "Most gross exposure": f"{metrics.max_gross_exposure:.1f}",
    }


def rows(files):
    stocks = load_sp500_dataset()["2015":]
    for name, rule in (("days", "B"), ("weeks", "W-FRI"), ("months", "ME")):
        yield row(f"20 stocks from 2015, {name}", prices=stocks.resample(rule).last().dropna())
    for path, _, per_year in (file.rpartition("=") for file in files):
        returns, name = pd.read_csv(path, index_col=0).to_numpy(), f"`{Path(path).stem}`"
        yield row(f"{name}, {per_year} a year", returns=returns, periods_per_year=int(per_year))
        months = np.arange(len(returns)) * 12 // int(per_year)
        monthly = pd.DataFrame(1 + returns).groupby(months).prod().to_numpy() - 1
        yield row(f"{name}, months", returns=monthly, periods_per_year=12)


if __name__ == "__main__":
    print(table(list(rows(sys.argv[1:]))))
