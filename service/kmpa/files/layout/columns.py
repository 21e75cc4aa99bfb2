"""What each column of a table holds, as a sample of its rows shows."""

import enum
import itertools
import re
from dataclasses import dataclass

from kmpa.files.cells.grid import cell_at
from kmpa.files.cells.numerals import is_missing, is_number
from kmpa.files.cells.records import Records
from kmpa.files.cells.spellings import written_date
from kmpa.files.cells.vocabulary import Role, folded, role_of

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?", re.IGNORECASE)
_WHOLE = re.compile(r"[0-9]{1,19}(\.0+)?")
_COUNT = re.compile(r"([a-z]{0,6}[ _]?)([0-9]{1,9})", re.IGNORECASE)
# "12 bp" or "1.2M" are numbers that cannot be read, which is an error and not a remark.
_NEARLY_A_NUMBER = re.compile(r"[-+(]?[.,]?\d[\d.,]* ?[a-z]{0,2}", re.IGNORECASE)


class Holds(enum.StrEnum):
    """As the account of a reading gives it, for a column that is left out."""

    NUMBERS = "another field"
    TEXT = "text"
    DATES = "dates"
    TIMES = "times of day"
    DATE_PART = "part of the date"
    ROW_NUMBERS = "row numbers"
    UNNAMED = "no header"


@dataclass(slots=True)
class Column:
    index: int
    name: str
    cells: list[str]  # Of the sample, without its gaps.
    holds: Holds

    @property
    def role(self) -> Role | None:
        return role_of(self.name)

    @property
    def is_whole(self) -> bool:
        """An asset called DAY or Stock has decimals, where part of a date or a ticker has none."""
        return bool(self.cells) and all(map(_WHOLE.fullmatch, self.cells))


def columns_of(records: Records) -> list[Column]:
    """Those with a name or a value."""
    header, found = records.header, []
    for index in range(max(len(header.names), *map(len, records.sample))):
        written = [cell for row in records.sample if (cell := cell_at(row, index))]
        cells, name = [cell for cell in written if not is_missing(cell)], header.name(index)
        if written or name:
            column = Column(index, name, cells, Holds.NUMBERS)
            column.holds = _holds(column, records)
            found.append(column)
    return found


def _holds(column: Column, records: Records) -> Holds:
    cells = column.cells
    if cells and all(map(written_date, cells)):
        return Holds.DATES
    if cells and all(map(_CLOCK.fullmatch, cells)):
        return Holds.TIMES
    if _is_counter(column, records):
        return Holds.ROW_NUMBERS
    if cells and not any(is_number(cell) or _NEARLY_A_NUMBER.fullmatch(cell) for cell in cells):
        return Holds.TEXT
    if not column.name and records.header.names and records.origin.separator is None:
        return Holds.UNNAMED
    return Holds.NUMBERS


def _is_counter(column: Column, records: Records) -> bool:
    """0, 1, 2 or T1, T2, T3 under any name; or whole numbers that no asset's name heads."""
    counts = [_COUNT.fullmatch(cell) for cell in column.cells[:1] + column.cells[-1:]]
    if len(column.cells) < 2 or not all(counts):
        return False
    counts = [_COUNT.fullmatch(cell) for cell in column.cells]
    numbers = [int(count[2]) for count in counts if count]
    if len(numbers) < len(counts) or len({count[1] for count in counts if count}) > 1:
        return False
    is_unnamed = re.fullmatch(r"|unnamed\d*|index|no|row|t|period|obs", folded(column.name))
    if is_unnamed and column.is_whole:
        steps = {abs(two - one) for one, two in itertools.pairwise(numbers[:3])}
        return numbers[0] in (0, 1) or (steps == {1} and column.index != records.date_column)
    is_all = numbers[-1] - numbers[0] + 1 == records.count and numbers[:3] == sorted(numbers[:3])
    return is_all and numbers[0] in (0, 1) and len(numbers) > 5 and len(set(numbers)) == len(counts)
