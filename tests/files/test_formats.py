"""Workbooks, Parquet and MATLAB files: their values are read, and their claims are checked."""

import struct
import subprocess
import sys
import zlib

import numpy as np
import pandas as pd
import pytest

from kmpa.errors import InvalidInputError, UnsupportedFormatError
from kmpa.files.formats.workbooks import compound
from tests.files import formats
from tests.files.formats import biff, brt, mat, parquet
from tests.files.samples import (
    DAYS,
    PRICES,
    RETURNS,
    assert_is_the_sample,
    read,
    wide_rows,
    workbook,
    workbook_parts,
    zipped,
)

ROWS = wide_rows(number=float)
FRAME = pd.DataFrame(PRICES, pd.to_datetime(DAYS))
NAMES = np.array(list(PRICES), object)
DATENUMS = np.array([day.toordinal() + 366.0 for day in DAYS])


def moved(parts, old, new):
    def mended(content):
        return content.replace(old.encode(), new.encode())

    return zipped({path.replace(old, new): mended(content) for path, content in parts.items()})


SAVINGS = {
    "xls": formats.xls(ROWS),
    "xlsb": formats.xlsb(ROWS),
    "ods": formats.ods(ROWS),
    "a sheet elsewhere": moved(workbook_parts({"Data": ROWS}), "xl/worksheets/", "tabs/"),
    "parquet": parquet(FRAME),
    "parquet in groups": parquet(FRAME.tz_localize("Asia/Tokyo"), row_group_size=3),
    "zipped parquet": zipped({"prices": parquet(FRAME)}),
    "mat": mat(prices=FRAME.to_numpy(), names=NAMES, t=DATENUMS, rate=0.1, more={"a": 1}),
    "mat, across": mat(False, p=FRAME.to_numpy().T, n=list(PRICES), t=[str(day) for day in DAYS]),
    "mat, dates within": mat(p=np.c_[DATENUMS, FRAME], names=np.array(["t", *NAMES], object)),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_each_format_gives_the_same_table(saving):
    assert_is_the_sample(read(SAVINGS[saving]))


@pytest.mark.parametrize("write", [formats.xls, formats.xlsb, formats.ods])
def test_cells_formatted_as_percent_are_not_divided_again(write):
    rows = [["Date", "A"], ["2024-01", 0.3], ["2024-02", -0.45]]
    assert read(write(rows, style=1), kind="percent").returns.tolist() == [[0.3], [-0.45]]
    assert read(write(rows), kind="percent").returns.tolist() == [[0.003], [-0.0045]]


def test_a_matlab_file_offers_each_matrix_and_the_largest_first():
    content = mat(index=np.tile(RETURNS[:5, :1], 2), data=RETURNS)
    np.testing.assert_array_equal(read(content).returns, RETURNS)
    assert read(content, table="index").returns.shape == (5, 2)


def test_a_stream_longer_than_the_header_can_list_comes_back():
    stream = np.random.default_rng(0).bytes(8 << 20)
    assert compound.workbook_stream(compound.packed(stream)) == stream


def test_a_formula_with_no_stored_value_is_never_a_silent_gap():
    one = [[cell if cell != 99.75 else "=B3*2" for cell in row] for row in ROWS]
    data = read(workbook({"Data": one}))
    assert np.isnan(data.returns[1, 0])
    assert data.warnings[0].code == "formulas_without_values"
    assert "row 4, column 2 ('AAA')" in data.warnings[0].message
    for columns in ([2], [1, 2]):
        rows = [
            ROWS[0],
            *([c if n not in columns else "=1" for n, c in enumerate(r)] for r in ROWS[1:]),
        ]
        with pytest.raises(InvalidInputError, match="formulas with no stored value"):
            read(workbook({"Data": rows}))


def test_the_absence_of_pyarrow_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(UnsupportedFormatError, match=r"pyarrow.*kmpa-portfolio\[parquet\]"):
        read(SAVINGS["parquet"])


def test_a_password_is_named():
    with pytest.raises(UnsupportedFormatError, match="has a password"):
        read(compound.packed(formats.xls_stream([], biff(0x2F, b"\1\0"))))


def number(row, column):
    return biff(0x203, struct.pack("<3Hd", row, column, 0, 1))


def ods_cell(attributes, text=""):
    cell = f"<table:table-cell {attributes}><text:p>{text}</text:p></table:table-cell>"
    row = f'<table:table-row table:number-rows-repeated="900">{cell}</table:table-row>'
    return zipped(formats.ods_parts(row))


def bombs():
    long_string = biff(0xFC, bytes(8) + struct.pack("<HB", 8000, 0) + b"x" * 8000)
    shared = [biff(0xFD, struct.pack("<3HI", row, 0, 0, 0)) for row in range(900)]
    far = [
        brt(5, bytes(16)),
        brt(0, struct.pack("<I13x", 10**6)),
        brt(5, struct.pack("<I12x", 16_000)),
    ]
    zeros = zlib.compress(struct.pack("<II", 14, 1 << 27) + bytes(1 << 27), 1)
    return {
        "xls, far corners": compound.packed(
            formats.xls_stream([number(0, 0), number(65_535, 65_535)])
        ),
        "xls, one sheet many times": compound.packed(
            formats.xls_stream([number(0, 0), number(900, 10)], sheets=900)
        ),
        "xls, one string many times": compound.packed(formats.xls_stream(shared, long_string)),
        "xlsb, far corners": zipped(formats.xlsb_parts(far)),
        "xlsb, one string many times": zipped(
            formats.xlsb_parts([brt(7, bytes(12))] * 900, ["x" * 30_000])
        ),
        "ods, repeats": ods_cell(
            'office:value-type="float" office:value="1" table:number-columns-repeated="16000"'
        ),
        "ods, spaces": ods_cell('office:value-type="string"', '<text:s text:c="2000000000"/>'),
        "parquet, rows": parquet(pd.DataFrame({"A": np.zeros(5_000_000)})),
        "parquet, text": parquet(pd.DataFrame({"A": ["x" * (1 << 25)]}), compression="zstd"),
        "mat, compressed": mat(a=RETURNS)[:128] + struct.pack("<II", 15, len(zeros)) + zeros,
        "mat, values": mat(a=np.zeros((1000, 1000), np.uint8)),
    }


UNDER_A_CAP = """
import pathlib, resource, sys, psutil, pyarrow.parquet, scipy.io
from kmpa.errors import KmpaError
from kmpa.files import ReadLimits, read_files

limits = ReadLimits(max_bytes=4 << 20, max_assets=100, max_periods=1_000, max_values=20_000)
cap = psutil.Process().memory_info().data + (64 << 20)
resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    try:
        read_files([(path.name, path.read_bytes())], limits=limits)
    except KmpaError as error:
        print(path.name, error.code, sep=": ")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is Linux's.")
def test_bombs_are_refused_under_a_cap_on_memory(tmp_path):
    """In a process of its own, since an allocation that fails in calamine ends it."""
    files = bombs()
    # These declare what they do not hold, and the declaration is never acted on.
    header = bytearray(formats.xls([["a"]]))
    header[44:48] = b"\xff\xff\xff\x7f"
    lies = {
        "xls, dimensions": compound.packed(
            formats.xls_stream([biff(0x200, struct.pack("<2I3H", 0, 2**31, 0, 255, 0))])
        ),
        "xls, sectors": bytes(header),
        "mat, shape": mat(False, a=np.ones((3, 2))).replace(
            struct.pack("<II", 3, 2), b"\0\0\0\x70" * 2
        ),
    }
    for name, content in (files | lies).items():
        (tmp_path / name).write_bytes(content)
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, tmp_path], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    codes = dict(line.split(": ") for line in run.stdout.splitlines())
    assert codes == dict.fromkeys(files, "limit_exceeded") | dict.fromkeys(lies, "invalid_input")
