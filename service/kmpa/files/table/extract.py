"""From a table found in a file to its panel."""

from dataclasses import replace

import numpy as np

from kmpa.data.dates import days_since_epoch
from kmpa.data.labels import LONGEST_NAME
from kmpa.data.reading import Source
from kmpa.files.cells.grid import Row, cell_at, name_at, text_of
from kmpa.files.layout.blocks import Block
from kmpa.files.layout.layouts import Columns, Layout
from kmpa.files.layout.vocabulary import folded
from kmpa.files.options import ReadLimits, ReadOptions
from kmpa.files.table.date_column import DateColumn, read_dates
from kmpa.files.table.numbers import Numbers, Wanted, read_numbers
from kmpa.files.table.panel import Panel
from kmpa.schema import Floats, Indices
from kmpa.wording import printable, quoted

_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 200_000


class Extraction:
    """Looks a table over, so that its assets are known before its numbers are read."""

    def __init__(self, block: Block, options: ReadOptions, limits: ReadLimits) -> None:
        if block.flaw:
            raise block.flaw
        self._block, self._options, self._limits = block, options, limits
        sample, self._date_rows = self._survey()
        dates_repeat = 0 < 1.25 * len(self._date_rows) < block.count  # As a rule, not a slip.
        self._layout = Columns(block, sample, options).layout(dates_repeat=dates_repeat)
        self.assets = self._all_assets()

    def panel(self, table: str, other_tables: list[str]) -> Panel | None:
        """None if the table has none of the assets asked for."""
        block, options = self._block, self._options
        wanted = {name.casefold() for name in options.assets} if options.assets else None
        assets = [name for name in self.assets if wanted is None or name.casefold() in wanted]
        if not assets:
            return None
        self._limits.check_shape(len(self._date_rows) or block.count, len(assets))
        layout = self._narrowed(wanted)
        dates = self._dates()
        numbers = read_numbers(block, layout, options.decimal, wanted)
        days, rows = self._row_positions(numbers, dates)
        values, file_rows = self._placed(numbers, layout, assets, days, rows)
        return Panel(
            grid=block.grid,
            source=self._source(table, other_tables, numbers, dates),
            words="\n".join([*(text_of(c) for _, c in block.above), *block.skipped.values()]),
            values=values,
            assets=assets,
            dates=days,
            file_rows=file_rows,
            file_columns=np.resize(list(layout.columns), len(assets)),
            is_marked=np.resize(numbers.is_marked, len(assets)),
            was_reordered=layout.name != "long" and bool((np.diff(rows) < 0).any()),
        )

    def _survey(self) -> tuple[list[Row], dict[str, int]]:
        """The first and last rows and others spread between; and the first row of each date."""
        block, sample, stride = self._block, [], 1
        date_rows: dict[str, int] = {}
        for index, (number, cells) in enumerate(block.rows()):
            if index == 0:
                stride += block.count // min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(cells))
            if index < 3 or index % stride == 0 or index == block.count - 1:
                sample.append((number, cells))
            if block.date_column is not None:
                date_rows.setdefault(cell_at(cells, block.date_column), number)
        return sample, date_rows

    def _all_assets(self) -> list[str]:
        block, layout = self._block, self._layout
        places: dict[str, tuple[int | None, int]] = {}
        if (column := layout.ticker_column) is not None:
            for number, cells in block.rows():
                places.setdefault(name_at(cells, column), (number, column))
                if self._options.assets is None:
                    self._limits.check_shape(1, len(places))
        for column, name in layout.columns.items() if not places else ():
            if name and name in places:
                raise block.grid.error(
                    f"{quoted(name)} is repeated: it also heads column {places[name][1] + 1}."
                    " Rename or remove one of them.",
                    layout.header.row,
                    column,
                )
            places[name] = (layout.header.row, column)
        for name, place in places.items():
            if not 0 < len(name) <= LONGEST_NAME and self._options.assets is None:
                raise block.grid.error(
                    f"there are values with no asset name of 1 to {LONGEST_NAME} characters. Name"
                    " them; or, if a number contains the separator, quote it.",
                    *place,
                )
        return list(places)

    def _narrowed(self, wanted: Wanted) -> Layout:
        layout = self._layout
        if wanted is None or layout.ticker_column is not None:
            return layout
        columns = {c: name for c, name in layout.columns.items() if name.casefold() in wanted}
        return replace(layout, columns=columns)

    def _dates(self) -> DateColumn | None:
        block = self._block
        if block.date_column is None:
            return None
        return read_dates(
            self._date_rows,
            self._options.day_first,
            lambda problem, row: block.grid.error(problem, row, block.date_column),
        )

    @staticmethod
    def _row_positions(
        numbers: Numbers, dates: DateColumn | None
    ) -> tuple[list[str] | None, Indices]:
        """The dates, oldest first, and the place among them of each row read."""
        if dates is None:
            return None, np.arange(len(numbers.values))
        written = list(dict.fromkeys(numbers.dates))
        iso = [dates.iso[text] for text in written]
        _, firsts, places = np.unique(days_since_epoch(iso), return_index=True, return_inverse=True)
        place_of = dict(zip(written, places.tolist(), strict=True))
        return [iso[first] for first in firsts], np.array([place_of[d] for d in numbers.dates])

    def _placed(
        self,
        numbers: Numbers,
        layout: Layout,
        assets: list[str],
        days: list[str] | None,
        rows: Indices,
    ) -> tuple[Floats, Indices]:
        """The values by date and asset, and the file's row for each."""
        values = np.full((int(rows.max()) + 1, len(assets)), np.nan)
        if layout.ticker_column is None:
            self._refuse_repeats(numbers, rows, days, rows)
            values[rows] = numbers.values
            return values, np.broadcast_to(numbers.file_rows[np.argsort(rows), None], values.shape)
        column_of = {name: column for column, name in enumerate(assets)}
        columns = np.array([column_of[ticker] for ticker in numbers.tickers])
        self._refuse_repeats(numbers, rows * len(assets) + columns, days, rows)
        file_rows = np.zeros(values.shape, dtype=np.int64)
        values[rows, columns], file_rows[rows, columns] = numbers.values[:, 0], numbers.file_rows
        self._refuse_respellings(assets, file_rows)
        return values, file_rows

    def _refuse_respellings(self, assets: list[str], file_rows: Indices) -> None:
        """`aapl` on the one date that `AAPL` lacks is a slip, and not another asset."""
        firsts: dict[str, int] = {}
        for column, name in enumerate(assets):
            first = firsts.setdefault(folded(name) or name, column)
            if first != column and not file_rows[:, [first, column]].all(axis=1).any():
                raise self._block.grid.error(
                    f"{quoted(name)} looks like another spelling of {quoted(assets[first])} (row"
                    f" {file_rows[:, first].max()}). Spell them alike, or tell them apart.",
                    file_rows[:, column].max(),
                    self._layout.ticker_column,
                )

    def _refuse_repeats(
        self, numbers: Numbers, keys: Indices, days: list[str] | None, rows: Indices
    ) -> None:
        order = np.argsort(keys, kind="stable")
        repeats = np.flatnonzero(np.diff(keys[order]) == 0)
        if days and repeats.size:
            first, second = order[repeats[0]], order[repeats[0] + 1]
            asset = f" for {quoted(numbers.tickers[first])}" if numbers.tickers else ""
            raise self._block.grid.error(
                f"the date {days[rows[first]]} is repeated{asset}: it is also in row"
                f" {numbers.file_rows[first]}. Keep one of the rows.",
                numbers.file_rows[second],
                self._block.date_column,
            )

    def _source(
        self, table: str, other_tables: list[str], numbers: Numbers, dates: DateColumn | None
    ) -> Source:
        block, layout = self._block, self._layout
        words = {n: text_of(cells) for n, cells in block.above if n not in layout.header.rows_used}
        rows = [f"row {n}: {quoted(text)}" for n, text in (words | block.skipped).items()]
        if block.empty_rows:
            rows.append(f"{block.empty_rows:,} empty rows")
        details = [block.grid.format] + ["decimal commas"] * (numbers.decimal_mark == ",")
        if numbers.missing_codes:
            details.append(f"{numbers.missing_codes:,} codes such as -99.99 read as gaps")
        return Source(
            file=printable(block.grid.file, 300),
            format=", ".join(details),
            table=table,
            other_tables=other_tables,
            layout=layout.name,
            field=layout.field and printable(layout.field),
            date_order=dates.order if dates else "none: the rows are taken to be oldest first",
            rows_left_out=rows,
            columns_left_out=list(layout.left_out),
        )
