"""The rows of a file that belong to its table of positions."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from kmpa.files.cells.grid import Cells, Grid, Row, as_name, cell_at
from kmpa.files.cells.numerals import is_missing, is_number
from kmpa.files.cells.vocabulary import folded
from kmpa.files.holdings.header import Header, header_in
from kmpa.files.holdings.symbols import Symbols

_TOTAL = re.compile(
    r"(^|\b(account|positions?|portfolio|grand|sub)\W?)totals?\b"
    r"|^(totale|totaal|sum|summe|gesamt\w*|合计|合計)$",
    re.IGNORECASE,
)
_CASH = re.compile(
    r"^\W*(cash|(usd|eur|gbp|chf|cad|aud|jpy)\W*$|pending activity|buying power|barbestand|guthaben"
    r"|verrechnungskonto|liquidit|espèces|efectivo|现金|現金)"
    r"|\b(cash|sweep)\b|money ?market|\w\*\*$",
    re.IGNORECASE,
)


class Line(NamedTuple):
    number: int
    cells: Cells
    header: Header

    def cell(self, column: int | None) -> str:
        """Empty for a column that the file lacks, and for any way to say "none"."""
        cell = "" if column is None else cell_at(self.cells, column)
        return "" if is_missing(cell) else cell

    @property
    def names(self) -> list[str]:
        cells = (as_name(cell_at(self.cells, column)) for column in self.header.names)
        return [name.strip("\u200b\ufeff") for name in cells if name.strip("-–— ")]

    @property
    def labels(self) -> list[str]:
        """A row that is no position may say so in its first cell, whatever that column is."""
        return self.names or [cell for cell in map(as_name, self.cells) if _is_text(cell)][:2]

    @property
    def is_total(self) -> bool:
        """A fund may be called Total Stock Market, but then it has shares and a price."""
        found = _TOTAL.search(label := "".join(self.labels[:1]))
        is_priced = self.cell(self.header.shares) and self.cell(self.header.price)
        return found is not None and (found.end() == len(label) or not is_priced)

    @property
    def says_cash(self) -> bool:
        return any(map(_CASH.search, self.labels))


def lines_of(grid: Grid, symbols: Symbols) -> list[Line]:
    """The rows under each header of positions. A table of transactions is passed over."""
    rows = [(number, cells) for number, cells in grid.rows() if any(map(str.strip, cells))]
    if any(cell_at(cells, 1) == "Header" for _, cells in rows):
        rows = list(_positions_of_statement(rows))
    lines, header, has_header = [], None, False
    for number, cells in rows:
        if (found := header_in(cells)) and not is_number(cell_at(cells, found.shares)):
            header, has_header = None if found.lists_trades else found, True
        elif header:
            lines.append(Line(number, cells, header))
    if not has_header and rows and _needs_no_header(rows[0][1], symbols):
        header = Header([], [0], 1, 2)
        return [Line(number, cells, header) for number, cells in rows]
    return lines


def _needs_no_header(first: Cells, symbols: Symbols) -> bool:
    """Whether the file begins at once with a name, shares and perhaps a price."""
    is_short = not any(map(str.strip, first[3:]))
    return is_short and is_number(cell_at(first, 1)) and bool(symbols.find([cell_at(first, 0)]))


def _positions_of_statement(rows: Iterable[Row]) -> Iterator[Row]:
    """In Interactive Brokers' statements each row begins with its section and its kind."""
    cash: list[Row] = []
    for number, cells in rows:
        section, kind, detail = (folded(cell_at(cells, column)) for column in range(3))
        if section.endswith("openpositions") and kind in ("header", "data") and detail != "lot":
            yield number, cells
        elif (section, detail) == ("cashreport", "endingcash") and not cash:  # All currencies.
            cash = [(number, ["Symbol", "Quantity"]), (number, ["Cash", cell_at(cells, 4)])]
    yield from cash


def _is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_number(cell)
