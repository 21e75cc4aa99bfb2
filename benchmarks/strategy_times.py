"""Time each strategy's backtest of FF100, and all of them in one call."""

import timeit

import kmpa
from benchmarks import datasets
from benchmarks.markdown import duration, table
from kmpa.strategies.registry import STRATEGIES


def report(folder, _out):
    relatives = datasets.price_relatives(folder, "FF100")

    def timed(names):
        timer = timeit.Timer(lambda: kmpa.backtest(price_relatives=relatives, strategies=names))
        return duration(min(timer.repeat(3, number=1)))

    rows = [{"Strategy": f"`{name}`", "Time": timed([name])} for name in STRATEGIES]
    return table([*rows, {"Strategy": "All in one call", "Time": timed(list(STRATEGIES))}])
