"""The orders as a table and as a file."""

import csv
import io

import pytest

from kmpa.portfolios.models import Order
from kmpa.portfolios.optimize import optimize
from kmpa.reports.portfolio.orders import orders_csv
from tests.reports.reading import table, words

ROWS = [[0.01, 0.02], [0.0, -0.01]]


def account(**holdings):
    holdings["prices"] = {"A": 10, "B": 0.125}
    return optimize(ROWS, assets=["A", "B"], strategy="equal_weight", holdings=holdings)


def test_the_table_gives_side_size_and_totals():
    portfolio = account(shares={"A": 1000})
    assert [[name, *row.values()] for name, row in table(portfolio, "Orders").items()] == [
        ["A", "Sell", "500", "10.00", "5,000.00", "0.00"],
        ["B", "Buy", "40,000", "0.125", "5,000.00", "0.00"],
    ]
    assert "Sold: 5,000.00 · Bought: 5,000.00" in words(portfolio)
    weights = table(portfolio, "Weights")["A"]
    assert (weights["Weight"], weights["Now"], weights["Change"]) == (
        "50.00%",
        "100.00%",
        "-50.00%",
    )


@pytest.mark.parametrize(
    ("held", "target", "side"),
    [
        (0, -0.5, "Short"),
        (100, -0.5, "Sell and short"),
        (100, 0, "Sell"),
        (-100, 0, "Cover"),
        (-100, 0.5, "Cover and buy"),
    ],
)
def test_short_sales_and_their_covers_are_named(held, target, side):
    pinned = {"min_weight": {"A": target}, "max_weight": {"A": target}}
    holdings = {"shares": {"A": held}, "cash": 5000, "prices": {"A": 10, "B": 1}}
    strategy = {"name": "markowitz", "constraints": pinned}
    portfolio = optimize(ROWS, assets=["A", "B"], strategy=strategy, holdings=holdings)
    assert table(portfolio, "Orders")["A"]["Side"] == side


def test_an_account_on_target_is_told_so():
    text = words(account(shares={"A": 10, "B": 800}))
    assert "needs no orders" in text
    assert "Download" not in text


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((name, f"'{name}") for name in ("=SUM(A1)", "+1", "-1", "@A1", " =A1", "\t=A1", "\r=A1")),
        *((name, name) for name in ("</script>", 'a,"b"\nc', "a;=A1", "BRK-B", "Zürich")),
    ],
)
def test_a_name_stays_text_in_a_spreadsheet_and_numbers_stay_numbers(name, cell):
    text = orders_csv([Order(asset=name, shares=-3, price=0.1, value=-3 * 0.1, cost=0)])
    rows = csv.reader(io.StringIO(text, newline=""), quoting=csv.QUOTE_NONNUMERIC)
    assert list(rows) == [["asset", "shares", "price", "value", "cost"], [cell, -3, 0.1, -0.3, 0]]
