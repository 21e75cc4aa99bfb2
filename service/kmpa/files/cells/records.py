"""One table's header and rows. From here on, a file and a frame are read by the same code."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kmpa.files.cells.grid import Cells, cell_at
from kmpa.files.cells.origin import Origin
from kmpa.schema import Flags, Floats, Indices

_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 60_000


@dataclass(frozen=True, slots=True)
class Header:
    row: int | None
    names: list[str]  # One a column; none at all if the table has no header.
    upper: list[str] | None = None  # A second level, such as the tickers above their fields.

    def name(self, column: int) -> str:
        return cell_at(self.names, column)

    def full_name(self, column: int) -> str:
        return f"{cell_at(self.upper or [], column)} {self.name(column)}".strip()


class Labels(NamedTuple):
    """A column as its distinct cells, in the order first seen, and each row's among them."""

    texts: list[str]
    codes: Indices

    @classmethod
    def of(cls, cells: Sequence[str], codes: Indices) -> "Labels":
        """From cells that may repeat, or be unused."""
        firsts = first_rows(codes, len(cells))
        numbers: dict[str, int] = {}
        renumbered = np.zeros(len(cells), dtype=np.int64)
        for code in np.argsort(firsts)[: np.count_nonzero(firsts < len(codes))].tolist():
            renumbered[code] = numbers.setdefault(cells[code], len(numbers))
        return cls(list(numbers), renumbered[codes])

    def joined(self, other: "Labels", between: str) -> "Labels":
        pairs, codes = np.unique(self.codes * len(other.texts) + other.codes, return_inverse=True)
        ones, others = np.divmod(pairs, len(other.texts))
        cells = [
            f"{self.texts[one]}{between}{other.texts[two]}".strip()
            for one, two in zip(ones.tolist(), others.tolist(), strict=True)
        ]
        return Labels.of(cells, codes)

    def first_row(self, text: str) -> int:
        return int(np.argmax(self.codes == self.texts.index(text)))


@dataclass
class Records(ABC):
    origin: Origin
    header: Header
    row_numbers: Indices  # As an editor shows them.
    sample: list[Cells]  # Those of `sample_rows`.
    date_column: int | None  # Where the table's finder saw dates. Other columns may complete them.
    words: str = ""  # The title, notes and header, which may say what the values are.
    rows_left_out: list[str] = field(default_factory=list)
    percent_columns: frozenset[int] = frozenset()
    uncomputed: dict[int, list[int]] = field(default_factory=dict)  # As in a grid.

    @property
    def count(self) -> int:
        return len(self.row_numbers)

    @abstractmethod
    def labels(self, columns: Sequence[int]) -> list[Labels]:
        """These columns as text."""

    @abstractmethod
    def cells(
        self, columns: Sequence[int], rows: Flags, checked: Flags | None = None
    ) -> Iterator[Sequence[str]]:
        """These columns of these rows. A `checked` row with too few or many cells is refused."""

    def stored(self, column: int) -> Floats | None:
        """The whole column, if it is at hand as numbers."""
        return None


def first_rows(codes: Indices, count: int) -> Indices:
    """Where each of `count` codes first appears. Past the end if it never does."""
    firsts = np.full(count, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return firsts


def sample_rows(count: int, width: int) -> list[int]:
    """The first rows, the last, and others spread between."""
    stride = 1 + count // max(10, min(_SAMPLE_ROWS, _SAMPLE_CELLS // max(width, 1)))
    return sorted({*range(min(count, 3)), *range(0, count, stride), *range(count)[-1:]})
