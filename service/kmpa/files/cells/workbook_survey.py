"""A pass over a workbook's XML, before calamine reads it.

calamine lays each sheet out as a full rectangle and copies a shared string for every cell that
uses it, so a few kilobytes can ask for more memory than there is, which aborts the process. This
pass measures both first. It also finds the percent formats, which calamine does not report.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from xml.parsers import expat

from kmpa.errors import LimitExceededError
from kmpa.files.options import ReadLimits
from kmpa.job import Job
from kmpa.wording import printable

_NEEDED = re.compile(
    r"_rels/\.rels|xl/(_rels/workbook\.xml\.rels|(workbook|styles|sharedstrings)\.xml"
    r"|worksheets/[^/]+\.xml)",
    re.IGNORECASE,
)
_REFERENCE = re.compile(r"([A-Za-z]{1,3})([0-9]{1,7})")
_FREE_AREA = 2_000_000  # Beyond this, a sheet must fill a tenth of its rectangle.
_MOST_SHEETS = 1_000
_MOST_TEXT = 1 << 30
_DEEPEST = 64
_CHUNK = 1 << 20


def is_needed_part(path: str) -> bool:
    return _NEEDED.fullmatch(path) is not None


@dataclass(slots=True)
class _Extent:
    rows: int = 0
    columns: int = 0
    cells: int = 0
    percent_votes: Counter[int] = field(default_factory=Counter)  # For, less against, by column.


class Survey:
    """Raises `LimitExceededError` on a workbook too large to open, `ValueError` on a broken one."""

    def __init__(self, name: str, parts: dict[str, bytes], limits: ReadLimits, job: Job) -> None:
        self._name, self._limits = printable(name), limits
        self._relations: dict[str, str] = {}  # Sheet name → relation → part → extent.
        self._targets: dict[str, str] = {}
        self._extents: dict[str, _Extent] = {}
        self._percent_formats = {"9", "10"}  # Built in: 0% and 0.00%.
        self._style_formats: list[str] = []
        self._string_lengths: list[int] = []
        self._text_left = min(limits.max_bytes, _MOST_TEXT)
        self._cells_left = limits.max_cells
        self._open: list[str] = []
        self._cell: dict[str, str] = {}
        self._value = ""
        self._row = self._column = 0
        for path in sorted(parts, key=lambda path: "worksheets/" in path.lower()):
            self._extent = self._extents[PurePosixPath(path).name] = _Extent()
            self._parse(parts[path], job)
            self._cells_left -= self._extent.rows * self._extent.columns

    def percent_columns(self, sheet: str) -> frozenset[int]:
        part = self._targets.get(self._relations.get(sheet, ""), "")
        votes = self._extents.get(part, _Extent()).percent_votes
        return frozenset(column - 1 for column, vote in votes.items() if vote > 0)

    def _parse(self, content: bytes, job: Job) -> None:
        self._row = self._column = 0
        parser = expat.ParserCreate("utf-8")
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        try:
            for start in range(0, len(content), _CHUNK):
                job.check()
                parser.Parse(content[start : start + _CHUNK])
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise ValueError from error
        extent = self._extent
        if extent.rows * extent.columns > max(_FREE_AREA, 10 * extent.cells):
            raise self._too_large("Delete the stray cells far from the table.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if len(self._open) > _DEEPEST or (tag in ("c", "row") and "c" in self._open):
            raise ValueError("not a workbook's nesting")
        if tag == "c":
            self._cell, self._value = attributes, ""
            self._column += 1
            if "r" in attributes:
                self._row, self._column = _position(attributes["r"])
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif self._open[-1:] == ["c"]:
            self._count_cell(tag)
        else:
            self._describe(tag, attributes)
        self._open.append(tag)

    def _characters(self, text: str) -> None:
        if self._open[-1] == "v":
            self._value = (self._value + text)[:40]
        elif "si" in self._open:
            self._string_lengths[-1] += len(text)

    def _end(self, _tag: str) -> None:
        if self._open.pop() == "v" and self._cell.get("t") == "s" and self._value:
            self._text_left -= self._string_lengths[int(self._value)]
            self._value = ""
            if self._text_left < 0:
                raise LimitExceededError(f"{self._name} holds too much text. Save it as CSV.")

    def _count_cell(self, tag: str) -> None:
        extent = self._extent
        extent.cells += 1
        extent.rows, extent.columns = max(extent.rows, self._row), max(extent.columns, self._column)
        if max(extent.rows * extent.columns, extent.cells // 2) > self._cells_left:
            raise self._too_large(f"The limit is {self._limits.max_values:,} values. Send less.")
        if tag == "v" and self._cell.get("t", "n") == "n":
            style = int(self._cell.get("s") or 0)
            in_percent = self._percent_formats.intersection(self._style_formats[style : style + 1])
            extent.percent_votes[self._column] += 1 if in_percent else -1

    def _describe(self, tag: str, attributes: dict[str, str]) -> None:
        match tag:
            case "si":
                self._string_lengths.append(0)
            case "sst" if int(attributes.get("uniqueCount") or 0) > 50_000_000:
                raise ValueError("more strings than a workbook can hold")
            case "numFmt" if "numFmts" in self._open:
                if "%" in re.sub(r'"[^"]*"|[\\_].', "", attributes.get("formatCode", "")):
                    self._percent_formats.add(attributes.get("numFmtId", ""))
            case "xf" if "cellXfs" in self._open:
                self._style_formats.append(attributes.get("numFmtId", "0"))
            case "Relationship" if "sheet" in attributes.get("Type", ""):
                target = PurePosixPath(attributes.get("Target", "")).name
                self._targets[attributes.get("Id", "")] = target
            case "sheet":
                relation = next((v for key, v in attributes.items() if key.endswith(":id")), "")
                self._relations[attributes.get("name", "")] = relation
                if len(self._relations) > _MOST_SHEETS:
                    raise LimitExceededError(f"{self._name} has over {_MOST_SHEETS:,} sheets.")

    def _too_large(self, advice: str) -> LimitExceededError:
        return LimitExceededError(
            f"A sheet of {self._name} reaches row {self._extent.rows:,} and column"
            f" {self._extent.columns:,}, which makes too many cells. {advice}"
        )


def _position(reference: str) -> tuple[int, int]:
    found = _REFERENCE.fullmatch(reference)
    if found is None:
        raise ValueError("not a cell reference")
    column = 0
    for letter in found[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]), column


def _refuse_doctype(*_declaration: object) -> None:
    raise ValueError("a workbook has no document type, and so no entities to expand")
