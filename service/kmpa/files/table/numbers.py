"""Reading the chosen columns of a table as numbers, row by row."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from kmpa.files.cells import numerals
from kmpa.files.cells.grid import Cells, Row, cell_at, name_at
from kmpa.files.layout.blocks import Block
from kmpa.files.layout.layouts import Layout
from kmpa.schema import Flags, Floats, Indices
from kmpa.wording import quoted

Wanted: TypeAlias = set[str] | None  # Asset names in lower case. None is all.


@dataclass(slots=True)
class Numbers:
    values: Floats  # A row for each row read, a column for each column read.
    is_marked: Flags  # For each column.
    file_rows: Indices
    dates: list[str]  # As written.
    tickers: list[str]  # In a long table.
    decimal_mark: str
    missing_codes: int


def read_numbers(block: Block, layout: Layout, mark: str | None, wanted: Wanted) -> Numbers:
    mark = mark or _decimal_mark(block, layout)
    width = _width(layout)
    values, signed, file_rows = array("d"), array("q"), array("q")
    dates: list[str] = []
    tickers: list[str] = []
    shared: dict[str, str] = {}  # One string for all the rows of a date or ticker.
    for number, cells in _wanted_rows(block, layout, wanted):
        if len(cells) != width:
            _check_width(block, layout, number, cells, width)
        if mark != "." or not _add_plain_numbers(values, cells, layout):
            for column, name in layout.columns.items():
                if (parsed := numerals.parse(cells[column], mark)) is None:
                    raise block.grid.error(
                        _why_no_number(cells[column], mark), number, column, name
                    )
                if parsed[1]:
                    signed.append(len(values))
                values.append(parsed[0])
        file_rows.append(number)
        if block.date_column is not None:
            dates.append(shared.setdefault(date := cell_at(cells, block.date_column), date))
        if layout.ticker_column is not None:
            tickers.append(shared.setdefault(name := name_at(cells, layout.ticker_column), name))
    matrix = np.array(values).reshape(-1, len(layout.columns))
    rows = np.array(file_rows, dtype=np.int64)
    is_code = np.isin(matrix, numerals.MISSING_CODES)
    matrix[is_code] = np.nan
    is_marked = _apply_percent_signs(block, layout, matrix, np.array(signed, dtype=np.int64), rows)
    return Numbers(matrix, is_marked, rows, dates, tickers, mark, int(is_code.sum()))


def from_percent(values: Floats) -> Floats:
    """Rounded, so that 2.37 becomes the very number that 0.0237 is."""
    with np.errstate(over="ignore"):
        return np.where(np.abs(values) < 100, np.round(values / 100, 15), values / 100)


def _wanted_rows(block: Block, layout: Layout, wanted: Wanted) -> Iterator[Row]:
    if wanted is None or (column := layout.ticker_column) is None:
        return block.rows()
    return (row for row in block.rows() if name_at(row[1], column).casefold() in wanted)


def _add_plain_numbers(values: "array[float]", cells: Cells, layout: Layout) -> bool:
    """The quick way, for a row of nothing but numbers as programs write them."""
    try:
        values.extend([float(cells[column]) for column in layout.columns])
    except ValueError:
        return False
    return True


def _decimal_mark(block: Block, layout: Layout) -> str:
    def texts() -> Iterator[tuple[int, int, str]]:
        for number, cells in block.rows():
            yield from ((number, c, cells[c]) for c in layout.columns if c < len(cells))

    if mark := numerals.decimal_mark((text for *_, text in texts()), block.grid.separator):
        return mark
    number, column, text = next(
        found
        for found in texts()
        if numerals.parse(found[2], ".") != numerals.parse(found[2], ",")
        and numerals.is_number(found[2])
    )
    raise block.grid.error(
        f"{quoted(text)} could have a decimal mark or a thousands separator, and no number in the"
        ' table settles it. Set the option `read.decimal` to "." or ",".',
        number,
        column,
        layout.columns[column],
    )


def _width(layout: Layout) -> int:
    """How many cells a row should have, not counting empty ones at its end."""
    named = [column for column, name in enumerate(layout.header.names) if name]
    return max([*named, *layout.columns]) + 1


def _check_width(block: Block, layout: Layout, number: int, cells: Cells, width: int) -> None:
    """A separator too many or too few moves values into the wrong columns."""
    is_short = len(cells) <= max(layout.columns)
    extra = (
        cell for column, cell in enumerate(cells[width:], width) if column != block.date_column
    )
    is_long = block.grid.separator is not None and any(map(numerals.is_number, extra))
    if is_short or is_long:
        raise block.grid.error(
            f"the row has {len(cells)} cells where {width} are expected. Leave a missing value's"
            " cell empty, and quote any number that contains the separator.",
            number,
            min(len(cells), width),
        )


def _why_no_number(cell: str, mark: str) -> str:
    if numerals.is_number(cell):
        return (
            f'{quoted(cell)} does not have "{mark}" as its decimal mark. Write all numbers alike.'
        )
    return f"{quoted(cell)} is not a number. Correct it, or leave the cell empty for a gap."


def _apply_percent_signs(
    block: Block, layout: Layout, values: Floats, signed: Indices, file_rows: Indices
) -> Flags:
    """Turn 5% into 0.05 in place, and tell which columns are shown as percentages."""
    has_sign = np.zeros(values.shape, dtype=np.bool_)
    has_sign.flat[signed] = True
    values[has_sign] = from_percent(values[has_sign])
    is_formatted = np.array([column in block.grid.percent_columns for column in layout.columns])
    is_bare = has_sign.any(axis=0) & ~is_formatted & ~has_sign & (np.abs(values) > 0)
    if is_bare.any():
        row, index = np.argwhere(is_bare)[0]
        column, name = list(layout.columns.items())[index]
        problem = "has no percent sign, but others in its column have. Give all or none a sign."
        raise block.grid.error(f"{values[row, index]:g} {problem}", file_rows[row], column, name)
    is_marked: Flags = has_sign.any(axis=0) | is_formatted
    return is_marked
