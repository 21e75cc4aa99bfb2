"""Thrift's compact encoding, in which a Parquet file describes itself. Only sizes are wanted."""

import io
from collections.abc import Callable
from typing import Any, TypeAlias

I32, I64, LIST, STRUCT = 5, 6, 9, 12

# By number and type, since other readers pass over a field of the wrong type.
Fields: TypeAlias = dict[tuple[int, int], Any]

_TRUE, _FALSE, _BYTE, _I16, _DOUBLE, _BINARY = 1, 2, 3, 4, 7, 8
_WIDTHS = {_TRUE: 1, _FALSE: 1, _BYTE: 1, _DOUBLE: 8}
_DEEPEST = 16
_BYTES_A_VALUE = 16  # Charged for each, so that no description outgrows the limit on size.


def read_struct(stream: io.BytesIO, spend: Callable[[int], None], depth: int = 0) -> Fields:
    """Its integers, lists and structs. Damage raises `ValueError` or `IndexError`."""
    fields: Fields = {}
    number = 0
    while head := stream.read(1)[0]:
        kind, number = head & 15, number + (head >> 4) if head >> 4 else _integer(stream, 16)
        if (number, kind) in fields or not 0 < number < 2**15:
            raise ValueError("a field is repeated, or has no number")
        is_flag = kind in (_TRUE, _FALSE)  # Its type is its value.
        spend(_BYTES_A_VALUE * is_flag)
        fields[number, kind] = None if is_flag else _value(stream, kind, spend, depth + 1)
    return fields


def _value(stream: io.BytesIO, kind: int, spend: Callable[[int], None], depth: int) -> Any:
    spend(_BYTES_A_VALUE)
    if depth > _DEEPEST:
        raise ValueError("nested too deeply")
    if kind in (_I16, I32, I64):
        return _integer(stream, 64 if kind == I64 else 32)
    if kind == STRUCT:
        return read_struct(stream, spend, depth)
    if kind == LIST:
        size, item = divmod(stream.read(1)[0], 16)
        count = _varint(stream) if size == 15 else size
        return [_value(stream, item, spend, depth + 1) for _ in range(count)]
    if kind != _BINARY and kind not in _WIDTHS:
        raise ValueError("not a type that Parquet uses")
    width = _WIDTHS.get(kind) or _varint(stream)
    if len(stream.read(width)) < width:
        raise ValueError("cut short")
    return None


def _integer(stream: io.BytesIO, bits: int) -> int:
    if (zigzag := _varint(stream)) >> bits:
        raise ValueError("too large for its type")
    return (zigzag >> 1) ^ -(zigzag & 1)


def _varint(stream: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        value |= ((byte := stream.read(1)[0]) & 127) << shift
        if byte < 128:
            return value
    raise ValueError("not an integer")
