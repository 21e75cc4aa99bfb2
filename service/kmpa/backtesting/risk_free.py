"""The risk-free return of each period, and the ways in which it is commonly sent wrong."""

import numpy as np

from kmpa.backtesting.models import BacktestSettings
from kmpa.data.table import Table
from kmpa.errors import InvalidInputError
from kmpa.schema import Floats, Notice

_LIKELY_YEARLY_RATE = 0.2


def risk_free_series(table: Table, settings: BacktestSettings) -> Floats:
    periods = len(table.returns)
    if isinstance(settings.risk_free, list) and len(settings.risk_free) != periods:
        raise InvalidInputError.at(
            "/risk_free",
            f"`risk_free` has {len(settings.risk_free):,} values and the data has {periods:,} "
            "periods. Send one number, or one for each period; prices have one period fewer than "
            "rows.",
        )
    return np.full(periods, settings.risk_free, dtype=np.float64)


def risk_free_notices(table: Table, settings: BacktestSettings) -> list[Notice]:
    notices = []
    rate, per_year = float(np.mean(settings.risk_free)), settings.periods_per_year
    if per_year and per_year > 1 and rate * per_year > _LIKELY_YEARLY_RATE:
        message = (
            f"`risk_free` is per period, so {rate:.4g} means about {rate * per_year:.0%} a year. "
            f"If {rate:.4g} is the yearly rate, send {(1 + rate) ** (1 / per_year) - 1:.4g}."
        )
        notices.append(Notice(code="risk_free_looks_yearly", message=message))
    was_sorted = any(notice.code == "dates_sorted" for notice in table.notices)
    if was_sorted and isinstance(settings.risk_free, list):
        message = (
            "The rows were sorted by date, and `risk_free` was not: its first value is taken for "
            f"{table.period_name(0)}. Check that it runs oldest first."
        )
        notices.append(Notice(code="risk_free_not_sorted", message=message))
    return notices
