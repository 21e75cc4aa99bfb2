"""Who is compared with whom in a backtest's report."""

from collections.abc import Sequence

import numpy as np

from kmpa.backtesting.models import Backtest, BacktestResult
from kmpa.reports import charts
from kmpa.reports.disclosures import name_of
from kmpa.reports.formats import Horizon
from kmpa.reports.histories import Drawn
from kmpa.reports.metrics import Columns

_BASELINES = ("market", "equal_weight")


class Comparison:
    """The lead is the first strategy that is no baseline. The reference is what it must beat:
    the benchmark, or else the market."""

    def __init__(self, backtest: Backtest) -> None:
        results = backtest.results
        benchmark = next(
            (r for r in results if r.label == getattr(backtest, "benchmark", None)), None
        )
        strategies = [result for result in results if result is not benchmark]
        lead = next((r for r in strategies if r.strategy.name not in _BASELINES), strategies[0])
        markets = (r for r in strategies if r.strategy.name == "market" and r is not lead)
        reference = benchmark or next(markets, None)

        coloured = [lead, *(r for r in results if r is not lead and r is not reference)]
        pens = {result.label: charts.Pen.number(index) for index, result in enumerate(coloured)}
        drawn = {
            r.label: Drawn(r, name_of(r.strategy, r.label), pens.get(r.label, charts.REFERENCE))
            for r in results
        }
        self.backtest = backtest
        self.everyone: Sequence[Drawn] = list(drawn.values())
        self.lead = drawn[lead.label]
        self.reference = drawn[reference.label] if reference else None
        self.benchmark = self.reference if benchmark else None
        self.pair = [self.lead, self.reference] if self.reference else [self.lead]
        self.horizon = Horizon(backtest.settings.periods_per_year)
        self.columns = Columns(self.horizon)
        dates = backtest.dates
        self.days = np.array([date[:10] for date in dates], "datetime64[D]") if dates else None

    def when(self, row: int) -> str:
        return self.backtest.dates[row] if self.backtest.dates else f"period {row + 1:,}"

    def active_return(self, result: BacktestResult) -> float | None:
        """A result's return less the reference's, both as the report shows them."""
        ours = self.columns.growth.of(result.metrics)
        theirs = self.columns.growth.of(self.reference.result.metrics if self.reference else None)
        return None if ours is None or theirs is None else ours - theirs
