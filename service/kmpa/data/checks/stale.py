"""Prices that were filled forward or back. They look riskless, so an optimiser buys them."""

import numpy as np

from kmpa.data.table import Table
from kmpa.schema import Indices, Notice
from kmpa.wording import quoted

_CHANCE = 1e-9  # Of such a run, given how often the asset stands still elsewhere.
_RARELY = 0.02  # No asset is taken to stand still less often than this.
SHORTEST_RUN = 6  # As follows from those two.
_LONG_RUN = 20
_NAMED = 5


def stale_prices(table: Table) -> list[Notice]:
    """A thinly traded asset often stands still, and cash always does. Neither is a fault."""
    periods, assets = table.returns.shape
    columns, starts, lengths = _runs_of_zeros(table)
    known = np.full(assets, periods)
    if table.has_gaps:
        known -= np.count_nonzero(np.isnan(table.returns), axis=0)
    zeros, known = np.bincount(columns, lengths, assets)[columns], known[columns]
    elsewhere = np.maximum((zeros - lengths) / np.maximum(known - lengths, 1), _RARELY)
    matters = (
        (lengths >= 0.1 * known)
        | (starts + lengths == periods)
        | ((lengths >= _LONG_RUN) & (elsewhere < 0.05))
    )
    is_filled = matters & (lengths * np.log(elsewhere) < np.log(_CHANCE))
    is_coarser = (known >= _LONG_RUN) & (zeros > 0.75 * known)  # Such as months filled to days.
    suspects = np.flatnonzero((is_filled | is_coarser) & (zeros < known))
    if not suspects.size:
        return []

    suspects = suspects[np.lexsort((-lengths[suspects], ~is_filled[suspects]))]
    worst = suspects[np.unique(columns[suspects], return_index=True)[1]]  # One for each asset.
    found = []
    for run in worst[:_NAMED]:
        first, last = (table.period_name(starts[run] + step) for step in (0, lengths[run] - 1))
        often = "" if is_filled[run] else f" in {zeros[run] / known[run]:.0%} of the periods, as"
        found.append(
            f"{quoted(table.assets[columns[run]])} stands still{often} for {lengths[run]:,} "
            f"periods, from {first} to {last}"
        )
    more = f"; and so for {len(worst) - _NAMED:,} more assets" if len(worst) > _NAMED else ""
    message = (
        f"The price of {'; of '.join(found)}{more}. Prices that were filled forward or back look "
        "riskless, and draw weight. Send null where there was no price."
    )
    return [Notice(code="stale_prices", message=message)]


def _runs_of_zeros(table: Table) -> tuple[Indices, Indices, Indices]:
    """Each run's column, first row and length."""
    periods, assets = table.returns.shape
    is_zero = table.returns == 0
    if table.worthless is not None:
        is_zero &= ~table.worthless
    rows, columns = np.divmod(np.flatnonzero(is_zero), assets)
    cells = np.sort(columns * (periods + 1) + rows)  # Column after column, with a space between.
    firsts = np.flatnonzero(np.diff(cells, prepend=-2) > 1)
    columns, starts = np.divmod(cells[firsts], periods + 1)
    return columns, starts, np.diff(firsts, append=len(cells))
