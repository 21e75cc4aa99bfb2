import gzip
import tracemalloc

import pytest

from kmpa.errors import DeadlineExceededError, InvalidInputError, LimitExceededError
from kmpa.files import read_files
from kmpa.job import Job
from tests.files.samples import (
    assert_is_the_sample,
    long_rows,
    read,
    text,
    wide_rows,
    workbook,
    workbook_parts,
    zipped,
)

CLEAN = text(wide_rows())
FORMS = {
    "text": CLEAN,
    "long": text(long_rows()),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"a.csv": CLEAN}),
    "workbook": workbook({"Data": wide_rows()}),
    "two files": {f"{n}.csv": text([[row[0], row[n]] for row in wide_rows()]) for n in (1, 2)},
}
SMALL = {"max_bytes": 4 << 20, "max_assets": 100, "max_periods": 1_000, "max_values": 20_000}
PARTS = workbook_parts({"Data": wide_rows()})


def with_sheet(rows, **parts):
    sheet = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    others = {f"xl/{name}.xml": content for name, content in parts.items()}
    return zipped(PARTS | {"xl/worksheets/sheet1.xml": sheet} | others)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("limit", "size"), [("max_assets", 2), ("max_periods", 10), ("max_values", 20)]
)
def test_just_inside_and_just_past_each_limit(form, limit, size):
    assert_is_the_sample(read(FORMS[form], {limit: size}))
    with pytest.raises(LimitExceededError, match=f"limit is {size - 1}"):
        read(FORMS[form], {limit: size - 1})


@pytest.mark.parametrize("form", ["text", "gzip", "zip"])
def test_bytes_are_counted_after_decompression(form):
    assert_is_the_sample(read(FORMS[form], {"max_bytes": len(CLEAN)}))
    with pytest.raises(LimitExceededError, match="after decompression"):
        read(FORMS[form], {"max_bytes": len(CLEAN) - 1})


FAR_CORNERS = '<row><c r="A1"><v>1</v></c></row><row><c r="XFD1048576"><v>1</v></c></row>'
BOMBS = {
    "gzip": lambda: gzip.compress(bytes(1 << 20)) * 200,
    "zip": lambda: zipped({f"{n}.csv": bytes(3 << 20) for n in range(10)}),
    "zips in a zip": lambda: zipped(dict.fromkeys("abcdefghij", zipped({"a": bytes(3 << 20)}))),
    "many members": lambda: zipped({str(n): "" for n in range(2_000)}),
    "many cells": lambda: ("2024-01-01" + ",1" * 1000 + "\n") * 1000,
    "many empty lines": lambda: "\n" * 1_000_000,
    "sparse long table": lambda: (
        "date,ticker,close\n"
        + "".join(f"{1100 + n}-01-01,T{(n + k) % 90},5\n" for n in range(900) for k in (0, 1))
    ),
    "large sheet": lambda: with_sheet("<row/>" * 1_000_000),
    "sparse sheet": lambda: with_sheet(FAR_CORNERS),
    "sparse sheet by row number": lambda: with_sheet(
        '<row><c><v>1</v></c></row><row r="999999"><c/><c/><c><v>1</v></c></row>'
    ),
    "one string many times": lambda: with_sheet(
        '<row><c t="s"><v>0</v></c></row>' * 900,
        sharedStrings=f"<sst><si><t>{'x' * 1_000_000}</t></si></sst>",
    ),
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_a_bomb_is_refused_in_little_memory(bomb):
    content = BOMBS[bomb]()
    tracemalloc.start()
    try:
        with pytest.raises(LimitExceededError):
            read(content, SMALL)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 4 * SMALL["max_bytes"]


def test_a_sparse_sheet_is_refused_even_with_no_limits():
    with pytest.raises(LimitExceededError, match="row 1,048,576 and column 16,384"):
        read(with_sheet(FAR_CORNERS))


@pytest.mark.parametrize(
    "strings", ['<!DOCTYPE a [<!ENTITY b "c">]><sst/>', '<sst uniqueCount="99999999999"/>']
)
def test_a_workbook_cannot_ask_for_memory_by_declaration(strings):
    assert_is_the_sample(read(zipped(PARTS | {"xl/sharedStrings.xml": "<sst/>"})))
    with pytest.raises(InvalidInputError, match="not a readable workbook"):
        read(zipped(PARTS | {"xl/sharedStrings.xml": strings}))


@pytest.mark.parametrize("form", ["gzip", "workbook", "text"])
def test_a_stopped_job_stops_the_reading(form):
    job, content = Job(), FORMS[form]
    job.stop()
    with pytest.raises(DeadlineExceededError):
        read_files([("data", content.encode() if form == "text" else content)], job=job)


def test_a_stopped_job_stops_gzip_that_unpacks_to_nothing():
    job = Job()
    job.stop()
    with pytest.raises(DeadlineExceededError):  # Long before the damaged end.
        read_files([("data.gz", gzip.compress(b"") * 1000 + b"damage")], job=job)
