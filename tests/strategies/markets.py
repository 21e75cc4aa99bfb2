"""Small seeded markets, and the two public calls with the arguments that these tests use."""

import numpy as np

from kmpa.backtesting.backtest import backtest
from kmpa.portfolios.optimize import optimize


def market(periods=30, assets=8, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(0.01, 0.03, (periods, 1)) + rng.normal(0, 0.05, (periods, assets))


def decide(returns, name, **settings):
    return optimize(np.asarray(returns), strategy={"name": name, **settings})


def walk(returns, strategy, **settings):
    return backtest(returns, strategies=[strategy], include_weights=True, **settings).results[0]
