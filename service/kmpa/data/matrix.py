"""A matrix as callers give it (lists, the packed form, an array or a frame), and as kernels do."""

import itertools
import numbers
import struct
from collections.abc import Sequence
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import Field, GetCoreSchemaHandler, GetPydanticSchema
from pydantic_core import core_schema

from kmpa.data.packed import PackedMatrix, packed_from, pointer_to
from kmpa.errors import InvalidInputError
from kmpa.schema import Floats, Number

_FLOAT64 = np.dtype(np.float64)

# Failing fast keeps a huge matrix of wrong values from becoming millions of error objects.
Rows: TypeAlias = Annotated[
    list[Annotated[list[Number | None], Field(fail_fast=True)]], Field(fail_fast=True)
]


def _form_of(matrix: object) -> str:
    if isinstance(matrix, dict | PackedMatrix):
        return "packed"
    return "array" if hasattr(matrix, "__array__") or hasattr(matrix, "columns") else "rows"


def _dumped(matrix: Any, info: core_schema.SerializationInfo) -> Any:
    return (
        as_rows(as_matrix(matrix, "matrix"))
        if info.mode_is_json() and _form_of(matrix) == "array"
        else matrix
    )


def _any_form(_source: object, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
    rows, packed = handler.generate_schema(Rows), handler.generate_schema(PackedMatrix)
    forms = {"rows": rows, "packed": packed, "array": core_schema.any_schema()}
    return core_schema.tagged_union_schema(
        forms,
        _form_of,
        serialization=core_schema.plain_serializer_function_ser_schema(_dumped, info_arg=True),
    )


def _in_json(schema: Any, handler: Any) -> Any:
    rows, packed = schema["choices"]["rows"], schema["choices"]["packed"]
    if handler.mode == "serialization":  # Our answers hold lists.
        return handler(rows)
    return {"anyOf": [handler(rows), handler(packed)]}


AnyMatrix: TypeAlias = Annotated[
    list[list[float | None]] | PackedMatrix | Floats, GetPydanticSchema(_any_form, _in_json)
]
"""The type of every matrix field. It keeps the form that came, so a frame keeps its labels and
nothing is unpacked before the limits have seen `shape_of` it. `as_matrix` gives the numbers."""


def shape_of(matrix: Any) -> tuple[int, int]:
    """Rows and columns of a validated `AnyMatrix`, at no cost in memory."""
    if _form_of(matrix) == "rows":
        return len(matrix), max(map(len, matrix), default=0)
    shape = getattr(matrix, "shape", [])
    return (shape[0], shape[1]) if len(shape) == 2 else (0, 0)  # `as_matrix` refuses the rest.


def as_rows(matrix: Floats) -> list[list[float | None]]:
    """Lists, with None for a gap."""
    gaps = np.isnan(matrix)
    return list((np.where(gaps, np.array(None), matrix) if gaps.any() else matrix).tolist())


def as_matrix(data: Any, field: str) -> Floats:
    """A writable, aligned, C-ordered float64 matrix: `data` itself, if it is one already.

    A gap is NaN. `field` names it in a refusal, such as `returns` or `factor_model.loadings`.
    """
    if type(data) is np.ndarray and data.dtype is _FLOAT64 and data.ndim == 2:
        return data if data.flags.carray else data.copy()
    if isinstance(data, dict | PackedMatrix):
        return packed_from(data, field).unpack(field)
    if isinstance(data, np.ma.MaskedArray):
        data = data.tolist()  # Masked values become None.
    elif hasattr(data, "__array__"):
        array = np.asarray(data)
        if array.ndim == 2 and array.dtype.kind in "fiu":
            return np.array(array, dtype=np.float64, order="C")
        data = array.astype(str).tolist() if array.dtype.kind in "mM" else array.tolist()
    _check_types(data, field)
    return from_rows(data, field)


def from_rows(rows: Sequence[Sequence[float | None]], field: str) -> Floats:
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
                pointer_to(field, index),
                f"Row {index + 1} of `{field}` has {len(row):,} values, but row 1 has {width:,}."
                " Give every row one value for each asset, with null for a gap.",
            )


def _check_types(rows: Any, field: str) -> None:
    if not isinstance(rows, list | tuple) or not all(map(_is_row, rows)):
        raise InvalidInputError.at(
            pointer_to(field),
            f"`{field}` must be a list of rows, a two-dimensional array or a frame."
            " Data has one row a period and one column an asset.",
        )
    types = set(map(type, itertools.chain.from_iterable(rows)))
    wrong = {kind for kind in types if not _is_number_or_gap(kind)}
    for row, cells in enumerate(rows if wrong else ()):
        for column, cell in enumerate(cells):
            if type(cell) in wrong:
                raise InvalidInputError.at(
                    pointer_to(field, row, column),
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
