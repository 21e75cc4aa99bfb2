"""Prices that were filled forward or back. They look riskless, so an optimiser buys them."""

import numpy as np

from kmpa.data.table import Table
from kmpa.schema import Flags, Notice
from kmpa.wording import quoted

SHORTEST_RUN = 6
_CHANCE = 1e-9  # Of such a run, given how often the asset stands still elsewhere.
_LONG_RUN = 20
_NAMED = 5


def stale_prices(table: Table) -> list[Notice]:
    is_zero = table.returns == 0
    if table.worthless is not None:
        is_zero &= ~table.worthless
    found = []
    for column in np.flatnonzero(is_zero.sum(axis=0) >= SHORTEST_RUN):
        known = np.count_nonzero(~np.isnan(table.returns[:, column]))
        if complaint := _complaint(table, is_zero[:, column], int(known)):
            found.append(f"{quoted(table.assets[column])} {complaint}")
    if not found:
        return []
    more = f"; and so for {len(found) - _NAMED:,} more assets" if len(found) > _NAMED else ""
    message = (
        f"The price of {'; of '.join(found[:_NAMED])}{more}. Prices that were filled forward or"
        " back look riskless, and draw weight. Send null where there was no price."
    )
    return [Notice(code="stale_prices", message=message)]


def _complaint(table: Table, is_zero: Flags, known: int) -> str | None:
    """A thinly traded asset often stands still, and cash always does. Neither is a fault."""
    zeros = np.count_nonzero(is_zero)
    if zeros == known:
        return None
    starts, ends = np.flatnonzero(np.diff(is_zero, prepend=False, append=False)).reshape(-1, 2).T
    lengths = ends - starts
    elsewhere = np.maximum((zeros - lengths) / (known - lengths), 0.02)
    matters = (
        (lengths >= 0.1 * known)
        | (ends == len(is_zero))
        | ((lengths >= _LONG_RUN) & (elsewhere < 0.05))
    )
    if (suspect := matters & (lengths * np.log(elsewhere) < np.log(_CHANCE))).any():
        run = np.argmax(lengths * suspect)
        first, last = table.period_name(starts[run]), table.period_name(ends[run] - 1)
        return f"stands still for {lengths[run]:,} periods, from {first} to {last}"
    if known >= _LONG_RUN and zeros > 0.75 * known:
        first = table.period_name(starts[0])
        return f"stands still in {zeros / known:.0%} of the periods, from {first}"
    return None
