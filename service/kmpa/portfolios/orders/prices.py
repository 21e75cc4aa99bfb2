"""The prices to trade at: those of `holdings`, and for the others the data's last row."""

from collections.abc import Mapping

import numpy as np

from kmpa.data.table import Table
from kmpa.errors import InvalidInputError
from kmpa.schema import Flags, Notice
from kmpa.wording import listed, quoted, suggestion

_FAR_APART = 1.5  # The ratio of two prices of one asset that a day's move hardly explains.


class Prices:
    def __init__(self, given: Mapping[str, float | None], table: Table) -> None:
        self._names, self._table = given.keys(), table
        self._given = np.array([given.get(asset) for asset in table.assets], dtype=float)
        self._last = np.full_like(self._given, np.nan)
        if table.last_prices is not None:
            self._last = table.last_prices
        known = np.where(np.isnan(self._given), self._last, self._given)
        self._is_missing = np.isnan(known)
        self.each = np.where(self._is_missing, 0.0, known)  # 0 also after a total loss.

    def require(self, needed: Flags, why: str) -> None:
        if not (lacking := needed & self._is_missing).any():
            return
        detail = (
            f"Each asset that {why} needs a price. Add {self._listed(lacking)} to holdings.prices"
        )
        if self._table.last_prices is not None:
            detail += f": {self._last_row()} has none"
        raise InvalidInputError.at("/holdings/prices", f"{detail}.")

    def doubts(self, used: Flags) -> list[Notice]:
        """Reasons to think that a price from the last row is not the one that the caller meant."""
        taken = used & np.isnan(self._given) & (self.each > 0)
        if not taken.any():
            return []
        assets = self._table.assets
        fact = f"The orders price {self._listed(taken)} from {self._last_row()}"
        larger, smaller = np.maximum(self._given, self._last), np.minimum(self._given, self._last)
        if len(apart := np.flatnonzero((larger > _FAR_APART * smaller) & (smaller > 0))):
            first = apart[0]
            message = (
                f"{fact}. But that row has {quoted(assets[first])} at {self._last[first]:,.6g} and "
                f"the holdings at {self._given[first]:,.6g}. If the row is old, an index or in "
                "another currency, give every price in holdings.prices."
            )
            return [Notice(code="order_prices_differ", message=message)]
        for name in sorted(self._names - set(assets))[:100]:
            if advice := suggestion(name, [assets[asset] for asset in np.flatnonzero(taken)[:100]]):
                message = f"{fact}. holdings.prices has {quoted(name)}, which is not in the data."
                return [Notice(code="order_price_unused", message=message + advice)]
        return []

    def _listed(self, chosen: Flags) -> str:
        return listed([self._table.assets[asset] for asset in np.flatnonzero(chosen)])

    def _last_row(self) -> str:
        dates = self._table.dates
        return "the last row of prices" + (f" ({dates[-1]})" if dates else "")
