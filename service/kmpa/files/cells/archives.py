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
from kmpa.errors import InvalidInputError, LimitExceededError, UnsupportedFormatError
from kmpa.files.cells.workbook_survey import is_needed_part
from kmpa.files.options import ReadLimits
from kmpa.job import Job
from kmpa.wording import printable

_DEEPEST = 3
_SPARE_MEMBERS = 1_000  # Beyond one an asset: folders, notes, and the parts of workbooks.
_CHUNK = 1 << 20
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, OverflowError)


@dataclass(frozen=True, slots=True)
class Member:
    name: str
    content: bytes | dict[str, bytes]  # Text, or the parts of a workbook.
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

    def _members(self, name: str, content: bytes, depth: int, in_zip: bool) -> Iterator[Member]:
        if not content.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
            yield Member(name, content, in_zip)
            return
        if depth == _DEEPEST:
            raise UnsupportedFormatError(f"{printable(name)} is nested too deep. Unpack it first.")
        self._bytes_left += len(content)  # What it unpacks to is counted in its place.
        if content.startswith(b"\x1f\x8b"):
            yield from self._members(name, self._gunzip(name, content), depth + 1, in_zip)
            return
        parts = self._unzip(name, content)
        if "xl/workbook.xml" in parts:
            yield Member(name, parts, in_zip)
            return
        for path, part in sorted(parts.items()):
            yield from self._members(f"{name}/{path}", part, depth + 1, in_zip=True)

    def _gunzip(self, name: str, content: bytes) -> bytes:
        try:
            with open_gzip(content, self._job) as stream:
                return self._read(name, stream)
        except _DAMAGE:
            raise _damaged(name) from None

    def _unzip(self, name: str, content: bytes) -> dict[str, bytes]:
        self._count_members(name, content.count(b"PK\x01\x02"))  # Before the index is built.
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                entries = _wanted(name, archive.infolist())
                self._afford(name, sum(entry.file_size for entry in entries.values()))
                parts = {}
                for path, entry in entries.items():
                    with archive.open(entry) as stream:
                        parts[path] = self._read(name, stream)
                return parts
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


def _wanted(name: str, index: list[zipfile.ZipInfo]) -> dict[str, zipfile.ZipInfo]:
    """The entries to unpack, by path: a workbook's cells, or an archive's visible files."""
    entries = {entry.filename.replace("\\", "/"): entry for entry in index}
    if len(entries) < len(index):
        raise _damaged(name)
    if "xl/workbook.bin" in entries or "META-INF/manifest.xml" in entries:
        raise UnsupportedFormatError(
            f"{printable(name)} is an xlsb or OpenDocument file. Save it as xlsx or CSV."
        )
    keep = is_needed_part if "xl/workbook.xml" in entries else _is_visible_file
    entries = {path: entry for path, entry in entries.items() if keep(path)}
    for entry in entries.values():
        # The standard library cannot bound what one chunk of bzip2 or LZMA unpacks to.
        if entry.flag_bits & 1 or entry.compress_type > zipfile.ZIP_DEFLATED:
            raise UnsupportedFormatError(
                f"{printable(name)} has a password or an unusual compression. Unpack it first."
            )
    return entries


def _is_visible_file(path: str) -> bool:
    hidden = PurePosixPath(path).name.startswith((".", "~$")) or path.startswith("__MACOSX/")
    return not hidden and not path.endswith("/")


def _damaged(name: str) -> InvalidInputError:
    detail = f"{printable(name)} is damaged or cut short. Download or save it again."
    return InvalidInputError.at("/file", detail)
