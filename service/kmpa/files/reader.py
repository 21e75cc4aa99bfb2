"""Files in; a table of returns, and the account of how it was read, out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np

from kmpa.data.dates import days_since_epoch, frequency_of
from kmpa.data.reading import Kind, Reading
from kmpa.data.table import Table
from kmpa.errors import InvalidInputError, UnsupportedFormatError
from kmpa.files.cells.archives import Member, Unpacker
from kmpa.files.cells.text import text_grid
from kmpa.files.cells.workbook import workbook_grids
from kmpa.files.layout.blocks import Block, find_blocks
from kmpa.files.layout.choice import choose_table
from kmpa.files.options import ReadLimits, ReadOptions
from kmpa.files.table.extract import Extraction
from kmpa.files.table.join import Joined, join, resampled
from kmpa.files.table.kinds import Verdict
from kmpa.files.table.panel import Panel
from kmpa.files.table.prepare import prepared
from kmpa.job import UNWATCHED, Job
from kmpa.schema import Notice
from kmpa.wording import listed, printable, quoted, suggestion

_MOST_LISTED = 50


@dataclass(frozen=True, slots=True)
class FileData:
    table: Table
    reading: Reading


def read_files(
    files: Sequence[tuple[str, bytes]],
    options: ReadOptions | None = None,
    limits: ReadLimits | None = None,
    job: Job = UNWATCHED,
) -> FileData:
    """Read files, each a name and its bytes, as one table. Several are joined on the date."""
    options, limits = options or ReadOptions(), limits or ReadLimits()
    unpacker = Unpacker(limits, job)
    members = [m for name, data in files for m in unpacker.unpack(printable(name, 300), data)]
    if named := [member for member in members if _is_named(member, options.table)]:
        members, options = named, options.model_copy(update={"table": None})
    reader = _Reader(options, limits, job)
    for member in members:
        reader.add(member, may_skip=member.in_zip and len(members) > 1)
    return reader.finish()


def _is_named(member: Member, table: int | str | None) -> bool:
    path = PurePosixPath(member.name)
    return member.in_zip and table in (path.name, path.stem)


@dataclass(slots=True)
class _Reader:
    options: ReadOptions
    limits: ReadLimits
    job: Job
    panels: list[Panel] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    assets_seen: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    periods: int = 0
    assets: int = 0

    def add(self, member: Member, *, may_skip: bool) -> None:
        blocks = self._blocks(member, may_skip)
        if may_skip and all(block.date_column is None or block.count < 2 for block in blocks):
            self.skipped.append(member.name)
            return
        if not blocks:
            raise InvalidInputError.at(
                "/file",
                f"{member.name} has no rows of numbers. A table needs a header, then rows that"
                " each hold a date and values.",
            )
        choice = choose_table(blocks, self.options.table)
        extraction = Extraction(choice.block, self.options, self.limits)
        self.assets_seen += extraction.assets
        if (panel := extraction.panel(choice.label, choice.others)) is None:
            return
        self.periods = max(self.periods, len(panel.values))
        self.assets += len(panel.assets)
        self.limits.check_shape(self.periods, self.assets)
        panel, verdict = prepared(panel, self.options, self.notices)
        self.panels.append(panel)
        self.verdicts.append(verdict)

    def finish(self) -> FileData:
        self._check_assets()
        kind = self._common_kind()
        joined = join(self.panels, self.options, self.limits)
        if self.options.resample:
            joined = resampled(joined, kind, self.options.resample)
        self._order_assets(joined)
        self.job.check()
        table = _table(joined, kind)
        own = self._remarks()
        table.notices = (*self.notices[:_MOST_LISTED], *own, *table.notices)
        return FileData(table, self._reading(table, kind, [n.message for n in own] + joined.notes))

    def _blocks(self, member: Member, may_skip: bool) -> list[Block]:
        name, content, limits = member.name, member.content, self.limits
        try:
            if isinstance(content, bytes):
                grids = [text_grid(name, content, self.options.encoding, limits, self.job)]
            else:
                grids = workbook_grids(name, content, limits, self.job)
        except UnsupportedFormatError:
            if may_skip:
                return []
            raise
        return [block for grid in grids for block in find_blocks(grid, limits)]

    def _check_assets(self) -> None:
        if not self.assets_seen:
            raise InvalidInputError.at("/file", "There is no file with a table of dated rows.")
        seen = {name.casefold() for name in self.assets_seen}
        for index, name in enumerate(self.options.assets or ()):
            if name.casefold() not in seen:
                raise InvalidInputError.at(
                    f"/read/assets/{index}",
                    f"The files have no asset {quoted(name)}.{suggestion(name, self.assets_seen)}"
                    f" They have {listed(self.assets_seen)}.",
                )

    def _common_kind(self) -> Kind:
        kind = self.verdicts[0].kind
        for panel, verdict in zip(self.panels, self.verdicts, strict=True):
            if verdict.kind != kind:
                raise panel.grid.error(
                    f"the values look like `{verdict.kind}`, but those of"
                    f" {self.panels[0].grid.file} like `{kind}`. Send files of one kind."
                )
        return kind

    def _order_assets(self, joined: Joined) -> None:
        if asked := self.options.assets:
            rank = {name.casefold(): index for index, name in enumerate(asked)}
            order = np.argsort([rank[name.casefold()] for name in joined.assets], kind="stable")
            joined.values = joined.values[:, order]
            joined.assets = [joined.assets[column] for column in order]
            if others := [name for name in self.assets_seen if name.casefold() not in rank]:
                joined.notes.append(f"Not among the assets asked for: {listed(others)}.")

    def _remarks(self) -> list[Notice]:
        remarks = {
            "dates_sorted": (
                "The rows were not oldest first, so they were sorted, in {}.",
                [panel.grid.file for panel in self.panels if panel.was_reordered],
            ),
            "files_left_out": (
                "These hold no table of dated rows and were left out: {}.",
                self.skipped,
            ),
            "encoding_assumed": (
                "Names in {} are not UTF-8 and were read as Western European (cp1252). If they look"
                " wrong, set the option `read.encoding`.",
                [
                    panel.grid.file
                    for panel in self.panels
                    if panel.grid.is_encoding_assumed and not "".join(panel.assets).isascii()
                ],
            ),
            "no_dates": (
                "There are no dates in {}, so the rows were taken to be oldest first.",
                [panel.grid.file for panel in self.panels if panel.dates is None],
            ),
        }
        return [
            Notice(code=code, message=sentence.format(listed(files)))
            for code, (sentence, files) in remarks.items()
            if files
        ]

    def _reading(self, table: Table, kind: Kind, notes: list[str]) -> Reading:
        sources = [panel.source for panel in self.panels]
        for source in sources:
            for entries in (source.other_tables, source.rows_left_out, source.columns_left_out):
                if len(entries) > _MOST_LISTED:
                    entries[_MOST_LISTED:] = [f"and {len(entries) - _MOST_LISTED:,} more"]
        frequency = frequency_of(days_since_epoch(table.dates)) if table.dates else None
        return Reading(
            kind=kind,
            kind_reason=self.verdicts[0].reason,
            frequency=frequency.name if frequency else None,
            first_date=table.dates[0] if table.dates else None,
            last_date=table.dates[-1] if table.dates else None,
            periods=len(table.returns),
            assets=len(table.assets),
            gaps=int(np.isnan(table.returns).sum()),
            sources=sources,
            notes=notes,
        )


def _table(joined: Joined, kind: Kind) -> Table:
    from kmpa.data.build import build_table  # Here, so that the options load without the compiler.

    values = {"returns" if kind == "percent" else kind: joined.values}
    try:
        return build_table(**values, assets=joined.assets, dates=joined.dates)
    except InvalidInputError as error:
        raise InvalidInputError.at("/file", f"In the table as read: {error.detail}") from None
