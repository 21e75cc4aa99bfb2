"""The same prices, laid out and saved in many ways, give the same table."""

import datetime
import gzip

import numpy as np
import pytest

from tests.files.samples import (
    DAYS,
    LIBRARY_FILE,
    PRICES,
    RETURNS,
    assert_is_the_sample,
    long_rows,
    quote_rows,
    read,
    text,
    wide_rows,
    workbook,
    zipped,
)

HEADER, *BODY = WIDE = wide_rows()
CLEAN = text(WIDE)
BY_FIELD = [(field, name) for field in ("wanted", "other") for name in PRICES]
BY_TICKER = [(field, name) for name in PRICES for field in ("other", "wanted")]


def european(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


SAVINGS = {
    "clean": CLEAN,
    **{codec: CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    **{f"separator {mark!r}": text(WIDE, mark) for mark in ";\t| "},
    "padded": CLEAN.replace(",", " , "),
    "declared separator": "sep=;\n" + text(WIDE, ";"),
    "trailing separators": CLEAN.replace("\n", ",,\n") + ",,,,\n",
    "trailing separator in the body": "When,AAA,BBB\n" + text(BODY).replace("\n", ",\n"),
    "decimal commas": text(wide_rows(number=european), ";"),
    "quoted decimal commas": text(wide_rows(number=european)),
    "thousands and currency": text(wide_rows(number="${:,.2f}".format)),
    "swiss thousands": text(wide_rows(number=lambda x: f"{x:,}".replace(",", "'"))),
    "spaced thousands": text(
        wide_rows(number=lambda x: european(x).replace(".", "\xa0") + " €"), ";"
    ),
    "title and notes": "Prices, daily\nExported,2024-02-01\n\n" + CLEAN + "\nSource: us, 2024\n",
    "date range above": "Start,2024-01-08\nEnd,2024-01-19\n" + CLEAN,
    "empty rows": text([HEADER, [], *BODY[:3], [" ", ""], *BODY[3:]]),
    "header again": text([HEADER, *BODY[:3], [], HEADER, *BODY[3:]]),
    "totals": text([*WIDE, ["Total", 1024.75, 12704.5]]),
    "units": text([HEADER, ["", "USD", "USD"], *BODY]),
    "groups": text([["", "Stocks", ""], *WIDE]),
    "no name above the dates": text([HEADER[1:], *BODY]),
    "row numbers": text([[number - 1 if number else "", *row] for number, row in enumerate(WIDE)]),
    "dates last": text([[*row[1:], row[0]] for row in WIDE]),
    "remarks": text([[*row, "checked" if n else "Remarks"] for n, row in enumerate(WIDE)]),
    "empty column": text([[*HEADER, "CCC"], *([*row, "#N/A"] for row in BODY)]),
    "a holiday": text([HEADER, *BODY[:5], ["2024-01-13", "null", "null"], *BODY[5:]]),
    "newest first": text([HEADER, *BODY[::-1]]),
    "long": text(long_rows()),
    "long, ticker first": text([[b, a, c] for a, b, c in long_rows()]),
    "long, unknown names": text([["When", "What", "Level"], *long_rows()[1:]]),
    "long, more fields": text([[*r, 5.5 if n else "open"] for n, r in enumerate(long_rows())]),
    "three header rows": text(
        quote_rows(
            [
                ["Price", "Close", "Close", "Open", "Open"],
                ["Ticker", *PRICES, *PRICES],
                ["Date", "", "", "", ""],
            ],
            BY_FIELD,
        )
    ),
    "adjusted close": text(
        quote_rows(
            [["", "Adj Close", "Adj Close", "Close", "Close"], ["", *PRICES, *PRICES]], BY_FIELD
        )
    ),
    "grouped by ticker": text(
        quote_rows(
            [["Ticker", "AAA", "AAA", "BBB", "BBB"], ["Price", *["Open", "Close"] * 2]], BY_TICKER
        )
    ),
    "merged ticker cells": text(
        quote_rows([["", "AAA", "", "BBB", ""], ["Dates", *["PX_OPEN", "PX_LAST"] * 2]], BY_TICKER)
    ),
    "fields twice": text(
        [["", *PRICES], ["", "Last Price", "Last Price"], ["Dates", "PX_LAST", "PX_LAST"], *BODY]
    ),
    "joined names": text(
        quote_rows([["Date", "AAA.Open", "AAA.Close", "BBB.Open", "BBB.Close"]], BY_TICKER)
    ),
    "tuple names": text(
        quote_rows(
            [["Date", *(str((f, name)) for f in ("Adj Close", "Close") for name in PRICES)]],
            BY_FIELD,
        )
    ),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"a/prices.csv": CLEAN, "__MACOSX/a/._prices.csv": "\0", "README": "Words."}),
    "workbook": workbook(
        {"Notes": [["Words"]], "Empty": [], "Data": wide_rows(lambda d: d, float)}
    ),
    "workbook, offset": workbook(
        {"Data": [[], *([None, *r] for r in wide_rows(lambda d: d, float))]}
    ),
    "workbook of text": workbook({"Data": wide_rows(number=european)}),
    "zipped workbook": zipped({"book.xlsx": workbook({"Data": wide_rows(number=float)})}),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_way_of_saving_gives_the_same_table(saving):
    assert_is_the_sample(read(SAVINGS[saving]))


@pytest.mark.parametrize(
    "spelling",
    ["%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%y/%m/%d", "%d.%m.%Y", "%d-%b-%y",
     "%d %B %Y", "%b %d, %Y", "%a, %d %b %Y", "%Y年%m月%d日", "%Y-%m-%d 00:00:00-05:00",
     "%m/%d/%Y 4:00 PM"],
)  # fmt: skip
def test_date_spellings(spelling):
    assert_is_the_sample(read(text(wide_rows(lambda day: day.strftime(spelling)))))


@pytest.mark.parametrize(("epoch", "unit"), [((1899, 12, 30), 1), ((1970, 1, 1), 86_400)])
def test_dates_as_counts(epoch, unit):
    assert_is_the_sample(read(text(wide_rows(lambda d: (d - datetime.date(*epoch)).days * unit))))


@pytest.mark.parametrize("spelling", ["%Y%m", "%b-%y", "%m/%Y", "%YM%m", "01/%m/%Y", "%m/01/%y"])
def test_a_century_of_months(spelling):
    months = [datetime.date(1926 + n // 12, n % 12 + 1, 1) for n in range(1170)]
    rows = [[month.strftime(spelling), 0.01 * (-1) ** month.month] for month in months]
    dates = read(text([["Month", "A"], *rows])).table.dates
    assert [date[:7] for date in dates] == [f"{month:%Y-%m}" for month in months]


def test_times_are_kept_when_a_day_has_several():
    data = read("Datetime,Close\n2024-01-08 09:30,10\n2024-01-08 10:30,11\n2024-01-08 11:30,12\n")
    assert data.table.dates == ("2024-01-08T10:30:00", "2024-01-08T11:30:00")


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("AAA Stock Price History.csv", [["Date", "Open", "Price", "Vol."]]),
        ("AAA.csv", [["Data", "Otwarcie", "Zamkniecie", "Wolumen"]]),
        ("AAA.csv.gz", [["Date", "Open", " Close/Last", "Volume"]]),
        ("AAA.txt", [["Datum", "Eröffn.", "Zuletzt", "Hoch"]]),
        ("download.txt", [["Date", "Open", "Close", "Volume"], ["", "AAA", "AAA", "AAA"]]),
    ],
)
def test_one_asset_a_file(name, header):
    rows = quote_rows(header, [("other", "AAA"), ("wanted", "AAA"), ("other", "BBB")])
    data = read({name: text(rows)})
    assert_is_the_sample(data, [0])
    assert len(data.reading.sources[0].columns_left_out) == 2


def test_a_ticker_column_names_the_asset():
    rows = [
        ["AAA", "D", f"{day:%Y%m%d}", "000000", 1, p]
        for day, p in zip(DAYS, PRICES["AAA"], strict=True)
    ]
    header = ["<TICKER>", "<PER>", "<DATE>", "<TIME>", "<OPEN>", "<CLOSE>"]
    assert_is_the_sample(read(text([header, *rows])), [0])


def test_a_ticker_with_no_adjusted_close_keeps_its_close():
    header = [["", "Adj Close", "Close", "Close"], ["", "AAA", "AAA", "BBB"]]
    rows = quote_rows(header, [("wanted", "AAA"), ("other", "AAA"), ("wanted", "BBB")])
    assert_is_the_sample(read(text(rows)))


@pytest.mark.parametrize(
    "names", [("LOW", "NAV"), ("DAY", "OPEN"), ("USD", "EUR"), ("7203", "2002"), ("Stock", "Bond"),
              ("</script><b>", "=1+1"), ("Dec 20", "Market 50")],
)  # fmt: skip
def test_awkward_tickers_stay_assets(names):
    rows = [["Date", *names, "X", "Y"], *([*row, *row[1:]] for row in BODY)]
    assert read(text(rows)).table.assets == (*names, "X", "Y")


def test_a_file_of_several_tables():
    data = read(LIBRARY_FILE)
    assert data.table.assets == ("Farms", "Food", "Soda")
    assert data.table.dates == ("1926-07", "1926-08", "1926-09")
    np.testing.assert_array_equal(data.table.returns[0], [0.0237, 0.0012, np.nan])
    reading, source = data.reading, data.reading.sources[0]
    assert (reading.kind, reading.frequency, reading.gaps) == ("percent", "monthly", 2)
    assert source.table == "1: Average Value Weighted Returns -- Monthly"
    assert source.other_tables[-1] == "4: Number of Firms in Portfolios"
    assert source.table in reading.summary()


@pytest.mark.parametrize("number_format", ["0.00%", "0.000 %"])
@pytest.mark.parametrize("kind", [None, "percent", "returns"])
def test_cells_formatted_as_percent_are_not_divided_again(number_format, kind):
    rows = [["Date", "A (%)"], [DAYS[0], 0.3], [DAYS[1], -0.45]]
    data = read(workbook({"Data": rows}, number_format), kind=kind)
    assert (data.table.returns.tolist(), data.table.notices) == ([[0.3], [-0.45]], ())


@pytest.mark.parametrize("loss", ["-1.5%", "−1,5 %", "(1.5%)", "(1.5)%", "1.5%-"])
def test_ways_to_write_a_loss(loss):
    assert read(f"Date;A\n2024-01;{loss}\n2024-02;0\n").table.returns.tolist() == [[-0.015], [0]]


@pytest.mark.parametrize("gap", ["", "NA", "#N/A", "NaN", "null", "-", ".", "-99.99", "#DIV/0!"])
def test_ways_to_write_a_gap(gap):
    returns = read(CLEAN.replace("99.75", gap)).table.as_sent()
    assert np.isnan(returns[1, 0])
    assert returns[2, 0] == pytest.approx(100.25 / 101.25 - 1)


def test_a_plain_matrix_is_read_with_a_warning():
    table = read(text([["A", "B"], *RETURNS])).table
    np.testing.assert_array_equal(table.returns, RETURNS)
    assert (table.dates, [notice.code for notice in table.notices]) == (None, ["no_dates"])


def test_a_code_page_is_assumed_aloud_or_given():
    content = CLEAN.replace("AAA", "Газпром").encode("cp1251")
    assert [notice.code for notice in read(content).table.notices] == ["encoding_assumed"]
    assert read(content, encoding="cp1251").table.assets[0] == "Газпром"


def test_what_is_left_out_is_listed():
    rows = [["My prices"], [*HEADER, "Note"], *([*row, "ok"] for row in BODY), ["Total", 1, 2]]
    source = read(text(rows)).reading.sources[0]
    assert source.rows_left_out == ["row 1: 'My prices'", "row 13: 'Total 1 2'"]
    assert source.columns_left_out == ["column 4 ('Note'): text"]
