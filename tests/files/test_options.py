import numpy as np
import pandas as pd
import pytest

from kmpa.errors import InvalidInputError
from kmpa.files import ReadOptions
from kmpa.validation.translate import validated
from tests.files.samples import (
    LIBRARY_FILE,
    RETURN_DATES,
    RETURNS,
    assert_is_the_sample,
    long_rows,
    read,
    text,
    wide_rows,
    workbook,
    zipped,
)

CLEAN = text(wide_rows())
AAA = text([row[:2] for row in wide_rows()])
BBB = text([row[::2] for row in wide_rows(lambda day: f"{day:%m/%d/%Y}")])
DAILY = pd.DataFrame(
    np.random.default_rng(5).normal(0, 0.01, (300, 2)),
    index=pd.bdate_range("2020-11-18", periods=300, name="Date"),
    columns=["A", "B"],
)


@pytest.mark.parametrize(
    "table", [2, "2", "equal weighted", "Average Equal Weighted Returns -- Monthly"]
)
def test_a_table_is_chosen_by_number_or_title(table):
    assert read(LIBRARY_FILE, table=table).table.returns[0, 0] == 0.03


@pytest.mark.parametrize(("table", "words"), [(9, "no table"), ("monthly", "several tables")])
def test_a_wrong_table_gets_the_list(table, words):
    with pytest.raises(InvalidInputError, match=f"{words}.*2: Average Equal"):
        read(LIBRARY_FILE, table=table)


def test_a_sheet_or_a_member_is_chosen_by_name():
    book = workbook({"Old prices": [row[:2] for row in wide_rows()], "Prices": wide_rows()})
    assert_is_the_sample(read(book, table="prices"))
    assert_is_the_sample(read(zipped({"a.csv": AAA, "both.csv": CLEAN}), table="both"))


@pytest.mark.parametrize("content", [CLEAN, text(long_rows()), {"a.csv": AAA, "b.csv": BBB}])
def test_assets_are_selected_in_the_order_asked(content):
    assert_is_the_sample(read(content, assets=["BBB", "aaa"]), [1, 0])
    assert_is_the_sample(read(content, assets=["BBB"]), [1])
    with pytest.raises(InvalidInputError, match=r"no asset 'BBC'\. Did you mean 'BBB'"):
        read(content, assets=["AAA", "BBC"])


def test_a_range_of_dates_includes_its_ends():
    assert read(CLEAN, start="2024-01-09", end="2024-01-12").table.dates == RETURN_DATES[1:4]
    assert read(DAILY.to_csv(), start="2021", end="2021-02").table.dates[-1] == "2021-02-26"
    assert read(LIBRARY_FILE, start="1926-08-01").table.dates[0] == "1926-08"
    with pytest.raises(InvalidInputError, match="run from 2024-01-08"):
        read(CLEAN, start="2025")
    with pytest.raises(InvalidInputError, match="/start: Must be an ISO"):
        validated(ReadOptions, {"start": "1/2/2024"})


@pytest.mark.parametrize(
    ("period", "rule", "per_year"), [("weekly", "W", 52), ("monthly", "ME", 12)]
)
def test_resampling_agrees_with_pandas(period, rule, per_year):
    compounded = read(DAILY.to_csv(), resample=period).table
    np.testing.assert_allclose(compounded.returns, (1 + DAILY).resample(rule).prod() - 1)
    prices = 40 * (1 + DAILY).cumprod()
    prices.iloc[::7, 0] = np.nan
    from_prices = read(prices.to_csv(), resample=period).table
    np.testing.assert_allclose(from_prices.returns, prices.resample(rule).last().pct_change()[1:])
    assert compounded.periods_per_year == from_prices.periods_per_year == per_year


def test_months_cannot_be_made_weeks():
    with pytest.raises(InvalidInputError, match="too far apart"):
        read(LIBRARY_FILE, resample="weekly")


def test_files_join_on_the_date_and_a_missing_date_is_a_gap():
    assert_is_the_sample(read(zipped({"a.csv": AAA, "b.csv": BBB})))
    data = read({"a.csv": AAA, "b.csv": BBB.replace("01/10/2024,1248.5\n", "")})
    np.testing.assert_allclose(data.table.returns[:, 0], RETURNS[:, 0])
    np.testing.assert_allclose(data.returns[1:3, 1], [np.nan, 1255.75 / 1262.25 - 1])
    assert "1 dates are not in every file" in data.reading.notes[-1]


def test_files_of_different_frequency_join_only_when_resampled():
    monthly = (1 + DAILY["B"]).resample("MS").prod() - 1
    files = {"a.csv": DAILY["A"].to_csv(), "b.csv": monthly.to_csv()}
    with pytest.raises(InvalidInputError, match="share too few dates"):
        read(files)
    expected = (1 + DAILY).resample("ME").prod() - 1
    np.testing.assert_allclose(read(files, resample="monthly").table.returns, expected)


@pytest.mark.parametrize(
    ("other", "words"),
    [(AAA, "'AAA' is repeated"), (DAILY.to_csv(), "one kind"), ("C\n50\n51\n", "no dates")],
    ids=["same asset", "another kind", "no dates"],
)
def test_files_that_do_not_belong_together(other, words):
    with pytest.raises(InvalidInputError, match=words):
        read({"a.csv": AAA, "b.csv": other})
