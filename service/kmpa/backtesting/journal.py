"""What happened in which period of a backtest: solver statuses and warnings."""

from collections import defaultdict
from dataclasses import dataclass
from typing import get_args

import numpy as np

from kmpa.backtesting.models import RecurringNotice, SkippedRebalance
from kmpa.data.table import Table
from kmpa.notices import in_order
from kmpa.schema import Flags, Indices, Notice
from kmpa.strategies.decision import Status


@dataclass(slots=True)
class _Warning:
    notice: Notice  # As worded in its first period.
    first: int
    raised: Flags


class Journal:
    def __init__(self, table: Table) -> None:
        self._table = table
        periods = len(table.returns)
        # By a solver's status or an error's code: how many runs ended each period that way.
        self._outcomes: dict[str, Indices] = defaultdict(lambda: np.zeros(periods, np.int64))
        self._warnings: dict[str, _Warning] = {}

    def count(self, outcome: str, periods: int | Indices) -> None:
        self._outcomes[outcome][periods] += 1

    def warn(self, notice: Notice, periods: int | Indices) -> None:
        """Note a warning that is worded for the first of these periods."""
        if not isinstance(periods, int) and len(periods) == 0:
            return
        first = periods if isinstance(periods, int) else int(periods[0])
        warning = self._warnings.get(notice.code)
        if warning is None:
            raised = np.zeros(len(self._table.returns), np.bool_)
            warning = self._warnings[notice.code] = _Warning(notice, first, raised)
        elif first < warning.first:
            warning.notice, warning.first = notice, first
        warning.raised[periods] = True

    def absorb(self, other: "Journal", end: int) -> None:
        """Add what another run noted before period `end`."""
        for outcome, counts in other._outcomes.items():
            self._outcomes[outcome][:end] += counts[:end]
        for warning in other._warnings.values():
            self.warn(warning.notice, np.flatnonzero(warning.raised[:end]))

    def outcome_counts(self, start: int) -> dict[str, int]:
        totals = {name: int(counts[start:].sum()) for name, counts in self._outcomes.items()}
        return {name: total for name, total in sorted(totals.items()) if total}

    def skipped_rebalances(self) -> list[SkippedRebalance]:
        skipped = sorted(
            (int(period), outcome)
            for outcome, counts in self._outcomes.items()
            if outcome not in get_args(Status)
            for period in np.flatnonzero(counts)
        )
        return [
            SkippedRebalance(period=period + 1, date=self._date(period), code=code)
            for period, code in skipped
        ]

    def warnings(self) -> list[RecurringNotice]:
        return in_order(
            RecurringNotice(
                code=code,
                message=warning.notice.message,
                count=int(np.count_nonzero(warning.raised)),
                first_period=warning.first + 1,
                first_date=self._date(warning.first),
            )
            for code, warning in sorted(self._warnings.items(), key=lambda w: (w[1].first, w[0]))
        )

    def _date(self, period: int) -> str | None:
        return self._table.dates[period] if self._table.dates else None
