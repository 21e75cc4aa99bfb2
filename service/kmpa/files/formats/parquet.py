"""Parquet files, which pyarrow reads once their footer and pages have shown their size."""

import io
from collections.abc import Callable
from typing import Any

from kmpa.errors import InvalidInputError, LimitExceededError, UnsupportedFormatError
from kmpa.files.cells.origin import Origin
from kmpa.files.cells.records import Records
from kmpa.files.formats.frames import frame_records
from kmpa.files.options import ReadLimits
from kmpa.wording import printable

MAGIC = b"PAR1"

_TRUE, _FALSE, _BYTE, _DOUBLE, _BINARY, _STRUCT = 1, 2, 3, 7, 8, 12  # Thrift's compact types.
_INTEGERS = (4, 5, 6)


def parquet_records(
    name: str, content: bytes, limits: ReadLimits, spend: Callable[[int], None]
) -> Records:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise UnsupportedFormatError(
            f"{printable(name)} is a Parquet file, which needs the package pyarrow. Install"
            " kmpa-portfolio[parquet], or save the table as CSV."
        ) from None
    origin = Origin(name, "Parquet")
    try:
        footer = pyarrow.parquet.read_metadata(io.BytesIO(content))
        _check_size(name, content, footer, limits, spend)
        schema = footer.schema.to_arrow_schema()
        if any(pyarrow.types.is_nested(column.type) for column in schema):
            raise origin.error("a column holds lists or records. Save plain columns only.")
        # As dictionaries, so that a long text is not copied for every row that has it.
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content), read_dictionary=schema.names)
        table = file.read(use_threads=False).replace_schema_metadata()
        table.validate(full=True)
        labels = table.column_names
        numbered = table.rename_columns([str(column) for column in range(len(labels))])
        return frame_records(numbered, origin, labels)
    except InvalidInputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, OverflowError):
        raise origin.error("it is not a readable Parquet file. Save it again.") from None


def _check_size(
    name: str, content: bytes, footer: Any, limits: ReadLimits, spend: Callable[[int], None]
) -> None:
    groups = [footer.row_group(group) for group in range(footer.num_row_groups)]
    chunks = [group.column(column) for group in groups for column in range(group.num_columns)]
    rows = max(footer.num_rows, sum(abs(group.num_rows) for group in groups))
    cells = max(rows * footer.num_columns, sum(abs(chunk.num_values) for chunk in chunks))
    if cells > limits.max_cells:
        raise LimitExceededError(
            f"{printable(name)} has {cells:,} cells, far more than the limit of"
            f" {limits.max_values:,} values. Send less."
        )
    for chunk in chunks:  # Each page says what it unpacks to, whatever the footer claims.
        start = min(chunk.dictionary_page_offset or len(content), chunk.data_page_offset or 2**63)
        page = io.BytesIO(content)
        page.seek(start)
        while page.tell() < min(start + chunk.total_compressed_size, len(content)):
            header = _struct(page)
            spend(header[2])
            page.seek(header[3], io.SEEK_CUR)


def _struct(stream: io.BytesIO, depth: int = 0) -> dict[int, int]:
    """The sizes of the integers in a page header, by field number. The rest is skipped."""
    fields, number = {}, 0
    while head := stream.read(1)[0]:
        kind, number = head & 15, number + (head >> 4) if head >> 4 else _varint(stream) >> 1
        if kind in _INTEGERS:
            fields[number] = _varint(stream) >> 1
        elif kind == _STRUCT and depth < 4:
            _struct(stream, depth + 1)
        elif kind in (_BYTE, _DOUBLE, _BINARY):
            stream.seek({_BYTE: 1, _DOUBLE: 8}.get(kind) or _varint(stream), io.SEEK_CUR)
        elif kind not in (_TRUE, _FALSE):
            raise ValueError("not a page header")
    return fields


def _varint(stream: io.BytesIO) -> int:
    value = 0
    for shift in range(0, 70, 7):
        value |= ((byte := stream.read(1)[0]) & 127) << shift
        if byte < 128:
            return value
    raise ValueError("not an integer")
