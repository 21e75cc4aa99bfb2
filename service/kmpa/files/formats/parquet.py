"""Parquet files, which pyarrow reads once their footer and pages have shown their size."""

import io
from collections.abc import Callable

from kmpa.errors import KmpaError, LimitExceededError, UnsupportedFormatError
from kmpa.files.cells.origin import Origin
from kmpa.files.cells.records import Records
from kmpa.files.formats.frames import frame_records
from kmpa.files.formats.thrift import I32, I64, LIST, STRUCT, read_struct
from kmpa.files.options import ReadLimits
from kmpa.wording import printable

MAGIC = b"PAR1"

# Fields of the footer, of a row group, of a column chunk's metadata, and of a page's header.
_ROWS, _ROW_GROUPS = (3, I64), (4, LIST)
_COLUMNS, _METADATA = (1, LIST), (3, STRUCT)
_VALUES, _CHUNK_BYTES, _DATA_AT, _DICTIONARY_AT = (5, I64), (7, I64), (9, I64), (11, I64)
_UNPACKED_BYTES, _PACKED_BYTES = (2, I32), (3, I32)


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
        _check_size(name, content, limits, spend)
        schema = pyarrow.parquet.read_metadata(io.BytesIO(content)).schema.to_arrow_schema()
        if any(pyarrow.types.is_nested(column.type) for column in schema):
            raise origin.error("a column holds lists or records. Save plain columns only.")
        # As dictionaries, so that a long text is not copied for every row that has it.
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content), read_dictionary=schema.names)
        table = file.read(use_threads=False).replace_schema_metadata()
        table.validate(full=True)
        labels = table.column_names
        numbered = table.rename_columns([str(column) for column in range(len(labels))])
        return frame_records(numbered, origin, labels)
    except KmpaError:
        raise
    except Exception:  # Damage surfaces from pyarrow's C++ as nearly any kind of error.
        raise origin.error("it is not a readable Parquet file. Save it again.") from None


def _check_size(
    name: str, content: bytes, limits: ReadLimits, spend: Callable[[int], None]
) -> None:
    """Not by pyarrow: asked about a damaged column's metadata, it aborts the process."""
    stream = io.BytesIO(content)
    stream.seek(len(content) - 8 - int.from_bytes(content[-8:-4], "little"))
    footer = read_struct(stream, spend)
    groups = footer[_ROW_GROUPS]
    chunks = [column[_METADATA] for group in groups for column in group[_COLUMNS]]
    rows = max(footer[_ROWS], sum(abs(group[_ROWS]) for group in groups))
    columns = max((len(group[_COLUMNS]) for group in groups), default=0)
    cells = max(rows * columns, sum(abs(chunk[_VALUES]) for chunk in chunks))
    if cells > limits.max_cells:
        raise LimitExceededError(
            f"{printable(name)} has {cells:,} cells, far more than the limit of"
            f" {limits.max_values:,} values. Send less."
        )
    for chunk in chunks:  # Each page says what it unpacks to, whatever the footer claims.
        start = min(chunk.get(_DICTIONARY_AT) or len(content), chunk[_DATA_AT] or len(content))
        stream.seek(start)
        while stream.tell() < min(start + chunk[_CHUNK_BYTES], len(content)):
            page = read_struct(stream, spend)
            spend(abs(page[_UNPACKED_BYTES]))
            stream.seek(abs(page[_PACKED_BYTES]), io.SEEK_CUR)
