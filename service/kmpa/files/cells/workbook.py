"""Workbooks: a grid for each sheet."""

import contextlib
import functools
import io
import zipfile
from collections.abc import Iterator
from datetime import date

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from kmpa.errors import InvalidInputError
from kmpa.files.cells.grid import Grid, Row, StoredNumber
from kmpa.files.cells.workbook_survey import Survey
from kmpa.files.options import ReadLimits
from kmpa.job import Job
from kmpa.wording import printable


def workbook_grids(name: str, parts: dict[str, bytes], limits: ReadLimits, job: Job) -> list[Grid]:
    """The sheets in their order, but with hidden ones last."""
    with _refusing_damage(name):
        survey = Survey(name, parts, limits, job)
        workbook = CalamineWorkbook.from_filelike(_repacked(parts))
    load = functools.lru_cache(maxsize=1)(workbook.get_sheet_by_name)

    def rows(sheet: str) -> Iterator[Row]:
        with _refusing_damage(name):
            yield from _rows(load(sheet), job)

    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return [
        Grid(
            name,
            "xlsx workbook",
            functools.partial(rows, sheet.name),
            sheet=sheet.name,
            percent_columns=survey.percent_columns(sheet.name),
        )
        for sheet in sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
    ]


def _repacked(parts: dict[str, bytes]) -> io.BytesIO:
    """Only the parts that were surveyed, so that calamine can read nothing else."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for path, content in parts.items():
            archive.writestr(path, content)
    packed.seek(0)
    return packed


def _rows(sheet: CalamineSheet, job: Job) -> Iterator[Row]:
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]  # calamine keeps empty rows above, but not columns to the left.
    for number, values in enumerate(sheet.iter_rows(), start=1):
        job.check()
        yield number, margin + [_cell(value) for value in values]


def _cell(value: object) -> str:
    if type(value) is float or type(value) is int:
        return StoredNumber(repr(value).removesuffix(".0"))
    return value.isoformat() if isinstance(value, date) else str(value)


@contextlib.contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        panicked = type(error).__name__ == "PanicException"  # From Rust; it cannot be imported.
        damage = CalamineError | ValueError | LookupError | OverflowError | OSError
        if not panicked and not isinstance(error, damage):
            raise
        detail = f"{printable(name)} is not a readable workbook. Save it again, as xlsx or CSV."
        raise InvalidInputError.at("/file", detail) from None
