"""The container of an xls workbook, a compound file ([MS-CFB]): one stream out, and one in.

Its chains of sectors may loop, and its header may ask for any amount of memory, so calamine gets
the surveyed stream in a fresh container.
"""

import struct
from array import array

MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"

_INDEX, _TABLE, _END, _FREE = range(0xFFFFFFFC, 0x100000000)  # Marks in the table of sectors.
_SMALL_STREAM, _SMALL_SECTOR, _SECTOR = 4096, 64, 512
_IN_HEADER, _IN_INDEX = 109, 127  # How many sectors of the table each can list.
_ENTRY = struct.Struct("<64sHBB3I36xIQ")


def workbook_stream(content: bytes) -> bytes | None:
    """None if the file is of another kind, as is an xlsx file with a password."""
    (shift,) = struct.unpack_from("<H", content, 30)
    directory, small_table, index = struct.unpack_from("<I8xI4xI", content, 48)
    if shift not in (9, 12):
        raise ValueError("not a sector size")
    size = 1 << shift
    sectors = content[size:].ljust(len(content) // size * size, b"\0")
    listed = array("I", content[76:512])
    while index < _INDEX:
        *more, index = array("I", sectors[index * size : (index + 1) * size])
        listed.extend(more)
        if len(listed) > len(content) // size + size:
            raise ValueError("a loop")
    table = array("I", b"".join(sectors[s * size : (s + 1) * size] for s in listed if s < _INDEX))
    entries = list(_ENTRY.iter_unpack(_chain(sectors, size, table, directory)))
    names = [
        name[: max(length - 2, 0)].decode("utf-16-le", "replace") for name, length, *_ in entries
    ]
    streams = {name.lower(): entry[-2:] for name, entry in zip(names, entries, strict=True)}
    if (found := streams.get("workbook") or streams.get("book")) is None:
        return None
    start, length = found[0], found[1] & 0xFFFFFFFF
    if length >= _SMALL_STREAM:
        return _chain(sectors, size, table, start)[:length]
    small_sectors = _chain(sectors, size, table, entries[0][-2])
    table = array("I", _chain(sectors, size, table, small_table))
    return _chain(small_sectors, _SMALL_SECTOR, table, start)[:length]


def packed(stream: bytes) -> bytes:
    """A compound file of one stream: its sectors, the directory, the table, the table's index."""
    stream = stream.ljust(max(_SMALL_STREAM, len(stream) + -len(stream) % _SECTOR), b"\0")
    count = len(stream) // _SECTOR
    tables = count // 126 + 1  # Each describes 128 sectors, among them itself and its index.
    indexes = max(0, -((_IN_HEADER - tables) // _IN_INDEX))
    first_index = count + 1 + tables
    table = [*range(1, count), _END, _END, *[_TABLE] * tables, *[_INDEX] * indexes]
    table += [_FREE] * (128 * tables - len(table))
    listed = [*range(count + 1, first_index), *[_FREE] * (_IN_HEADER + _IN_INDEX)]
    for number in range(indexes):
        start = _IN_HEADER + number * _IN_INDEX
        following = first_index + number + 1 if number + 1 < indexes else _END
        table += [*listed[start : start + _IN_INDEX], following]
    header = struct.pack(
        "<8s16x5H10x8I109I",
        *(MAGIC, 0x3E, 3, 0xFFFE, 9, 6, tables, count, 0, _SMALL_STREAM, _END, 0),
        *(first_index if indexes else _END, indexes, *listed[:_IN_HEADER]),
    )
    root = _ENTRY.pack("Root Entry".encode("utf-16-le"), 22, 5, 1, _FREE, _FREE, 1, _END, 0)
    book = _ENTRY.pack("Workbook".encode("utf-16-le"), 18, 2, 1, *[_FREE] * 3, 0, len(stream))
    return header + stream + (root + book).ljust(_SECTOR, b"\0") + array("I", table).tobytes()


def _chain(sectors: bytes, size: int, table: "array[int]", sector: int) -> bytes:
    pieces = []
    while sector < _INDEX:
        pieces.append(sectors[sector * size : (sector + 1) * size])
        if len(pieces) > len(sectors) // size + 1:
            raise ValueError("a loop")
        sector = table[sector]
    return b"".join(pieces)
