"""Who is compared with whom in a backtest's report."""

from collections.abc import Callable

import numpy as np

from kmpa.backtesting.models import Backtest
from kmpa.reports import charts
from kmpa.reports.disclosures import title_of, warning_facts
from kmpa.reports.document import Fact
from kmpa.reports.formats import Horizon
from kmpa.reports.histories import Drawn
from kmpa.reports.metrics import Columns
from kmpa.strategies.base import Strategy

_BASELINES = ("market", "equal_weight")


class Comparison:
    """The lead is the first strategy that is no baseline. The reference is what it must beat:
    the benchmark, or else the market."""

    def __init__(
        self, backtest: Backtest, name_of: Callable[[Strategy, str], str] = title_of
    ) -> None:
        results = backtest.results
        benchmark = next((r for r in results if r.label == backtest.benchmark), None)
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
        self.everyone = list(drawn.values())
        self.strategies = [drawn[result.label] for result in strategies]
        self.lead = drawn[lead.label]
        self.reference = drawn[reference.label] if reference else None
        self.benchmark = self.reference if benchmark else None
        self.pair = [self.lead, self.reference] if self.reference else [self.lead]
        self.horizon = Horizon(backtest.settings.periods_per_year)
        self.columns = Columns(self.horizon)
        dates = backtest.dates
        self.days = np.array([date[:10] for date in dates], "datetime64[D]") if dates else None

    def when(self, row: int) -> str:
        """A row of the measured periods, by its date or its number."""
        dates, first = self.backtest.dates, self.backtest.first_period or 1
        return dates[row] if dates else f"period {first + row:,}"

    def warnings(self) -> list[Fact]:
        """The data's, then the lead's, then those of the others."""
        ordered = sorted(self.everyone, key=lambda one: one is not self.lead)
        return warning_facts(self.backtest.warnings, [(one.name, one.result) for one in ordered])
