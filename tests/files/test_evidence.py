"""Vendors' files, with invented numbers. What the values show decides, and words break ties."""

import datetime

import numpy as np
import pandas as pd
import pytest

from kmpa.errors import InvalidInputError
from tests import reference
from tests.files.samples import read

DAYS = [datetime.date(2024, 3, day) for day in (11, 12, 13, 14, 15, 18)]
A, B = [100, 102, 101, 103, 104, 102.5], [50, 49, 49.5, 51, 50.5, 52]
VOLUMES = [1200, 1350, 1100, 1280, 1400, 1310]
SERIES = np.diff([A, B]).T / np.transpose([A, B])[:-1]


def vendor(header, row, comma=False):
    """`row` may use the day d, its Unix time u, A's quotes o h l c, those before a split O H L C,
    a volume v, B's close b, and the row's number n."""
    lines = [header] * bool(header)
    for n, (d, c, b, v) in enumerate(zip(DAYS, A, B, VOLUMES, strict=True)):
        quotes = {"o": c - 1, "h": c + 1, "l": c - 2, "c": c}
        quotes |= {key.upper(): value * (1 + (n < 3)) for key, value in quotes.items()}
        unix = (d - datetime.date(1970, 1, 1)).days * 86_400
        line = row.format(d=d, u=unix, b=b, v=v, n=n + 1, **quotes)
        lines.append(line.replace(".", ",") if comma else line)
    return "\n".join(lines) + "\n"


