"""Opening zip and gzip files without letting them grow past the limit."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO

from kmpa.data.gzip_stream import open_gzip
from kmpa.errors import InvalidInputError, KmpaError, LimitExceededError, UnsupportedFormatError
from kmpa.files.cells.grid import Grid
from kmpa.files.cells.records import Records
from kmpa.files.formats import matlab, parquet
from kmpa.files.formats.text import text_grid
from kmpa.files.formats.workbooks import compound
from kmpa.files.formats.workbooks.sheets import is_workbook, xls_grids, zipped_grids
from kmpa.files.options import ReadLimits
from kmpa.job import Job
from kmpa.wording import printable

_GZIP, _ZIP = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_DEEPEST = 3
_SPARE_MEMBERS = 1_000  # Beyond one an asset: folders, notes, and the parts of workbooks.
_CHUNK = 1 << 20
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, OverflowError)


@dataclass(frozen=True, slots=True)
class Member:
    """A file that is no archive. A workbook is none, although it may be a zip."""

    name: str
    content: bytes
    in_zip: bool


class Unpacker:
    """Unpacks the files of one request, from one allowance of bytes."""

    def __init__(self, limits: ReadLimits, job: Job) -> None:
        self._limits, self._job = limits, job
        self._bytes_left = limits.max_bytes
        self._members_left = limits.max_assets + _SPARE_MEMBERS

    def unpack(self, name: str, content: bytes) -> list[Member]:
        self._count_members(name, 1)
        self._spend(name, len(content))
        return list(self._members(name, content, depth=0, in_zip=False))

    def open(
        self, member: Member, encoding: str | None = None, separator: str = ""
    ) -> list[Grid] | list[Records]:
        """The sheets of a file, or its tables if its format marks them out. Names do not count."""
        name, content, limits, job = member.name, member.content, self._limits, self._job

        def spend(size: int) -> None:
            job.check()
            self._spend(name, size)

        if content.startswith(compound.MAGIC[:4]):
            return xls_grids(name, content, limits, job)
        if not content.startswith((*_ZIP, *matlab.MAGIC, parquet.MAGIC)):
            return [text_grid(name, content, encoding, limits, job, separator)]
        self._bytes_left += len(content)  # What it unpacks to is counted in its place.
        if content.startswith(matlab.MAGIC):
            return matlab.matlab_records(name, content, limits, spend)
        if content.startswith(parquet.MAGIC):
            return [parquet.parquet_records(name, content, limits, spend)]
        archive, entries = _index(name, content)
        return zipped_grids(
            name, entries, lambda path: self._unzip(name, archive, entries[path]), limits, job
        )

    def _members(self, name: str, content: bytes, depth: int, in_zip: bool) -> Iterator[Member]:
        if not content.startswith((_GZIP, *_ZIP)):
            yield Member(name, content, in_zip)
            return
        if depth == _DEEPEST:
            raise UnsupportedFormatError(f"{printable(name)} is nested too deep. Unpack it first.")
        if content.startswith(_GZIP):
            self._bytes_left += len(content)
            yield from self._members(name, self._gunzip(name, content), depth + 1, in_zip)
            return
        self._count_members(name, content.count(b"PK\x01\x02"))  # Before the index is built.
        archive, entries = _index(name, content)
        if is_workbook(entries):
            yield Member(name, content, in_zip)
            return
        self._bytes_left += len(content)
        visible = {path: entry for path, entry in sorted(entries.items()) if _is_visible(path)}
        self._afford(name, sum(entry.file_size for entry in visible.values()))
        for path, entry in visible.items():
            part = self._unzip(name, archive, entry)
            yield from self._members(f"{name}/{path}", part, depth + 1, in_zip=True)

    def _gunzip(self, name: str, content: bytes) -> bytes:
        try:
            with open_gzip(content, self._job) as stream:
                return self._read(name, stream)
        except _DAMAGE:
            raise _damaged(name) from None

    def _unzip(self, name: str, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
        # The standard library cannot bound what one chunk of bzip2 or LZMA unpacks to.
        if entry.flag_bits & 1 or entry.compress_type > zipfile.ZIP_DEFLATED:
            raise UnsupportedFormatError(
                f"{printable(name)} has a password or an unusual compression. Unpack it first."
            )
        self._afford(name, entry.file_size)
        try:
            with archive.open(entry) as stream:
                return self._read(name, stream)
        except (*_DAMAGE, NotImplementedError):
            raise _damaged(name) from None

    def _read(self, name: str, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        content = io.BytesIO()
        while chunk := stream.read(_CHUNK):
            self._job.check()
            self._spend(name, len(chunk))
            content.write(chunk)
        return content.getvalue()

    def _spend(self, name: str, size: int) -> None:
        self._afford(name, size)
        self._bytes_left -= size

    def _afford(self, name: str, size: int) -> None:
        if size > self._bytes_left:
            raise LimitExceededError(
                f"With {printable(name)}, the files come to more than the limit of"
                f" {self._limits.max_bytes:,} bytes, counted after decompression. Send less."
            )

    def _count_members(self, name: str, count: int) -> None:
        self._members_left -= count
        if self._members_left < 0:
            raise LimitExceededError(
                f"With {printable(name)}, there are more files than the limit of"
                f" {self._limits.max_assets:,} assets could need. Send fewer."
            )


def _index(name: str, content: bytes) -> tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (*_DAMAGE, NotImplementedError):
        raise _damaged(name) from None
    entries = {entry.filename.replace("\\", "/"): entry for entry in archive.infolist()}
    if len(entries) < len(archive.infolist()):
        raise _damaged(name)
    return archive, entries


def _is_visible(path: str) -> bool:
    hidden = PurePosixPath(path).name.startswith((".", "~$")) or path.startswith("__MACOSX/")
    return not hidden and not path.endswith("/")


def _damaged(name: str) -> KmpaError:
    detail = f"{printable(name)} is damaged or cut short. Download or save it again."
    return InvalidInputError.at("/file", detail)
