"""MATLAB files: a table for each matrix, with any vector of dates and list of names that fit it.

SciPy trusts the sizes and types that a file declares, so it is given only the variables that have
been unpacked within the limit and found to be what they say.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from kmpa.errors import LimitExceededError, UnsupportedFormatError
from kmpa.files.cells.arrays import ArrayRecords, Column
from kmpa.files.cells.origin import Origin
from kmpa.files.cells.records import Header, Labels, Records
from kmpa.files.cells.spellings import could_be_date
from kmpa.files.options import ReadLimits
from kmpa.wording import printable

MAGIC = (b"MATLAB 5.0", b"MATLAB 7.3")

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15  # The types of elements; then the bytes in each plain type.
_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
_CELL, _TEXT, _NUMERIC = 1, 4, range(6, 16)  # The classes of arrays.
_COMPLEX = 0x800
_DATENUM_OF_1900, _DATENUM_OF_2100 = 693_962, 767_011
_MOST_VARIABLES, _CHUNK = 200, 1 << 20


def matlab_records(
    name: str, content: bytes, limits: ReadLimits, spend: Callable[[int], None]
) -> list[Records]:
    """The largest matrix comes first."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    if content.startswith(MAGIC[1]):
        raise UnsupportedFormatError(
            f"{printable(name)} is in MATLAB's HDF5 format. Save it with save(…, '-v7'), or as CSV."
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            loaded = loadmat(io.BytesIO(_plain_variables(name, content, limits, spend)))
    except (MatReadError, ValueError, TypeError, LookupError, OSError, struct.error, zlib.error):
        problem = "it is not a readable MATLAB file. Save it again, or as CSV."
        raise Origin(name, "").error(problem) from None
    arrays = {key: value for key, value in loaded.items() if np.size(value) > 1 and key[:2] != "__"}
    lists = {key: found for key, value in arrays.items() if (found := _as_list(value))}
    matrices = [key for key in arrays if key not in lists and arrays[key].dtype.kind in "fiu"]
    matrices.sort(key=lambda key: -arrays[key].size)
    return [
        _records(Origin(name, "MATLAB", key), arrays[key], [*lists.values()]) for key in matrices
    ]


def _records(origin: Origin, matrix: Any, lists: list[list[str]]) -> Records:
    dates = [texts for texts in lists if could_be_date(texts[0])]
    lengths = {len(texts) for texts in dates}
    if len(matrix) == 1 or (len(matrix) not in lengths and len(matrix.T) in lengths):
        matrix = matrix.T  # The dates run across.
    columns: list[Column] = list(matrix.T)
    labels = [texts for texts in lists if len(texts) == len(columns) and texts not in dates]
    names = labels[0] if labels else []
    if own := len(columns) > 1 and _as_list(matrix[:, :1]):
        columns[0] = Labels.of(own, np.arange(len(matrix)))
    elif fitting := [texts for texts in dates if len(texts) == len(matrix)]:
        columns.insert(0, Labels.of(fitting[0], np.arange(len(matrix))))
        names = names and ["Date", *names]
    return ArrayRecords.of(origin, Header(None, names), columns)


def _as_list(array: Any) -> list[str] | None:
    """A vector of text, or of numbers that are dates, as text."""
    items = array.ravel()
    if len(items) != max(array.shape):
        return None
    if array.dtype.kind in "UO":
        return ["".join(map(str, np.ravel(item)[:1])).strip() for item in items]
    is_rising = bool((items[1:] > items[:-1]).all())
    if is_rising and items[0] >= _DATENUM_OF_1900 and items[-1] < _DATENUM_OF_2100:
        seconds = np.round((items - np.float64(_DATENUM_OF_1900)) * 86_400).tolist()
        return [(datetime(1900, 1, 1) + timedelta(seconds=s)).isoformat() for s in seconds]
    texts = [f"{item:.15g}" for item in items.tolist()] if is_rising else [""]
    return texts if all(map(could_be_date, texts)) else None


def _plain_variables(
    name: str, content: bytes, limits: ReadLimits, spend: Callable[[int], None]
) -> bytes:
    """The file with only its real matrices, text, and cells of those, none of it compressed."""
    order = {b"IM": "<", b"MI": ">"}[content[_HEADER - 2 : _HEADER]]
    kept, cells = [content[:_HEADER]], 0
    for kind, body in _elements(memoryview(content)[_HEADER:], order):
        if kind == _COMPRESSED:
            kind, body = next(_elements(_inflated(body, spend), order), (0, body))
        if kind == _MATRIX and (count := _count(body, order, is_nested=False)):
            kept += [struct.pack(f"{order}II", kind, len(body)), bytes(body)]
            cells += count
        if cells > limits.max_cells or len(kept) > 2 * _MOST_VARIABLES:
            raise LimitExceededError(
                f"{printable(name)} has over {_MOST_VARIABLES} variables, or far more than the"
                f" limit of {limits.max_values:,} values. Send less."
            )
    return b"".join(kept)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        start = position + 8
        if kind >> 16:  # A small element shares eight bytes with its tag.
            kind, size, start, position = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        else:
            position = start + size + (-size % 8 if kind != _COMPRESSED else 0)
        if start + size > min(len(data), position):
            raise ValueError("cut short")
        yield kind, data[start : start + size]


def _count(body: memoryview, order: str, *, is_nested: bool) -> int | None:
    """How many values an array holds. None if it is of a class that is not read."""
    parts = _elements(body, order)
    head = [part for _, part in zip(range(3), parts, strict=False)]
    if [(kind, len(data)) for kind, data in head[:2]] != [(6, 8), (5, 8)] or head[2][0] != 1:
        return None
    flags, shape = (struct.unpack(f"{order}II", data) for _, data in head[:2])
    count, array_class = math.prod(shape), flags[0] & 0xFF
    if max(shape) > len(body):
        return None
    if array_class == _CELL and not is_nested:
        inner = [_count(data, order, is_nested=True) if k == _MATRIX else None for k, data in parts]
        return count if len(inner) == count and None not in inner else None
    if flags[0] & _COMPLEX or (array_class != _TEXT and array_class not in _NUMERIC):
        return None
    ((kind, data),) = parts
    if len(data) < count * _WIDTHS[kind] or (array_class != _TEXT and kind > _MATRIX):
        raise ValueError("not the values that it declares")
    return count


def _inflated(body: memoryview, spend: Callable[[int], None]) -> memoryview:
    stream, content, rest = zlib.decompressobj(), bytearray(), bytes(body)
    while chunk := stream.decompress(rest, _CHUNK):
        spend(len(chunk))
        content += chunk
        rest = stream.unconsumed_tail
    return memoryview(content)
