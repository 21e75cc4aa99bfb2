"""ISO dates: their order, and the frequency that follows from them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from kmpa.errors import InvalidInputError
from kmpa.schema import Floats, Indices, Notice
from kmpa.wording import quoted

_ISO = re.compile(r"\d{4}(-\d\d(-\d\d([T ]\d\d[\d:.]{0,16}(Z|[+-][\d:]{2,5})?)?)?)?", re.ASCII)
_EPOCH, _UTC_EPOCH = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_SATURDAY = 2  # Days from the epoch, a Thursday.


class Frequency(NamedTuple):
    name: str
    periods_per_year: float | None
    shortest_step: float  # In days, as are the next two.
    longest_step: float
    hole: float  # A step longer than this is more than a holiday.


_DAILY = Frequency("daily", 252.0, 0.9, 4.1, 14)
_FREQUENCIES = (
    Frequency("intraday", None, 0, 0.9, np.inf),  # Trading hours differ, so a year is unknown.
    _DAILY,
    Frequency("weekly", 52.0, 4.9, 10, 20),
    Frequency("fortnightly", 26.0, 12, 16.5, 27),
    Frequency("monthly", 12.0, 25, 36, 50),
    Frequency("quarterly", 4.0, 84, 98, 150),
    Frequency("half-yearly", 2.0, 175, 190, 300),
    Frequency("annual", 1.0, 355, 375, 600),
)


@dataclass(slots=True)
class Timeline:
    dates: tuple[str, ...]  # Oldest first.
    order: Indices | None  # The rows that put the data in that order. None if it already is.
    frequency: Frequency | None
    notices: tuple[Notice, ...]


def timeline_of(dates: Sequence[str]) -> Timeline:
    days = days_since_epoch(dates)
    order, notices = None, []
    if (np.diff(days) <= 0).any():
        order = np.argsort(days, kind="stable")
        days, dates = days[order], [dates[row] for row in order]
        _refuse_repeats(days, dates, order)
        message = f"The rows were not oldest first, so they were sorted: {dates[0]} to {dates[-1]}."
        notices.append(Notice(code="dates_sorted", message=message))
    frequency = frequency_of(days)
    if frequency is not None:
        notices.extend(_holes(days, dates, frequency))
    return Timeline(tuple(dates), order, frequency, tuple(notices))


def is_iso(text: object) -> bool:
    return isinstance(text, str) and _ISO.fullmatch(text) is not None


def moment_of(text: str) -> datetime | None:
    """When an ISO year, month, day or timestamp begins. None if the text is no such thing."""
    if not is_iso(text):
        return None
    try:
        return datetime.fromisoformat(text + "-01-01"[len(text) - 4 :])
    except ValueError:
        return None


def days_since_epoch(dates: Sequence[str]) -> Floats:
    days = np.empty(len(dates))
    epoch = None
    for row, text in enumerate(dates):
        moment = moment_of(text)
        if moment is None:
            raise InvalidInputError.at(
                f"/dates/{row}",
                f"The date of row {row + 1}, {quoted(text)}, is not an ISO date. Write a day"
                " (2024-01-31), a month (2024-01) or a timestamp (2024-01-31T16:00:00Z).",
            )
        epoch = epoch or (_UTC_EPOCH if moment.tzinfo else _EPOCH)
        if (moment.tzinfo is None) != (epoch.tzinfo is None):
            raise InvalidInputError.at(
                f"/dates/{row}",
                f"Of the dates {dates[0]} and {text} (row {row + 1}), only one has a time zone."
                " Give one to every date or to none.",
            )
        days[row] = (moment - epoch).total_seconds() / 86_400
    return days


def frequency_of(days: Floats) -> Frequency | None:
    """The frequency that three steps in four keep to, if there is one."""
    steps = np.diff(days)
    for frequency in _FREQUENCIES:
        fitting = (steps >= frequency.shortest_step) & (steps < frequency.longest_step)
        if steps.size and np.count_nonzero(fitting) >= 0.75 * steps.size:
            return _kind_of_daily(days, steps) if frequency is _DAILY else frequency
    return None


def _kind_of_daily(days: Floats, steps: Floats) -> Frequency | None:
    """252 days a year, or 365 for a market that never closes. Every other day is neither."""
    if steps.size > 4 and np.median(steps) > 1.5:
        return None
    weekend = (np.floor(days) - _SATURDAY) % 7 < 2
    return _DAILY._replace(periods_per_year=365.0) if weekend.mean() > 0.22 else _DAILY


def _refuse_repeats(days: Floats, dates: Sequence[str], order: Indices) -> None:
    repeats = np.flatnonzero(np.diff(days) == 0)
    if repeats.size:
        first, second = order[repeats[0]], order[repeats[0] + 1]
        raise InvalidInputError.at(
            f"/dates/{second}",
            f"The date {dates[repeats[0]]} is repeated, in rows {first + 1} and {second + 1}."
            " Keep one row for each date.",
        )


def _holes(days: Floats, dates: Sequence[str], frequency: Frequency) -> list[Notice]:
    holes = np.flatnonzero(np.diff(days) > frequency.hole)
    if not holes.size:
        return []
    more = f" (and in {holes.size - 1:,} more places)" if holes.size > 1 else ""
    message = (
        f"The dates are {frequency.name}, but jump from {dates[holes[0]]} to"
        f" {dates[holes[0] + 1]}{more}. Each row counts as one period; add any missing rows."
    )
    return [Notice(code="missing_periods", message=message)]
