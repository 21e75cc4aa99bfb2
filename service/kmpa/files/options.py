"""What a caller may say about reading, and what an operator may limit."""

import sys
from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, Field

from kmpa.data.market_data import Names
from kmpa.data.reading import Kind
from kmpa.data.time.dates import moment_of
from kmpa.errors import LimitExceededError
from kmpa.schema import OR_NUMPY, Input, Integer, Name, Switch


def _real_date(text: str) -> str:
    if len(text) > len("2024-01-31") or moment_of(text) is None:
        raise ValueError("Must be an ISO year, month or day, such as 2024, 2024-01 or 2024-01-31")
    return text


Day: TypeAlias = Annotated[Name, AfterValidator(_real_date)]
Encoding: TypeAlias = Literal[
    "utf-8", "utf-16-le", "utf-16-be", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255",
    "cp1256", "cp1257", "mac-roman", "cp932", "cp949", "cp950", "gb18030", "euc-jp", "cp874",
]  # fmt: skip


class ReadOptions(Input):
    """How to read the files. Most files need none of these."""

    kind: Kind | None = None
    """What the values are: `returns` (0.01 is 1%), `percent` (1 is 1%), `price_relatives` (1.01),
    `prices` or `log_returns`. By default it is worked out, and doubt is refused."""
    table: Annotated[Integer, Field(ge=1, le=1_000_000), OR_NUMPY] | Name | None = None
    """Which table, sheet or archive member: its number from 1, or words of its title. The default
    is a file's first time series."""
    field: Name | None = None
    """Which column to read where an asset has several, such as `Open`. The default is the adjusted
    close, or else the close."""
    assets: Annotated[Names, Field(min_length=1)] | None = None
    """The assets to keep, in this order. The default is all."""
    start: Day | None = None
    """Leave out rows before this ISO year, month or day."""
    end: Day | None = None
    """Leave out rows after this ISO year, month or day."""
    resample: Literal["weekly", "monthly"] | None = None
    """Turn the rows into weeks or months: the last price of each, or the compounded return."""
    day_first: Switch | None = None
    """Whether 01/02/2024 is 1 February (true) or 2 January (false)."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, which tells whether 1,234 is about one or about a thousand."""
    encoding: Encoding | None = None
    """The encoding of text with no byte-order mark. By default it is worked out."""

    def covers(self, date: str) -> bool:
        """Compared to the shorter one's length, so that 2020-12 takes in all of December."""
        start, end = self.start or "", self.end or ""
        return date >= start[: len(date)] and date[: len(end)] <= end


@dataclass(frozen=True, slots=True)
class ReadLimits:
    """Each counts all the files of a request together. Bytes are counted after decompression."""

    max_bytes: int = sys.maxsize
    max_assets: int = sys.maxsize
    max_periods: int = sys.maxsize
    max_values: int = sys.maxsize

    @property
    def max_cells(self) -> int:
        """A file also holds dates, names and other fields, so it has more cells than values."""
        return 4 * self.max_values + 10_000

    def check_shape(self, periods: int, assets: int) -> None:
        for count, limit, what in (
            (assets, self.max_assets, "assets"),
            (periods, self.max_periods, "periods"),
            (periods * assets, self.max_values, "values"),
        ):
            if count > limit:
                raise LimitExceededError(
                    f"The files hold at least {count:,} {what}, and the limit is {limit:,}."
                    " Send less, or use the command line, which has no limits."
                )
