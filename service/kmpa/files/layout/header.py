"""Which of the rows above a table name its columns, and which are its title."""

import re
from dataclasses import dataclass

from kmpa.files.cells.grid import Cells, Row, cell_at, name_at, text_of
from kmpa.files.cells.numerals import is_number
from kmpa.files.layout.blocks import Block, not_a_date
from kmpa.files.layout.vocabulary import is_field, is_unit, names_dates

_MOST_HEADER_ROWS = 6


@dataclass(slots=True)
class Header:
    row: int | None
    names: list[str]  # One a column. Where there are `tickers`, these are fields.
    tickers: list[str] | None
    rows_used: set[int]


def read_header(block: Block, filled: list[int]) -> Header:
    """`filled` lists the columns that hold something, the dates apart."""
    width = max(filled, default=0) + 1
    rows = [(n, _aligned(block, cells, width)) for n, cells in block.above[-_MOST_HEADER_ROWS:]]
    _refuse_data_above(block, rows)

    def names(row: Row) -> list[str]:
        return [name for column in filled if (name := cell_at(row[1], column))]

    def merit(row: Row) -> tuple[bool, bool, bool, int, int]:
        is_full, is_units = 2 * len(names(row)) > len(filled), all(map(is_unit, names(row)))
        heads_dates = is_full and names_dates(cell_at(row[1], block.date_column or 0))
        return is_full, heads_dates, not is_units, len(names(row)), row[0]

    worded = [row for row in rows if not all(map(is_unit, names(row)))]
    fields = [row for row in worded if 2 * sum(map(is_field, names(row))) > len(filled)]
    others = [row for row in worded if row not in fields]
    if fields and others and (tickers := _tickers_for(fields[-1][1], others[-1][1], filled)):
        return Header(others[-1][0], fields[-1][1], tickers, {fields[-1][0], others[-1][0]})
    best = max(filter(names, rows), key=merit, default=None)
    return Header(best[0], best[1], None, {best[0]}) if best else Header(None, [], None, set())


def title_of(block: Block) -> str:
    """The paragraph of words that touches the header from above; in a workbook, also the sheet."""
    lines: list[str] = []
    below = None
    for number, cells in reversed(block.above):
        if below is not None and number < below - 1:
            break
        if below is not None and sum(bool(cell.strip()) for cell in cells) == 1:
            lines.insert(0, text_of(cells))
        below = number
    return ": ".join(filter(None, [block.grid.sheet, " ".join(lines)[:200]]))


def _split_name(names: list[str]) -> tuple[str, str] | None:
    """The ticker and the field in a name that joins them, if there is such a cut."""
    for size in (2, 1):  # "Adj Close" before "Close".
        for field, ticker in ((names[-size:], names[:-size]), (names[:size], names[size:])):
            if ticker and is_field("".join(field)):
                return "".join(ticker).strip(" _.,'()"), "".join(field).strip(" _.,'()")
    return None


def unflattened(header: Header, columns: list[int]) -> Header:
    """Read `AAPL.Close`, `Close_AAPL` or `('Close', 'AAPL')` as a ticker and a field."""
    pieces = {c: re.findall(r"[^ _.,'()]+[ _.,'()]*", cell_at(header.names, c)) for c in columns}
    pairs = {column: pair for column in columns if (pair := _split_name(pieces[column]))}
    if len(pairs) < len(columns) or len({ticker for ticker, _ in pairs.values()}) == len(pairs):
        return header
    both = [pairs.get(column, ("", name)) for column, name in enumerate(header.names)]
    return Header(header.row, [f for _, f in both], [t for t, _ in both], header.rows_used)


def _aligned(block: Block, cells: Cells, width: int) -> Cells:
    """Trim the names. R, and French's text files, write no name at all above the dates."""
    names = [name_at(cells, column) for column in range(len(cells))]
    is_short = block.date_column == 0 and len(names) == width - 1
    is_names = len(names) > 1 or cells is block.above[-1][1]
    if is_short and is_names and all(names) and not names_dates(names[0]):
        return ["", *names]
    return names


def _refuse_data_above(block: Block, rows: list[Row]) -> None:
    """A first row whose date is mistyped must not pass for a header or a title."""
    if len(rows) > 1 or (rows and not names_dates(cell_at(rows[0][1], block.date_column or 0))):
        number, cells = rows[-1]
        values = [cell for column, cell in enumerate(cells) if cell and column != block.date_column]
        has_decimals = any(is_number(cell) and re.search(r"[.,]\d", cell) for cell in values)
        is_numbers = bool(values) and all(map(is_number, values))
        label = cell_at(cells, block.date_column or 0)
        if has_decimals or (is_numbers and any(map(str.isdigit, label))):
            raise not_a_date(block.grid, number, cells, block.date_column or 0)


def _tickers_for(fields: Cells, tickers: Cells, filled: list[int]) -> list[str] | None:
    """A ticker for each column of fields, if that is what the second row holds."""
    names = [name for column in filled if (name := cell_at(fields, column))]
    tickers = [cell_at(tickers, column) for column in range(len(fields))]
    if len(set(names)) < len(names):  # A merged cell names its first column only.
        for column in range(1, len(tickers)):
            tickers[column] = tickers[column] or tickers[column - 1]
        return tickers
    return tickers if all(cell_at(tickers, column) for column in filled) else None
