"""The metrics as table columns: by the year if its length is known, and otherwise by the period."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from kmpa.backtesting.models import Metrics
from kmpa.reports import formats
from kmpa.reports.document import Tabulation
from kmpa.reports.formats import Horizon


class Column(NamedTuple):
    heading: str
    value: Callable[[Metrics], float | None]
    format: Callable[[float | None], str]

    def of(self, metrics: Metrics | None) -> float | None:
        return None if metrics is None else self.value(metrics)

    def text(self, metrics: Metrics | None) -> str:
        return self.format(self.of(metrics))


class Columns:
    def __init__(self, horizon: Horizon) -> None:
        per, rate, ratio = horizon.words, horizon.percent, horizon.ratio
        linear, root = horizon.linear, horizon.root
        self.wealth = Column("Final wealth", lambda m: m.final_wealth, formats.wealth)
        self.growth = Column(
            "Return a year" if horizon.periods_per_year else "Mean return a period",
            lambda m: m.annualized.return_ if m.annualized else m.mean_return,
            rate,
        )
        self.volatility = Column(f"Volatility {per}", lambda m: root(m.volatility), rate)
        self.sharpe = Column(f"Sharpe {per}", lambda m: root(m.sharpe), ratio)
        self.sortino = Column(f"Sortino {per}", lambda m: root(m.sortino), ratio)
        self.drawdown = Column("Worst drawdown", lambda m: m.max_drawdown, formats.percent)
        self.calmar = Column(
            "Calmar", lambda m: m.annualized.calmar if m.annualized else None, formats.number
        )
        self.tail = Column(
            f"Mean loss, worst 5% of {horizon.period}s", lambda m: m.cvar_95, formats.small_percent
        )
        self.turnover = Column(
            f"Turnover {per}", lambda m: linear(m.mean_turnover), formats.whole_percent
        )
        self.exposure = Column(
            "Peak gross exposure", lambda m: m.max_gross_exposure, formats.whole_percent
        )
        self.beta = Column("Beta", lambda m: m.beta, formats.number)
        self.alpha = Column(f"Alpha {per}", lambda m: linear(m.alpha), rate)
        self.tracking_error = Column(
            f"Tracking error {per}", lambda m: root(m.tracking_error), rate
        )
        self.information_ratio = Column(
            f"Information ratio {per}", lambda m: root(m.information_ratio), ratio
        )
        self.tests = (
            Column("Alpha, p", lambda m: m.alpha_p_value, formats.p_value),
            Column("Sharpe gap, p", lambda m: m.sharpe_difference_p_value, formats.p_value),
        )
        self.confidence = Column(
            "Probabilistic Sharpe", lambda m: m.probabilistic_sharpe, formats.confidence
        )
        self.headline = (self.wealth, self.growth, self.volatility, self.sharpe, self.drawdown)


def metrics_grid(
    rows: Sequence[tuple[str, Metrics | None]],
    columns: Sequence[Column],
    first_heading: str = "Strategy",
    title: str = "",
    note: str = "",
) -> Tabulation:
    headings = [first_heading, *(column.heading for column in columns)]
    cells = [[name, *(column.text(metrics) for column in columns)] for name, metrics in rows]
    return Tabulation(headings, cells, title, note)
