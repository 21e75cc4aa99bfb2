"""Text files: their separator, and their rows."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator

from kmpa.errors import InvalidInputError, LimitExceededError
from kmpa.files.cells.grid import MOST_COLUMNS, Cells, Grid, Row
from kmpa.files.cells.numerals import is_number
from kmpa.files.cells.origin import Origin
from kmpa.files.cells.spellings import could_be_date
from kmpa.files.formats.encodings import encoding_of
from kmpa.files.options import ReadLimits
from kmpa.job import Job
from kmpa.wording import printable

_LONGEST_ROW = 4_000_000  # Characters.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


def text_grid(
    name: str,
    content: bytes,
    encoding: str | None,
    limits: ReadLimits,
    job: Job,
    separator: str = "",
) -> Grid:
    given, encoding = encoding, encoding_of(name, content, encoding)

    def lines() -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(content), encoding)
        return iter(lambda: stream.readline(_LONGEST_ROW + 1), "")

    separator = separator or _separator(lines())
    line_ends = max(content.count(b"\n"), content.count(b"\r"))
    separators = 0 if separator == " " else content.count(separator.encode())
    if line_ends + separators > limits.max_cells:
        raise LimitExceededError(
            f"{printable(name)} has {line_ends + separators:,} cells, far more than the limit of"
            f" {limits.max_values:,} values. Send less."
        )
    description = f"{encoding.removesuffix('-sig')} text separated by {_SEPARATORS[separator]}"
    is_assumed = given is None and not encoding.startswith("utf")
    origin = Origin(name, description, None, separator, is_assumed)
    return Grid(origin, lambda: _rows(name, lines(), separator, job))


def _separator(lines: Iterable[str]) -> str:
    """The separator that sets dates, or else numbers, apart in the first lines."""
    sample = [line[:2000] for line in itertools.islice(lines, 120) if line.strip()]
    if sample and (declared := re.fullmatch(r'"?sep=([\t;|,])"?\s*', sample[0], re.IGNORECASE)):
        return declared[1]
    dates, numbers = (
        {mark: _lines_with(recognises, sample, mark) for mark in _SEPARATORS}
        for recognises in (could_be_date, is_number)
    )
    # A date in a note above the table does not speak for it.
    scores = dates if 2 * max(dates.values()) >= max(numbers.values()) else numbers
    if best := max(scores.values()):
        # A decimal comma or a space may seem to separate too, so they come last.
        return next(mark for mark, score in scores.items() if score > best / 2)
    return max("\t;,", key="".join(sample).count) if sample else ","


def _lines_with(recognises: Callable[[str], bool], lines: list[str], separator: str) -> int:
    rows = (next(_split([line], separator), []) for line in lines)
    return sum(len(cells) > 1 and any(map(recognises, cells[:12] + cells[-1:])) for cells in rows)


def _split(lines: Iterable[str], separator: str) -> Iterator[Cells]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(name: str, lines: Iterable[str], separator: str, job: Job) -> Iterator[Row]:
    lines_read = row_start = row_length = 0

    def counted() -> Iterator[str]:
        nonlocal lines_read, row_length
        for line in lines:
            lines_read += 1
            row_length += len(line)
            if row_length > _LONGEST_ROW:
                raise csv.Error
            yield line

    try:
        for cells in _split(counted(), separator):
            job.check()
            # A stray quotation mark swallows the rows after it into one cell.
            if len(cells) > MOST_COLUMNS or (lines_read > row_start + 1 and _swallowed(cells)):
                raise csv.Error
            yield row_start + 1, cells
            row_start, row_length = lines_read, 0
    except csv.Error:
        raise InvalidInputError.at(
            "/file",
            f"{printable(name)}, row {row_start + 1}: the row is too long, or a quotation mark in"
            " it is never closed. Correct the row.",
        ) from None


def _swallowed(cells: Cells) -> bool:
    return any(re.search(r"\n\s*\d[^\n]{0,200}[,;\t|] *-?\d", cell) for cell in cells)
