"""The numbers of one table, by date and asset, and where in the file each came from."""

from dataclasses import dataclass, replace

import numpy as np

from kmpa.data.reading import Source
from kmpa.errors import InvalidInputError
from kmpa.files.cells.grid import Grid
from kmpa.schema import Flags, Floats, Indices


@dataclass(frozen=True, slots=True)
class Panel:
    grid: Grid
    source: Source
    words: str  # The title, notes and header, which may say what the values are.
    values: Floats  # Oldest first. NaN is a gap.
    assets: list[str]
    dates: list[str] | None
    file_rows: Indices  # For each value.
    file_columns: Indices  # For each asset.
    is_marked: Flags  # For each asset: it was shown with a percent sign, and is now a fraction.
    was_reordered: bool

    def error(self, row: int, column: int, problem: str) -> InvalidInputError:
        file_row, file_column = int(self.file_rows[row, column]), int(self.file_columns[column])
        return self.grid.error(problem, file_row, file_column, self.assets[column])

    def with_rows(self, keep: Flags) -> "Panel":
        if keep.all():
            return self
        dates = self.dates and [self.dates[row] for row in np.flatnonzero(keep)]
        return replace(self, values=self.values[keep], file_rows=self.file_rows[keep], dates=dates)

    def with_assets(self, keep: Flags) -> "Panel":
        if keep.all():
            return self
        return replace(
            self,
            values=self.values[:, keep],
            assets=[self.assets[column] for column in np.flatnonzero(keep)],
            file_rows=self.file_rows[:, keep],
            file_columns=self.file_columns[keep],
            is_marked=self.is_marked[keep],
        )
