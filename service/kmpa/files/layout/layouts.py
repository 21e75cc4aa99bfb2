"""Which columns of a table hold the assets' histories: wide, long, or quotes."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Literal

from kmpa.files.cells.grid import Row, cell_at, column_name
from kmpa.files.cells.numerals import is_missing, is_number
from kmpa.files.cells.spellings import any_date, written_date
from kmpa.files.layout.blocks import Block, not_a_date
from kmpa.files.layout.header import Header, read_header, unflattened
from kmpa.files.layout.vocabulary import Role, folded, is_field, names_dates, role_of
from kmpa.files.options import ReadOptions
from kmpa.wording import listed, quoted

_FILE_NAME_NOISE = re.compile(
    r"(\.(csv|tsv|txt|xlsx|xlsm|gz|zip))+$| (Stock Price History|Historical Data)", re.IGNORECASE
)


@dataclass(slots=True)
class Layout:
    name: Literal["wide", "long", "quotes"]
    header: Header
    columns: dict[int, str]  # Those to read, and the asset of each; in a long table, the field.
    ticker_column: int | None
    field: str | None
    left_out: list[str]


class Columns:
    """A table's columns, as a sample of its rows shows them."""

    def __init__(self, block: Block, sample: list[Row], options: ReadOptions) -> None:
        self._block, self._sample, self._options = block, sample, options
        width = max(len(cells) for _, cells in sample)
        others = [column for column in range(width) if column != block.date_column]
        filled = [column for column in others if any(cell_at(c, column) for _, c in sample)]
        self._header = read_header(block, filled)
        named = [c for c, name in enumerate(self._header.names) if name and c != block.date_column]
        self._why_not = {column: self._why_no_asset(column) for column in sorted({*filled, *named})}
        self._numeric = [column for column, reason in self._why_not.items() if reason is None]
        if block.date_column is None:
            self._require_plain_matrix()

    def layout(self, *, dates_repeat: bool) -> Layout:
        if self._header.tickers is None:
            self._header = unflattened(self._header, self._numeric)
        fields = self._field_columns()
        ticker = self._ticker_column(dates_repeat)
        if ticker is not None and self._header.tickers is None:
            values = fields or [column for column in self._numeric if column != ticker]
            if len(values) == 1:
                return self._layout("long", {values[0]: self._name(values[0])}, ticker)
            if dates_repeat and values:
                raise self._no_such_field("it is not clear which column holds the values")
        if fields:
            return self._layout("quotes", {column: self._ticker(column) for column in fields})
        self._refuse_other_dates()
        return self._layout("wide", {column: self._asset(column) for column in self._numeric})

    def _layout(
        self,
        name: Literal["wide", "long", "quotes"],
        columns: dict[int, str],
        ticker_column: int | None = None,
    ) -> Layout:
        if not columns:
            raise self._block.grid.error("no column holds numbers.", self._block.first_row)
        left_out = [
            f"{column_name(column, self._name(column))}: {reason or 'another field'}"
            for column, reason in self._why_not.items()
            if column not in columns and column != ticker_column
        ]
        field = None if name == "wide" else self._name(next(iter(columns)))
        return Layout(name, self._header, columns, ticker_column, field, left_out)

    def _name(self, column: int) -> str:
        return cell_at(self._header.names, column)

    def _cells(self, column: int) -> list[str]:
        cells = (cell_at(cells, column) for _, cells in self._sample)
        return [cell for cell in cells if not is_missing(cell)]

    def _why_no_asset(self, column: int) -> str | None:
        cells, name = self._cells(column), self._name(column)
        if cells and all(map(written_date, cells)):
            return "dates"
        # "12 bp" or "1.2M" are numbers that cannot be read, which is an error and not a remark.
        if cells and not any(re.match(r"[-+(]?[.,]?\d", cell) or is_number(cell) for cell in cells):
            return "text"
        is_dated = self._block.date_column is not None
        if is_dated and role_of(name) is Role.DATE and not self._has_decimals(column):
            return "part of the date"
        if folded(name) == "volume":
            return "another field"
        if self._is_counter(column, name):
            return "row numbers"
        if not name and self._header.row is not None and self._block.grid.separator is None:
            return "no header"
        return None

    def _is_counter(self, column: int, name: str) -> bool:
        unnamed = re.fullmatch(r"|unnamed\d*|index|no|row|t|period|obs", folded(name))
        cells = self._cells(column)
        if not unnamed or len(cells) < 2 or not all(re.fullmatch("[0-9]{1,9}", c) for c in cells):
            return False
        return int(cells[0]) in (0, 1) or abs(int(cells[1]) - int(cells[0])) == 1

    def _field_columns(self) -> list[int]:
        """The columns of the field to read, if the columns are fields and not assets."""
        if (wanted := self._options.field) is not None:
            columns = [c for c in self._why_not if folded(self._name(c)) == folded(wanted)]
            if not columns:
                raise self._no_such_field(f"there is no field {quoted(wanted)}")
            return columns
        roles = {c: role_of(self._name(c)) for c in self._numeric if is_field(self._name(c))}
        best = self._best_role(roles)
        has_close = not {Role.ADJUSTED, Role.CLOSE}.isdisjoint(roles.values())
        has_tickers = bool(self._label_columns())
        is_mostly_fields = 2 * len(roles) > len(self._numeric)
        if not (has_close or has_tickers or is_mostly_fields):  # LOW and NAV are tickers too.
            return []
        if best is None:
            if len(roles) > 2:
                raise self._no_such_field("none of the fields is a closing price")
            return []
        name = next(self._name(column) for column, role in roles.items() if role is best)
        columns = [column for column in roles if self._name(column) == name]
        return columns + self._fallbacks(roles, columns)

    def _best_role(self, roles: dict[int, Role | None]) -> Role | None:
        ranking = [Role.ADJUSTED, Role.CLOSE, Role.RETURN, Role.PRICE]
        if self._options.kind in ("returns", "percent"):
            ranking = [Role.RETURN, Role.CHANGE, *ranking]
        elif self._options.kind == "prices":
            ranking.remove(Role.RETURN)
        present = {role for column, role in roles.items() if self._cells(column)}
        return next((role for role in ranking if role in present), None)

    def _fallbacks(self, roles: dict[int, Role | None], chosen: list[int]) -> list[int]:
        """The close of each ticker that has no adjusted close, so that none is lost."""
        served = {self._ticker(column) for column in chosen}
        closes = (column for column, role in roles.items() if role is Role.CLOSE)
        return [column for column in closes if self._ticker(column) not in served]

    def _ticker_column(self, dates_repeat: bool) -> int | None:
        texts = [column for column, reason in self._why_not.items() if reason == "text"]
        named = [column for column in self._label_columns() if dates_repeat or column in texts]
        varied = [column for column in texts if dates_repeat and len(set(self._cells(column))) > 1]
        return next(iter(named + varied), None)

    def _label_columns(self) -> list[int]:
        """Those headed as tickers or names. These may be whole numbers, as in Tokyo."""
        return [
            column
            for role in (Role.TICKER, Role.NAME)
            for column in self._why_not
            if role_of(self._name(column)) is role and not self._has_decimals(column)
        ]

    def _has_decimals(self, column: int) -> bool:
        """An asset called DAY or Stock has, where a part of the date or a ticker has not."""
        return any(is_number(cell) and not cell.isdigit() for cell in self._cells(column))

    def _ticker(self, column: int) -> str:
        if self._header.tickers:
            return cell_at(self._header.tickers, column)
        file = PurePosixPath(self._block.grid.file.replace("\\", "/")).name
        return _FILE_NAME_NOISE.sub("", file).strip() or "asset_1"

    def _asset(self, column: int) -> str:
        if self._header.tickers:
            return cell_at(self._header.tickers, column)
        if self._header.row is not None:
            return self._name(column)
        position = self._numeric.index(column) + 1
        return self._ticker(column) if len(self._numeric) == 1 else f"asset_{position}"

    def _no_such_field(self, problem: str) -> Exception:
        fields = list(dict.fromkeys(map(self._name, self._numeric)))
        advice = f"Set the option `read.field` to one of {listed(fields)}."
        return self._block.grid.error(f"{problem}. {advice}", self._header.row)

    def _refuse_other_dates(self) -> None:
        """Series pasted side by side, each with its own dates, do not line up by row."""
        own = self._block.date_column or 0
        for column in self._why_not:
            is_dates = self._why_not[column] == "dates" or names_dates(self._name(column))
            if not is_dates or not any(own < other < column for other in self._numeric):
                continue
            for number, cells in self._sample if column < max(self._numeric) else ():
                date = any_date(cell_at(cells, column))
                if date and date != any_date(cell_at(cells, own)):
                    problem = "this second column of dates differs from the first."
                    advice = "Send each series as its own file, and they are joined on the date."
                    raise self._block.grid.error(f"{problem} {advice}", number, column)

    def _require_plain_matrix(self) -> None:
        """With no dates, only a table of nothing but numbers can pass for a time series."""
        number, cells = self._sample[0]
        if sum(bool(written_date(name)) for name in self._header.names[:20]) > 1:
            problem = "the dates run across. Transpose the table, so that each row is a date."
            raise self._block.grid.error(problem, self._header.row)
        for column, reason in self._why_not.items():
            is_words = reason != "row numbers" and not any(map(is_number, self._cells(column)))
            if (is_words and self._cells(column)) or (
                not reason and names_dates(self._name(column))
            ):
                raise not_a_date(self._block.grid, number, cells, column)