ONE_ASSET = {
    "no header": vendor("", "{d:%Y.%m.%d},00:00,{o},{h},{l},{c},{v}"),
    "no header or volume": vendor("", "{d},{o},{h},{l},{c}"),
    "a ticker first": vendor("", "ACME,{d:%Y%m%d},{o},{h},{l},{c},{v}"),
    "day and time as digits": vendor("", "{d:%Y%m%d} 170000;{o};{h};{l};{c};0"),
    "microseconds": vendor("", "{u}000000,{o},{h},{l},{c},{v}.5,{u}999999,{v}00,400,0"),
    "low first": vendor("", "{u},{l},{h},{o},{c},{v}.5"),
    "unknown words": vendor("Pvm;Avaus;Ylin;Alin;Päätös;Vaihto", "{d};{o};{h};{l};{c};{v}", True),
    "close first": vendor("Pvm,Päätös,Avaus,Ylin,Alin,Vaihto", "{d},{c},{o},{h},{l},{v}"),
    "unknown adjusted close": vendor(
        "Pvm,Avaus,Ylin,Alin,Päätös,Oikaistu,Vaihto", "{d},{O},{H},{L},{C},{c},{v}"
    ),
    "adjusted beside a known close": vendor("Datum,Schluss,Ber. Kurs", "{d},{C},{c}"),
    "an adjusting word": vendor("日付,終値,調整後終値", "{d},{C},{c}"),
    "a market value is no adjusted close": vendor("Date,Close,Worth", "{d},{c},{C}e6"),
    "currencies in brackets": vendor("Date,Close (CNY),Close (USD)", "{d},{c},{b}"),
    "sides in brackets": vendor("Date,Price (Bid),Price (Ask)", "{d},{c},{h}"),
    "a fund": vendor("Date,NAV,Units in issue", "{d},{c},{v}000"),
    "a zone after GMT": vendor("Local time,Close", "{d:%d.%m.%Y} 00:00:00.000 GMT+0200,{c}"),
    "Taiwan's years": vendor("日期,收盤價,開盤價", "113/{d:%m/%d},{c},{o}").encode("cp950"),
    "GBK": vendor("日期,名称,收盘价,开盘价", "{d},某某股份,{c},{o}").encode("gbk"),
    "EUC-KR": vendor("일자,종가,시가", "{d:%Y년 %m월 %d일},{c},{o}").encode("cp949"),
    "Shift JIS": vendor("データ日付,終値,始値", "{d},{c},{o}").encode("cp932"),
    "Cyrillic": vendor("Дата;Цена;Откр.;Макс.", "{d};{c};{o};{h}", True).encode("cp1251"),
    "a date in a note": "# Exported: 2025-01-15\n" + vendor("", "{u},{o},{h},{l},{c},{v}"),
    "holdings first": "Name,Weight,Due\n"
    + "".join(f"Bond {n},2.5,203{n % 9}-01-15\n" for n in range(40))
    + vendor("\nDate,NAV", "{d},{c}"),
    "a row again": vendor("Date,Close,Volume", "{d},{c},{v}") + "2024-03-13,101,7\n",
    "a summary first": "High,104,2024-03-15\nLow,100,2024-03-11\n\n" + vendor("Date,A", "{d},{c}"),
    "CRSP's midpoints": vendor("permno,date,PRC", "7,{d},{c}").replace(",101", ",-101"),
}
TWO_ASSETS = {
    "an unknown identifier": vendor("nr,when,sic,px", "11,{d},28,{c}\n22,{d},28,{b}"),
    "a market column": vendor("nr,when,px,index", "11,{d},{c},9{c}\n22,{d},{b},9{c}"),
    "a sector before the name": vendor("date,sector,firm,px", "{d},X,A,{c}\n{d},X,B,{b}"),
    "a volume is no identifier": vendor("date,n,nr,close", "{d},{v},1,{c}\n{d},{v}1,2,{b}"),
    "long with no header": vendor("", "{d},ACME,{c}\n{d},BOLT,{b}"),
    "a constant date first": vendor("as of,day,A,B", "2024-04-01,{d},{c},{b}"),
    "the date twice": vendor("stamp,date,A,B", "{u},{d},{c},{b}"),
    "row numbers": vendor("S.No.,Date,A,B", "{n},{d},{c},{b}"),
    "total return": vendor(
        ",A,,B,\nDates,PX_LAST,TOT_RETURN_INDEX_NET_DVDS,PX_LAST,TOT_RETURN_INDEX_NET_DVDS",
        "{d},{o},{c},{l},{b}",
    ),
    "unknown fields beside a close": vendor(
        ",A,,,B,,\nDates,PX_LAST,PE,CAP,PX_LAST,PE,CAP", "{d},{c},{n},{v},{b},{n},{v}"
    ),
    "assets in brackets": vendor("Date,Close (A),Close (B)", "{d},{c},{b}"),
    "their fields too": vendor("Date,Open (A),Close (A),Open (B),Close (B)", "{d},{o},{c},{l},{b}"),
    "Datastream": vendor("Code,A(P),A(RI),B(P),B(RI)", "{d},{o},{c},{l},{b}"),
    "saved twice by pandas": vendor(
        "Price,Close,Close.1,Open,Open.1\nTicker,A,B,A,B\nDate,,,,", "{d},{c},{b},{o},{o}"
    ),
    "one asset with no fields": vendor("Date,A_Close,A_Volume,B", "{d},{c},{v},{b}"),
    "figures at the side": vendor("Date,A,B,mean,0.013", "{d},{c},{b},note,{v}"),
    **{
        f"the month as {header}": f"{header},A,B\n"
        + "".join(f"{datetime.date(2024, n + 1, 1):{parts}},{A[n]},{B[n]}\n" for n in range(6))
        for header, parts in (("Year,Month", "%Y,%m"), ("Month,Year", "%B,%Y"), ("V,K", "%Y,%m"))
    },
}


@pytest.mark.parametrize("case", ONE_ASSET | TWO_ASSETS)
def test_the_closes_are_found(case):
    expected = SERIES[:, : 1 + (case in TWO_ASSETS)]
    data = read((ONE_ASSET | TWO_ASSETS)[case])
    np.testing.assert_allclose(data.returns, expected, atol=1e-15)
    assert data.dates[0] in ("2024-03-12", "2024-02")


def test_assets_that_move_together_are_not_taken_for_quotes():
    """Funds on one index keep their order and cross, but none leads another by a night."""
    draw, days = np.random.default_rng(0), pd.bdate_range("2020-01-01", periods=250)
    for rows in (12, 30, 250) * 10:
        index = np.cumsum(draw.normal(0, 0.01, (rows, 1)), axis=0)
        funds = 100 * np.exp(index + draw.normal(0, 0.001, (rows, 4)) + [0, 0.006, -0.006, 0])
        frame = pd.DataFrame(funds, days[:rows], ["IVV", "VOO", "SPY", "CSPX"])
        assert read(frame.to_csv()).assets == list(frame)


def test_assets_that_rise_side_by_side_are_not_taken_for_quotes():
    days = pd.bdate_range("2024-01-01", periods=30)
    frame = pd.DataFrame(np.arange(30)[:, None] + [100.5, 101.5, 102.5, 103.5], days, [*"abcd"])
    assert read(frame.to_csv()).assets == [*"abcd"]


