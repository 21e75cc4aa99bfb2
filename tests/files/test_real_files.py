"""Downloads from French's library, Investing.com, Stooq and yfinance, untouched."""

import numpy as np
import pytest

from kmpa.errors import InvalidInputError
from tests import reference
from tests.files.samples import read

pytestmark = reference.needs_data

INDUSTRIES = "48_Industry_Portfolios.CSV"


def read_real(*names, **options):
    return read({n: (reference.FOLDER / "files" / n).read_bytes() for n in names}, **options)


@pytest.mark.parametrize(
    ("name", "shape", "first_asset", "first_date", "first_return"),
    [
        (INDUSTRIES, (1169, 48), "Agric", "1926-07", 0.0237),
        ("F-F_Research_Data_Factors_CSV.zip", (1129, 4), "Mkt-RF", "1926-07", 0.0296),
        ("5_Industry_Portfolio.xlsx", (1170, 5), "Cnsmr", "1926-07-01", 0.0543),
        ("Apple Stock Price History.csv", (2517, 1), "Apple", "2015-01-02", 27.33 / 27.59 - 1),
        ("wig20_d.csv", (999, 1), "wig20_d", "2018-03-09", 2354.54 / 2322.09 - 1),
        (
            "aapl.us.txt",
            (2263, 1),
            "AAPL",
            "2015-01-05",
            23.60433006286621 / 24.288585662841797 - 1,
        ),
    ],
)
def test_each_file(name, shape, first_asset, first_date, first_return):
    table = read_real(name).table
    assert table.returns.shape == shape
    assert (table.assets[0], table.dates[0], table.returns[0, 0]) == (
        first_asset,
        first_date,
        first_return,
    )


def test_two_downloads_join():
    table = read_real("Apple Stock Price History.csv", "Microsoft Stock Price History.csv").table
    assert (table.assets, table.has_gaps) == (("Apple", "Microsoft"), False)
    np.testing.assert_allclose(table.returns[-1], [-0.0071, -0.0078], atol=5e-5)  # "Change %"


def test_only_four_of_the_eight_tables_are_returns():
    periods = [read_real(INDUSTRIES, table=number).reading.periods for number in range(1, 5)]
    assert periods == [1169, 1169, 96, 96]
    for number in range(5, 9):
        with pytest.raises(InvalidInputError, match="neither returns nor prices"):
            read_real(INDUSTRIES, table=number)


@pytest.mark.parametrize("data_set", reference.DATA_SETS)
def test_the_papers_data_is_recognised_as_relatives(data_set):
    table = read((reference.FOLDER / f"french/{data_set}.csv").read_bytes()).table
    np.testing.assert_array_equal(table.returns, reference.price_relatives(data_set) - 1)
    assert table.notices == ()
