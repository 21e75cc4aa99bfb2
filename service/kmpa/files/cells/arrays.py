"""Records whose columns are at hand as arrays: a frame, a Parquet file, a MATLAB matrix."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from kmpa.files.cells.grid import StoredNumber
from kmpa.files.cells.origin import Origin
from kmpa.files.cells.records import Header, Labels, Records, sample_rows
from kmpa.schema import Flags, Floats

Column: TypeAlias = "np.ndarray[Any, Any] | Labels"  # Numbers, or anything else as text.


@dataclass
class ArrayRecords(Records):
    columns: list[Column] = field(default_factory=list)

    @classmethod
    def of(cls, origin: Origin, header: Header, columns: list[Column]) -> "ArrayRecords":
        count = len(columns[0].codes if isinstance(columns[0], Labels) else columns[0])
        rows = sample_rows(count, len(columns))
        sample = [list(cells) for cells in zip(*(_texts(c, rows) for c in columns), strict=True)]
        words = " ".join(header.names[:50])
        return cls(origin, header, np.arange(1, count + 1), sample, None, words, columns=columns)

    def labels(self, columns: Sequence[int]) -> list[Labels]:
        return [_labels(self.columns[column]) for column in columns]

    def cells(
        self, columns: Sequence[int], rows: Flags, checked: Flags | None = None
    ) -> Iterator[Sequence[str]]:
        return zip(*(_texts(self.columns[column], rows) for column in columns), strict=True)

    def stored(self, column: int) -> Floats | None:
        values = self.columns[column]
        return None if isinstance(values, Labels) else values.astype(np.float64, copy=False)


def _texts(column: Column, rows: Flags | list[int]) -> list[str]:
    if isinstance(column, Labels):
        return [column.texts[code] for code in column.codes[rows].tolist()]
    return [StoredNumber.of(value) if value == value else "" for value in column[rows].tolist()]


def _labels(column: Column) -> Labels:
    if isinstance(column, Labels):
        return column
    distinct, codes = np.unique(column, return_inverse=True)
    return Labels.of(_texts(distinct, np.ones(len(distinct), dtype=np.bool_)), codes)
