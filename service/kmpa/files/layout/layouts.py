"""Which columns of a table hold the assets' histories: wide, long, or quotes."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Literal

import numpy as np

from kmpa.errors import InvalidInputError
from kmpa.files.cells.numbers import decimal_mark, read_numbers
from kmpa.files.cells.records import Records
from kmpa.files.cells.vocabulary import Role, is_field
from kmpa.files.layout import evidence, shapes
from kmpa.files.layout.columns import Column, Holds
from kmpa.files.layout.dating import RowDates
from kmpa.files.layout.fields import Field, Fields
from kmpa.files.layout.identifier import Identifier, find_identifier
from kmpa.files.layout.levels import Split, splits
from kmpa.files.layout.strays import strays
from kmpa.files.options import ReadOptions
from kmpa.schema import Flags, Floats
from kmpa.wording import listed, printable, quoted

_FILE_NAME_NOISE = re.compile(
    r"(\.(csv|tsv|txt|xls[xmb]?|ods|mat|parquet|gz|zip))+$| (Stock Price History|Historical Data)",
    re.IGNORECASE,
)
_ROWS_OF_EVIDENCE = 1_500


@dataclass(slots=True)
class Layout:
    name: Literal["wide", "long", "quotes"]
    columns: dict[int, str]  # Those to read, and the asset of each; in a long table, the field.
    field: str | None = None
    role: Role | None = None  # Of that field.
    evidence: str = ""  # If the values showed the field, and not its header.
    identifier: Identifier | None = None
    rows: Flags | None = None  # Those to read, if they are not all.


def asset_in_name(records: Records) -> str:
    """For a table of one asset that does not name it."""
    file = PurePosixPath(records.origin.file.replace("\\", "/")).name
    name = "" if records.origin.argument else _FILE_NAME_NOISE.sub("", file).strip()
    return name or "asset_1"


class LayoutFinder:
    def __init__(
        self, records: Records, columns: list[Column], dates: RowDates | None, options: ReadOptions
    ) -> None:
        self._records, self._columns, self._dates, self._options = records, columns, dates, options
        self._numeric = [column for column in columns if column.holds is Holds.NUMBERS]
        self._rows = np.ones(records.count, np.bool_)  # One asset's.

    def layout(self) -> Layout:
        records, dates = self._records, self._dates
        shapes.refuse_other_shapes(records, self._columns, dates)
        if not self._numeric:
            raise records.origin.error("no column holds numbers.", int(records.row_numbers[0]))
        if dates and records.header.upper is None:
            identifier = find_identifier(records, self._columns, dates)
            if identifier and (layout := self._long(identifier, dates)):
                return layout
        for split in splits(records.header, [column.index for column in self._numeric]):
            if layout := self._grouped(split):
                return layout
        return self._quotes() or self._wide()

    def _long(self, identifier: Identifier, dates: RowDates) -> Layout | None:
        kind, assets = self._options.kind, identifier.assets
        numeric = [column for column in self._numeric if column.index not in identifier.columns]
        if not numeric:
            raise self._records.origin.error("no column holds numbers beside the names.")
        if (rows := identifier.fields) is not None:
            fields = Fields(rows.texts, [False] * len(rows.texts), lambda: np.empty((0, 0)))
            if (field := self._asked(fields) or fields.by_header(kind)) is None or len(numeric) > 1:
                raise self._unclear(fields, "it is not clear which rows hold the values")
            name, keep = rows.texts[field.place], rows.codes == field.place
            return Layout("long", {numeric[0].index: name}, name, field.role, "", identifier, keep)
        self._rows = assets.codes == np.bincount(assets.codes).argmax()
        fields = self._fields(numeric)
        field = self._asked(fields) or fields.best(kind)
        if field is None and len(assets.texts) > 1:
            field = self._own_values(numeric, fields, identifier, dates)
        if field is None and len(numeric) == 1:
            field = Field(0, None)
        if field is None and len(dates.dates) < self._records.count and len(assets.texts) > 1:
            raise self._unclear(fields, "it is not clear which column holds the values")
        if field is None:
            self._rows[:] = True
            return None
        name = fields.names[field.place]
        columns = {numeric[field.place].index: name}
        return Layout("long", columns, name, field.role, field.evidence, identifier)

    def _own_values(
        self, numeric: list[Column], fields: Fields, identifier: Identifier, dates: RowDates
    ) -> Field | None:
        """The only column that varies by date and by asset, and is no count or derived figure."""
        left = strays(numeric, fields)
        places = [p for p in range(len(numeric)) if p not in left and _varies(fields.values[:, p])]
        if len(places) > 1:
            one_day = dates.rows == np.bincount(dates.rows).argmax()
            across = self._values([numeric[place] for place in places], one_day)
            places = [place for place, row in zip(places, across.T, strict=True) if _varies(row)]
        if len(places) > 1:
            places = [place for place in places if not numeric[place].is_whole]
        why = "no other column varies so by date and by asset"
        return Field(places[0], None, why) if len(places) == 1 else None

    def _grouped(self, split: dict[int, Split]) -> Layout | None:
        """Several assets, each with its fields. The first shows which field is to be read."""
        groups: dict[str, list[Column]] = defaultdict(list)
        for column in self._numeric:
            if column.index in split:
                groups[split[column.index].asset].append(column)
        chosen: dict[int, str] = {}
        first: tuple[str, Field] | None = None
        for asset, group in sorted(groups.items(), key=lambda item: -len(item[1])):
            fields = self._fields(group, [split[column.index].field for column in group])
            if first is None:
                is_known = any(map(is_field, fields.names))
                if not is_known and not self._options.field and not self._has_quotes(fields):
                    return None
                if (field := self._asked(fields) or fields.best(self._options.kind)) is None:
                    if len(group) == 1 or self._records.header.upper is None:
                        return None
                    raise self._unclear(fields, "none of the fields is a closing price")
                first = fields.names[field.place], field
            # The close of an asset that has no adjusted close, so that none is lost.
            field = fields.asked_for(first[0])
            if not self._options.field and (field is None or not group[field.place].cells):
                field = fields.by_header(self._options.kind) or field
            if field and (field.role is Role.RETURN) == (first[1].role is Role.RETURN):
                chosen[group[field.place].index] = asset
        if first is None:
            return None
        if alone := [column for column in self._numeric if column.index not in split]:
            kept = [column for column in self._numeric if column in alone or column.index in chosen]
            return Layout("wide", {column.index: column.name for column in kept})
        name, field = first
        return Layout("quotes", dict(sorted(chosen.items())), name, field.role, field.evidence)

    def _quotes(self) -> Layout | None:
        """One asset, with its fields."""
        options, fields = self._options, self._fields(self._numeric)
        asked = {name.casefold() for name in options.assets or ()}
        if asked and asked <= {name.casefold() for name in fields.names} and not options.field:
            return None
        field = self._asked(fields)
        if field is None and fields.are_one_asset(options.kind):
            if (field := fields.best(options.kind)) is None and len(fields.names) > 2:
                raise self._unclear(fields, "none of the fields is a closing price")
        elif field is None and self._has_quotes(fields) and fields.quotes:
            if (field := fields.by_quotes(fields.quotes)) is None:
                raise self._unclear(fields, "the columns are quotes, but nothing shows the close")
            self._refuse_second_quotes(fields, fields.quotes)
        if field is None or (self._records.origin.argument and len(fields.names) == 1):
            return None
        column = self._numeric[field.place]
        twins = [other for other in self._numeric if other.name == column.name and other.name]
        columns = {twin.index: asset_in_name(self._records) for twin in twins or [column]}
        return Layout("quotes", columns, fields.names[field.place], field.role, field.evidence)

    def _has_quotes(self, fields: Fields) -> bool:
        if self._options.kind not in (None, "prices") or len(fields.names) > 24:
            return False
        if (quotes := fields.quotes) is None or quotes.is_sure:
            return quotes is not None
        is_headed = bool(self._records.header.names)
        is_usual = quotes.open + 2 == quotes.high + 1 == quotes.low == quotes.close - 1
        is_usual = is_usual and quotes.open == 0 and len(fields.values) > 4
        others = [place for place in range(len(fields.names)) if place not in quotes[:4]]
        has_volume = any(
            np.nanmax(fields.values[:, place] % 1, initial=0) == 0
            or not evidence.is_level(fields.values[:, place])
            for place in others
            if np.isfinite(fields.values[:, place]).all()
        )
        is_tickers = all(name.isupper() or name.isdigit() for name in fields.names)
        if has_volume and (is_usual or not is_headed or not is_tickers):
            return True
        if is_usual and is_headed and not is_tickers and not self._records.origin.argument:
            problem = "the columns could be assets, or one asset's open, high, low and close"
            advice = " If they are assets, list them in `read.assets`."
            raise self._unclear(fields, problem, advice)
        return is_usual and not is_headed and self._dates is not None

    def _refuse_second_quotes(self, fields: Fields, quotes: evidence.Quotes) -> None:
        """Those of an ask beside a bid are of the same asset. Any others would be lost."""
        rest = np.delete(fields.values, quotes[:4], axis=1)
        if rest.shape[1] >= 4 and (second := evidence.find_quotes(rest)) and second.is_sure:
            with np.errstate(all="ignore"):
                apart = np.abs(rest[:, second.close] / fields.values[:, quotes.close] - 1)
            if np.mean(apart > 0.02) > 0.5:
                problem = "the columns are the open, high, low and close of several assets"
                advice = "List the closes in the option `read.assets`."
                raise self._records.origin.question(f"{problem}.", "assets", advice, {})

    def _wide(self) -> Layout:
        header, numeric = self._records.header, self._numeric
        shapes.refuse_side_by_side(self._records, self._columns, self._dates)
        left = {} if self._options.assets else strays(numeric, self._fields(numeric))
        kept = [column for place, column in enumerate(numeric) if place not in left]
        if not header.names:
            names = [f"asset_{place}" for place in range(1, len(kept) + 1)]
            names = [asset_in_name(self._records)] if len(kept) == 1 else names
        else:
            names = [header.full_name(column.index) for column in kept]
        return Layout("wide", {c.index: name for c, name in zip(kept, names, strict=True)})

    def _fields(self, columns: list[Column], names: list[str] | None = None) -> Fields:
        return Fields(
            names or [column.name or f"column {column.index + 1}" for column in columns],
            [not column.cells for column in columns],
            lambda: self._values(columns, self._rows),
        )

    def _values(self, columns: list[Column], rows: Flags) -> Floats:
        """Oldest first. Of many rows, those at the two ends of the table."""
        rows, half = rows.copy(), _ROWS_OF_EVIDENCE // 2
        rows[np.flatnonzero(rows)[half:-half]] = False
        names = {column.index: column.name for column in columns}
        mark = self._options.decimal or decimal_mark(self._records, list(names), []) or "."
        values = read_numbers(self._records, names, mark, rows).values
        values[~(np.abs(values) < 1e100)] = np.nan
        return values[np.argsort(self._dates.rows[rows], kind="stable")] if self._dates else values

    def _asked(self, fields: Fields) -> Field | None:
        if (wanted := self._options.field) is None:
            return None
        if (field := fields.asked_for(wanted)) is None:
            raise self._unclear(fields, f"there is no field {quoted(wanted)}")
        return field

    def _unclear(self, fields: Fields, problem: str, more: str = "") -> InvalidInputError:
        names = list(dict.fromkeys(fields.names))
        return self._records.origin.question(
            f"{problem}.",
            "field",
            f"Set the option `read.field` to one of {listed(names)}.{more}",
            {name[:200]: printable(name) for name in names},
            self._records.header.row,
        )


def _varies(values: Floats) -> bool:
    return len(np.unique(values[~np.isnan(values)])) > 1
