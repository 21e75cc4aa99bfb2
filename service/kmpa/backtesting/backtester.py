"""The data, the settings and the market: all that the strategies of one request share."""

from typing import Any

from kmpa.backtesting.average import Average, Trial, quietly
from kmpa.backtesting.metrics import Yardstick, net_growth
from kmpa.backtesting.models import BacktestSettings
from kmpa.backtesting.risk_free import risk_free_notices, risk_free_series
from kmpa.backtesting.walk import walk_forward
from kmpa.data.table import Table
from kmpa.job import Job
from kmpa.strategies.base import Strategy
from kmpa.strategies.market import Market


class Backtester:
    """Backtests one strategy at a time. Threads may share it."""

    @quietly
    def __init__(self, table: Table, options: BacktestSettings, job: Job) -> None:
        settings = {name: getattr(options, name) for name in BacktestSettings.model_fields}
        settings["periods_per_year"] = options.periods_per_year or table.periods_per_year
        self.table = table
        self.settings = BacktestSettings.model_construct(**settings)
        risk_free = risk_free_series(table, self.settings)
        market, _ = walk_forward(self.fill_in(Market()), table, 1, False, job.part())
        self.yardstick = Yardstick(net_growth(market, options.round_trip_cost) - 1, risk_free)

    def fill_in(self, strategy: Strategy) -> Strategy:
        """A strategy's settings as they are used here, defaults included."""
        return strategy.for_backtest().under_conventions(self.settings.conventions)

    def describe(self) -> dict[str, Any]:
        """The fields of a `Study`."""
        return {
            "assets": self.table.assets,
            "dates": self.table.dates,
            "settings": self.settings,
            "warnings": [*self.table.notices, *risk_free_notices(self.table, self.settings)],
        }

    def run(self, strategy: Strategy, job: Job) -> Trial:
        strategy = self.fill_in(strategy)
        runs = strategy.runs_to_average()
        every, keep_weights = self.settings.rebalance_every, self.settings.include_weights
        average = Average(self.table, self.settings, self.yardstick, len(runs))
        for index, run in enumerate(runs):
            part = share_of(job, index, len(runs))
            average.add(*walk_forward(run, self.table, every, keep_weights, part), job)
        return average.to_trial(strategy)


def share_of(job: Job, index: int, count: int) -> Job:
    """The job of one of `count` equal pieces of work that are done in turn."""
    return job.part(lambda fraction: job.report((index + fraction) / count))
