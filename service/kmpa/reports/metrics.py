"""The metrics as table columns, for the reports and the command line alike."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from kmpa.backtesting.models import Metrics
from kmpa.reports import formats
from kmpa.reports.document import Tabulation


class Column(NamedTuple):
    heading: str
    field: str
    format: Callable[[float | None], str]
    yearly: bool = False  # The field is one of `annualized`.

    def value(self, metrics: Metrics | None) -> float | None:
        source = metrics and (metrics.annualized if self.yearly else metrics)
        return None if source is None else getattr(source, self.field)

    def text(self, metrics: Metrics | None) -> str:
        return self.format(self.value(metrics))


def _ratio(value: float | None) -> str:
    return formats.number(value, 3)


WEALTH = Column("Final wealth", "final_wealth", formats.wealth)
DRAWDOWN = Column("Worst drawdown", "max_drawdown", formats.percent)
TURNOVER = Column("Turnover a period", "mean_turnover", formats.percent)
EXPOSURE = Column("Peak gross exposure", "max_gross_exposure", formats.number)
SHARPE = Column("Sharpe a period", "sharpe", _ratio)
SHARPE_TEST = Column("Sharpe gap, p", "sharpe_difference_p_value", formats.p_value)
_MEAN = Column("Mean return a period", "mean_return", formats.small_percent)
_VOLATILITY = Column("Volatility a period", "volatility", formats.small_percent)

PER_YEAR = (
    Column("Return a year", "return_", formats.percent, yearly=True),
    Column("Volatility a year", "volatility", formats.percent, yearly=True),
    Column("Sharpe a year", "sharpe", formats.number, yearly=True),
)
CALMAR = Column("Calmar", "calmar", formats.number, yearly=True)
PER_PERIOD = (_MEAN, _VOLATILITY, SHARPE)
RISK = (
    Column("Sortino", "sortino", _ratio),
    Column("Mean loss, worst 5%", "cvar_95", formats.small_percent),
    TURNOVER,
    EXPOSURE,
)
EVIDENCE = (
    Column("Beta", "beta", formats.number),
    Column("Alpha a period", "alpha", formats.small_percent),
    Column("Alpha, p", "alpha_p_value", formats.p_value),
    SHARPE_TEST,
    Column("Probabilistic Sharpe", "probabilistic_sharpe", formats.confidence),
)


def headline(metrics: Metrics | None) -> tuple[Column, ...]:
    """Wealth, return, volatility, Sharpe and drawdown; by the year, if its length is known."""
    return (WEALTH, *(PER_YEAR if metrics and metrics.annualized else PER_PERIOD), DRAWDOWN)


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
