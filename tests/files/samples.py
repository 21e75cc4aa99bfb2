"""Small files in each layout, all made from the same few numbers."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl

from kmpa.files import ReadLimits, ReadOptions, read_files

DAYS = [datetime.date(2024, 1, day) for day in (8, 9, 10, 11, 12, 15, 16, 17, 18, 19)]
PRICES = {
    "AAA": [100.5, 101.25, 99.75, 100.25, 102.5, 103.75, 102.25, 104.5, 105.25, 104.75],
    "BBB": [1250.5, 1262.25, 1248.5, 1255.75, 1270.5, 1268.25, 1281.5, 1275.25, 1290.5, 1301.25],
}
RETURNS = np.array(
    [[series[t] / series[t - 1] - 1 for series in PRICES.values()] for t in range(1, len(DAYS))]
)
RETURN_DATES = tuple(day.isoformat() for day in DAYS[1:])

LIBRARY_FILE = """This file was created by hand, for a test.
It holds returns, sizes and a footer.

Missing data are indicated by -99.99 or -999.


  Average Value Weighted Returns -- Monthly
,Farms,Food ,Soda
192607,   2.37,   0.12, -99.99
192608,   2.23,   2.68, -99.99
192609,  -0.57,  -1.58,   4.10


  Average Equal Weighted Returns -- Monthly
,Farms,Food ,Soda
192607,   3.00,   1.00,   -999
192608,  -4.00,   2.00,   -999
192609,   5.00,  -3.00,   6.00


  Average Value Weighted Returns -- Annual
,Farms,Food ,Soda
  1927,  22.05,  31.50,  12.00
  1928, -10.00,  28.25,   9.50

  Number of Firms in Portfolios
,Farms,Food ,Soda
192607,      3,     40,      5
192608,      3,     41,      5

Copyright 2024 Nobody
"""


def wide_rows(date=str, number=str):
    body = [[date(day), *(number(p[t]) for p in PRICES.values())] for t, day in enumerate(DAYS)]
    return [["Date", *PRICES], *body]


def long_rows():
    body = [[str(day), name, str(p[t])] for name, p in PRICES.items() for t, day in enumerate(DAYS)]
    return [["date", "ticker", "close"], *body]


def quote_rows(header_rows, columns):
    """`columns` is a list of (field, ticker). Only the field `wanted` holds the true prices."""
    body = [
        [
            str(day),
            *(PRICES[name][t] + (field != "wanted") * (7 + t % 3) for field, name in columns),
        ]
        for t, day in enumerate(DAYS)
    ]
    return [*header_rows, *body]


def text(rows, separator=","):
    def cell(value):
        return f'"{value}"' if separator in str(value) else str(value)

    return "".join(separator.join(map(cell, row)) + "\n" for row in rows)


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(sheets, number_format=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for row in sheet.iter_rows() if number_format else ():
            for cell in row:
                if isinstance(cell.value, float):
                    cell.number_format = number_format
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


def workbook_parts(sheets):
    with zipfile.ZipFile(io.BytesIO(workbook(sheets))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def read(content, limits=None, **options):
    """Read one file, or a dict of them by name."""
    files = content if isinstance(content, dict) else {"data.csv": content}
    named = [(n, c.encode() if isinstance(c, str) else c) for n, c in files.items()]
    return read_files(named, ReadOptions(**options), ReadLimits(**limits or {}))


def assert_is_the_sample(data, columns=(0, 1)):
    assert data.table.assets == tuple(list(PRICES)[column] for column in columns)
    assert data.table.dates == RETURN_DATES
    np.testing.assert_allclose(data.table.returns, RETURNS[:, columns], rtol=0, atol=1e-15)
