"""Lists, arrays and frames, as the one kind of matrix that the kernels take."""

import itertools
import numbers
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from kmpa.errors import InvalidInputError
from kmpa.schema import Floats

_FLOAT64 = np.dtype(np.float64)


def as_matrix(data: Any, field: str) -> Floats:
    """A writable, aligned, C-ordered float64 matrix: `data` itself, if it is one already."""
    if type(data) is np.ndarray and data.dtype is _FLOAT64 and data.ndim == 2:
        return data if data.flags.carray else data.copy()
    if isinstance(data, np.ma.MaskedArray):
        data = data.tolist()  # Masked values become None.
    elif hasattr(data, "__array__"):
        array = np.asarray(data)
        if array.ndim == 2 and array.dtype.kind in "fiu":
            return np.array(array, dtype=np.float64, order="C")
        data = array.astype(str).tolist() if array.dtype.kind in "mM" else array.tolist()
    _check_types(data, field)
    return pack_rows(data, field)


def pack_rows(rows: Sequence[Sequence[float | None]], field: str) -> Floats:
    """Rows of numbers as a matrix, with NaN for None. `struct` is thrice as fast as NumPy here."""
    width = len(rows[0]) if rows else 0
    check_widths(rows, width, field)
    matrix = np.empty((len(rows), width))
    layout, memory = struct.Struct(f"{width}d"), matrix.data
    for index, row in enumerate(rows if width else ()):
        try:
            layout.pack_into(memory, index * layout.size, *row)
        except struct.error:
            matrix[index] = [_as_float(cell) for cell in row]
    return matrix


def _as_float(cell: float | None) -> float:
    try:
        return np.nan if cell is None else float(cell)
    except OverflowError:
        return np.inf


def check_widths(rows: Sequence[Sequence[object]], width: int, field: str, first: int = 0) -> None:
    """`first` is where these rows start in the whole matrix."""
    for index, row in enumerate(rows, first):
        if len(row) != width:
            raise InvalidInputError.at(
                f"/{field}/{index}",
                f"Row {index + 1} of `{field}` has {len(row):,} values, but row 1 has {width:,}."
                " Give every row one value for each asset, with null for a gap.",
            )


def _check_types(rows: Any, field: str) -> None:
    if not isinstance(rows, list | tuple) or not all(map(_is_row, rows)):
        raise InvalidInputError.at(
            f"/{field}",
            f"`{field}` must be a list of rows, a two-dimensional array or a frame:"
            " one row a period and one column an asset.",
        )
    types = set(map(type, itertools.chain.from_iterable(rows)))
    wrong = {kind for kind in types if not _is_number_or_gap(kind)}
    for row, cells in enumerate(rows if wrong else ()):
        for column, cell in enumerate(cells):
            if type(cell) in wrong:
                raise InvalidInputError.at(
                    f"/{field}/{row}/{column}",
                    f"Row {row + 1}, column {column + 1} of `{field}` holds a"
                    f" {type(cell).__name__}. Send numbers only, with None or NaN for a gap;"
                    " dates go in `dates`, or in a frame's index.",
                )


def _is_row(row: object) -> bool:
    return isinstance(row, list | tuple) or (isinstance(row, np.ndarray) and row.ndim == 1)


def _is_number_or_gap(kind: type) -> bool:
    if kind is type(None):
        return True
    return issubclass(kind, numbers.Number) and not issubclass(
        kind, bool | complex | np.complexfloating | np.timedelta64
    )