@pytest.mark.parametrize("name", ["Close", "Total Return Index"])
def test_an_index_with_a_fields_name_hides_no_asset(name):
    walks = 100 * np.cumprod(1 + np.random.default_rng(2).normal(0, 0.01, (120, 3)), axis=0)
    frame = pd.DataFrame(walks, pd.bdate_range("2024-01-01", periods=120), ["A", "B", name])
    assert read(frame.to_csv()).assets == list(frame)
    close = frame[name]
    for derived in (
        {"MA5": close.rolling(5).mean(), "MA20": close.rolling(20).mean()},
        {"Worth": close * 1e6, "PE": close / 7},
        {"Yesterday": close.shift(), "Peak": close * 1.01},
    ):
        assert read(frame[[name]].assign(**derived).to_csv()).assets == ["data"]


def test_a_balance_among_percentages_is_left_out():
    content = vendor("Date,Fund,Worth,Index", "{d},1.{n}%,1{v},-0.{n}%")
    assert read(content).assets == ["Fund", "Index"]


def test_a_volume_and_a_change_show_themselves():
    draw = np.random.default_rng(1)
    price = pd.Series(50 * np.cumprod(1 + draw.normal(0, 0.01, 60)))
    columns = {
        "Hinta": price,
        "Vaihto": draw.lognormal(12, 0.4, 60).round(),
        "Muutos": price.diff(),
    }
    data = read(pd.DataFrame(columns).set_axis(pd.bdate_range("2024-01-01", periods=60)).to_csv())
    assert data.assets == ["Hinta"]
    assert len(data.reading.sources[0].columns_left_out) == 2


@pytest.mark.parametrize("other", ['"1,5%"', '"7"'])
def test_the_decimal_mark_is_judged_from_the_whole_table(other):
    closes = ["990", "1.005", "1.020", "995", "1.010", "1.030"]
    rows = [f'{day},"{close}",{other}' for day, close in zip(DAYS, closes, strict=True)]
    assert read("\n".join(["Fecha,Último,Var", *rows])).returns[0, 0] == pytest.approx(15 / 990)


def test_a_column_that_contradicts_the_tables_mark_is_questioned():
    rows = [f"{day};{close};1,5%" for day, close in zip(DAYS, ["990", "1,005"] * 3, strict=True)]
    with pytest.raises(InvalidInputError, match=r"read\.decimal"):
        read("\n".join(["Fecha;Último;Var", *rows]))


@pytest.mark.parametrize("spelling", ["0{}/03/2024", "03/0{}/2024"])
def test_a_skipped_weekend_shows_which_part_is_the_day(spelling):
    rows = [f"{spelling.format(day)},{50 + day}" for day in (1, 4, 5, 6, 7)]
    assert read("\n".join(["Date,A", *rows])).dates[0] == "2024-03-04"


def test_a_column_that_is_the_same_in_each_file_names_no_asset():
    files = {f"{n}.csv": vendor("Date,Instrument,Close", "{d},EQ,{c}") for n in ("ACME", "BOLT")}
    assert read(files).assets == ["ACME", "BOLT"]


def test_crsp_codes_are_gaps_among_fractions_but_not_among_percentages():
    content = "PERMNO,date,RET\n1,20240304,C\n1,20240305,0.02\n1,20240306,-66.0\n1,20240307,-0.01\n"
    content += "2,20240304,0.01\n"
    np.testing.assert_array_equal(read(content).returns[:, 0], [np.nan, 0.02, np.nan, -0.01])
    assert read("Date,A\n2024-01,-66\n2024-02,5\n2024-03,8\n").returns[0, 0] == -0.66


@pytest.mark.parametrize(
    "fault", ["2024-03-11,7,7", "2024-03-08,oops,5", "2024-03-08,inf,5", "2024-03-08,5"]
)
def test_a_fault_outside_the_rows_asked_for_is_none(fault):
    content = vendor(f"Date,A,B\n{fault}", "{d},{c},{b}")
    with pytest.raises(InvalidInputError):
        read(content)
    np.testing.assert_allclose(read(content, start="2024-03-12").returns, SERIES[1:])


