"""What a backtest takes beside the returns, matched to the table's rows and assets."""

import dataclasses

import numpy as np

from kmpa.backtesting.account import Terms
from kmpa.backtesting.options import BacktestInputs, BacktestSettings
from kmpa.data.alignment import align, require_complete
from kmpa.data.checks.rates import HIGHEST_INTEREST, yearly_rate
from kmpa.data.table import Table
from kmpa.errors import InvalidInputError
from kmpa.schema import Notice

_HIGHEST_RECORDED_INTEREST = 0.17  # A year. A series is a record, and may be of the early 1980s.
_HIGHEST_BORROWING_FEE = 0.5


def supplied_with(table: Table, inputs: BacktestInputs) -> Table:
    """A copy of the table that holds all that the strategies may know."""
    table = dataclasses.replace(table)
    if inputs.periods_per_year:
        table.calendar = dataclasses.replace(
            table.calendar, periods_per_year=inputs.periods_per_year
        )
    return table


def terms_of(table: Table, settings: BacktestSettings) -> Terms:
    if isinstance(settings.risk_free, float):
        risk_free = np.full(len(table.returns), settings.risk_free)
    else:
        risk_free = align(table, settings.risk_free, "/risk_free")
        remedy = "Give a rate for every period, carrying the last one over a holiday."
        require_complete(table, risk_free, "/risk_free", remedy)
    unpriced = np.empty((0, 0), np.bool_) if table.unpriced is None else table.unpriced
    if settings.costs is None:
        return Terms(table.returns, unpriced, risk_free, *np.empty((3, 0)))
    rates = settings.costs.rates(table.assets, "/costs")
    return Terms(table.returns, unpriced, risk_free, rates.trade, rates.impact, rates.borrow)


def first_measured(table: Table, measure_from: int | str | None) -> int:
    if measure_from is None:
        return 0
    periods = len(table.returns)
    if isinstance(measure_from, int):
        row = measure_from - 1
    else:
        row = table.calendar.first_row_from(measure_from, "/measure_from")
    if row >= periods:
        raise InvalidInputError.at(
            "/measure_from",
            f"`measure_from` is after the data, whose {periods:,} periods end with "
            f"{table.period_name(periods - 1)}. Give an earlier ISO date, or a period from 1.",
        )
    return row


def doubts_about(table: Table, settings: BacktestSettings, terms: Terms) -> list[Notice]:
    rate = float(terms.risk_free.mean())
    highest = _HIGHEST_RECORDED_INTEREST if np.ptp(terms.risk_free) else HIGHEST_INTEREST
    notices = yearly_rate("risk_free", rate, table, highest)
    if terms.borrow.any():
        fee = float(np.median(terms.borrow[terms.borrow > 0]))
        notices += yearly_rate("costs.borrow", fee, table, _HIGHEST_BORROWING_FEE)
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
