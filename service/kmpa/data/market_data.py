"""The data fields that every request has."""

from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field

from kmpa.data.table import Table
from kmpa.schema import Input, Name, Number, is_none

# Failing fast keeps a huge matrix of wrong values from becoming millions of error objects.
Rows: TypeAlias = Annotated[
    list[Annotated[list[Number | None], Field(fail_fast=True)]], Field(fail_fast=True)
]
Names: TypeAlias = Annotated[list[Name], Field(fail_fast=True)]


class MarketData(Input):
    """Exactly one of `returns`, `price_relatives` or `prices`: a list of rows, oldest first, one
    column an asset, `null` for a gap."""

    returns: Rows | None = Field(default=None, exclude_if=is_none)
    """Simple returns per period, as fractions: 0.01 is 1%."""
    price_relatives: Rows | None = Field(default=None, exclude_if=is_none)
    """Each price divided by the one before: 1.01 is a gain of 1%."""
    prices: Rows | None = Field(default=None, exclude_if=is_none)
    """Positive prices, in any currency. The first row gives no return, and the return after a
    gap spans the gap."""
    assets: Names | None = Field(default=None, exclude_if=is_none)
    """A unique name for each column. The default is `asset_1`, `asset_2`, …"""
    dates: Names | None = Field(default=None, exclude_if=is_none)
    """An ISO day, month or timestamp for each row. Rows in another order are sorted."""

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns as sent, known before any costly work."""
        rows = self.returns or self.price_relatives or self.prices or []
        return len(rows), max(map(len, rows), default=0)

    def to_table(self) -> Table:
        # Imported here, so that a client can describe data without loading the compiler.
        from kmpa.data.build import build_table, the_one_kind
        from kmpa.data.matrix import pack_rows

        field, rows = the_one_kind(self.returns, self.price_relatives, self.prices)
        return build_table(**{field: pack_rows(rows, field)}, assets=self.assets, dates=self.dates)

    @staticmethod
    def from_table(table: Table) -> "MarketData":
        """The table as a request carries it, always as `returns`."""
        returns = table.returns
        cells = np.where(np.isnan(returns), np.array(None), returns) if table.has_gaps else returns
        return MarketData.model_construct(
            returns=cells.tolist(),
            assets=list(table.assets),
            dates=list(table.dates) if table.dates else None,
        )