def test_the_identifier_tells_every_share_class_apart():
    rows = [f"{n // 2 if n < 2 else n},{n},{day},{50 + n}" for n in range(120) for day in DAYS]
    assert len(read("\n".join(["firm,share,date,close", *rows])).assets) == 120


def test_series_side_by_side_under_their_names_must_share_their_dates():
    content = vendor("A,,,B,\nDate,PX_LAST,,Date,PX_LAST", "{d},{c},,{d},{b}")
    np.testing.assert_allclose(read(content).returns, SERIES)
    with pytest.raises(InvalidInputError, match="second column of dates differs"):
        read(content.replace(",,2024-03-18", ",,2024-03-19"))


def test_a_block_trade_makes_no_second_asset():
    content = vendor("Date,Series,Close", "{d},EQ,{c}") + "2024-03-13,BL,99\n"
    with pytest.raises(InvalidInputError, match="2024-03-13 is repeated"):
        read(content)


def test_a_price_that_ends_at_zero_is_a_loss():
    data = read("Date,A,B\n2024-01,50,7\n2024-02,51,7.1\n2024-03,0,7\n2024-04,0,7.2\n")
    assert data.returns[1, 0] == -1


def test_dates_that_a_spreadsheet_swapped_are_questioned():
    days = pd.date_range("2024-01-01", periods=70)
    swapped = [day.replace(month=day.day, day=day.month) if day.day <= 12 else day for day in days]
    data = read(pd.Series(np.linspace(50, 60, 70), swapped, name="A").to_csv())
    assert "dates_look_swapped" in [warning.code for warning in data.warnings]


def test_a_local_midnight_in_unix_time_keeps_its_day():
    days = pd.bdate_range("2024-01-08", periods=15, tz="Asia/Tokyo")
    rows = [f"{day.timestamp():.0f},{50 + n}" for n, day in enumerate(days)]
    assert read("\n".join(["time,close", *rows])).dates == [str(day.date()) for day in days[1:]]


def test_a_day_and_a_time_in_two_columns_make_bars():
    rows = [f"03/0{day}/2024,{hour}:30,{50 + hour}" for day in (4, 5, 6) for hour in range(10, 15)]
    assert read("\n".join(["Date,Time,Close", *rows])).dates[4] == "2024-03-05T10:30:00"


@pytest.mark.parametrize(
    ("name", "header", "options"),
    [
        ("log_returns.csv", "A", {}),
        ("a.csv", "Log Return", {}),
        ("a.csv", "A", {"kind": "log_returns"}),
    ],
)
def test_log_returns(name, header, options):
    content = f"Date,{header}\n2024-01-30,0.02\n2024-01-31,-0.01\n2024-02-01,0.03\n"
    np.testing.assert_allclose(
        read({name: content}, **options).returns.T, np.expm1([[0.02, -0.01, 0.03]])
    )
    months = read({name: content}, resample="monthly", **options).returns
    np.testing.assert_allclose(months.T, np.expm1([[0.01, 0.03]]))


CASES = reference.FOLDER.parent / "cases" / "files"


@pytest.mark.skipif(not CASES.is_dir(), reason="The sample files are not here.")
@pytest.mark.parametrize(
    ("name", "assets", "row", "returns"),
    [
        *(
            (f"{name}.csv", 1, 0, [0.02])
            for name in (
                *("yahoo_jp", "mt4_headerless", "binance_klines", "binance_header"),
                *("refinitiv_price_history", "nikkei_cp932", "cdd_repeated_date"),
            )
        ),
        ("investing_es_thousands.csv", 1, 3, [15 / 990]),
        ("crsp_66.csv", 2, 3, [0.013, np.nan]),
        ("crsp_letter_code.csv", 2, 0, [0.01, np.nan]),
        ("wrds_gvkey.csv", 2, 1, [-0.01, 0.015]),
        ("tushare_long.csv", 2, 0, [0.02, -0.02]),
        ("bloomberg_tr.csv", 2, 0, [3.2 / 110, -0.2 / 60]),
        ("pv.csv", 3, 0, [0.01, 0.02, -0.01]),
        ("legacy.xls", 1, 0, [0.02]),
        ("relatives.mat", 2, 0, [0.02, -0.02]),
    ],
)
def test_the_sample_files(name, assets, row, returns):
    data = read({name: (CASES / name).read_bytes()})
    assert len(data.assets) == assets
    np.testing.assert_allclose(data.returns[row], returns)
