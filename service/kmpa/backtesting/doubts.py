"""Settings of a backtest that are valid, but are probably not what was meant."""

import numpy as np

from kmpa.backtesting.account import Terms
from kmpa.backtesting.options import BacktestSettings
from kmpa.data.checks.rates import HIGHEST_BORROWING_FEE, HIGHEST_INTEREST, yearly_rate
from kmpa.data.table import Table
from kmpa.data.time.calendar import Calendar
from kmpa.schema import Floats, Notice
from kmpa.strategies.base import Strategy
from kmpa.strategies.mean_variance.settings import MeanVariance
from kmpa.wording import percent

_HIGHEST_RECORDED_INTEREST = 0.17  # A year. A series is a record, and may be of the early 1980s.
_HIGHEST_LEVERAGE = 50


def doubts_about(table: Table, settings: BacktestSettings, terms: Terms) -> list[Notice]:
    rate = float(terms.risk_free.mean())
    highest = _HIGHEST_RECORDED_INTEREST if np.ptp(terms.risk_free) else HIGHEST_INTEREST
    notices = yearly_rate("risk_free", rate, table.calendar, highest, table.returns)
    if terms.borrow.any():
        fee = float(np.median(terms.borrow[terms.borrow > 0]))
        notices += yearly_rate("costs.borrow", fee, table.calendar, HIGHEST_BORROWING_FEE)
    if table.target_weights is not None:
        notices += _weights_in_percent(table.target_weights)
    was_sorted = any(notice.code == "dates_sorted" for notice in table.notices)
    if was_sorted and isinstance(settings.risk_free, list):
        message = (
            "The rows were sorted by date, and `risk_free` with them. Check that it was sent in "
            "the order of the rows, or send it as a map by date."
        )
        notices.append(Notice(code="risk_free_sorted", message=message))
    if settings.costs is not None and settings.costs.horizon != 1:
        message = (
            "A backtest charges each trade in full when it is made, so its `costs.horizon` has no "
            "effect. To have a strategy weigh costs over a horizon, give it `costs` of its own."
        )
        notices.append(Notice(code="horizon_unused", message=message))
    return notices


def short_window(given: Strategy, used: Strategy, calendar: Calendar) -> list[Notice]:
    """The default window of the mean-variance strategies is meant for months."""
    year = calendar.periods_per_year or 0
    if not isinstance(given, MeanVariance) or given.looks_back_years or year <= 12:
        return []
    if given.window is not None or used.window != given.default_window:
        return []
    message = (
        f"The default `window` of {used.window} periods is meant for months. With {year:,g} periods"
        f' a year it is too short to estimate from. Set `window`, say to "{used.window}m", and'
        ' `min_history` to "5m".'
    )
    return [Notice(code="short_window", message=message)]


def _weights_in_percent(targets: Floats) -> list[Notice]:
    if (gross := float(np.nansum(np.abs(targets), axis=1).max())) < _HIGHEST_LEVERAGE:
        return []
    message = (
        f"Weights are fractions, so a row of `target_weights` holds {percent(gross, 4)} of wealth. "
        "If 20 means 20%, divide by 100."
    )
    return [Notice(code="weights_look_like_percent", message=message)]
