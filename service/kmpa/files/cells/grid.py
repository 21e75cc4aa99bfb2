"""Rows of cells: what text files and sheets have in common."""

import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from kmpa.errors import InvalidInputError
from kmpa.wording import printable, quoted

MOST_COLUMNS = 65_536

Cells: TypeAlias = list[str]
Row: TypeAlias = tuple[int, Cells]  # Its number as an editor shows it, from 1.


class StoredNumber(str):
    """A cell that a workbook stores as a number. Its point is a decimal point in any locale."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Grid:
    file: str
    format: str
    rows: Callable[[], Iterator[Row]]  # Read afresh for each pass, to keep few cells in memory.
    separator: str | None = None  # None in a workbook.
    is_encoding_assumed: bool = False
    sheet: str | None = None
    percent_columns: frozenset[int] = frozenset()  # Those that show a stored 0.05 as 5%.

    def error(
        self, problem: str, row: int | None = None, column: int | None = None, name: str = ""
    ) -> InvalidInputError:
        """A refusal that begins with the place, as far as it is known. Columns count from 0."""
        place = [printable(self.file, 120)]
        if self.sheet is not None:
            place.append(f"sheet {quoted(self.sheet)}")
        if row is not None:
            place.append(f"row {row}")
        if column is not None:
            place.append(column_name(column, name))
        return InvalidInputError.at("/file", f"{', '.join(place)}: {problem}")


def column_name(column: int, name: str) -> str:
    return f"column {column + 1} ({quoted(name)})" if name else f"column {column + 1}"


def cell_at(cells: Cells, column: int) -> str:
    return cells[column].strip() if column < len(cells) else ""


def name_at(cells: Cells, column: int) -> str:
    """A name, the same however it is spaced and however its accents are encoded."""
    return unicodedata.normalize("NFC", " ".join(cell_at(cells, column).split()))


def text_of(cells: Cells) -> str:
    """A title or a note, whatever cells the separators cut it into."""
    return " ".join(" ".join(cells[:50])[:1000].split())
