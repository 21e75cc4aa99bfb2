"""The account and the benchmark, from their files."""

from pathlib import Path

import numpy as np
import pytest

from tests.cli.calling import body, kmpa

ACCOUNT = """Positions as of 11/28/2023

Symbol,Description,Quantity,Market Value
ACME,Acme Corp,120.5,--
BOLT,Bolt Inc,40,--
Cash,,,"$1,000.00"
Total,,,
"""
OPTIMIZE = "optimize daily.csv --strategy omv --long-only --max-weight 20%"


@pytest.fixture(autouse=True)
def files(daily):
    Path("account.csv").write_text(ACCOUNT)
    daily.mean(axis=1).rename("INDEX").to_csv("index.csv")


@pytest.mark.parametrize(("flag", "cash"), [("", 1000), ("--cash $20,000", 20_000)])
def test_a_price_file_and_a_brokers_export_give_orders(daily, flag, cash):
    answer = body(f"{OPTIMIZE} --holdings account.csv --cost 0.2% {flag}")
    shares, last = daily.iloc[-1] * 0 + [120.5, 40, 0, 0, 0, 0], daily.iloc[-1]
    for order in answer["orders"]:
        shares[order["asset"]] += order["shares"]
        cash -= (order["shares"] + 0.001 * abs(order["shares"])) * last[order["asset"]]
    assert answer["cash_after"] == pytest.approx(cash)
    assert 0 <= cash < 3 * last.max()
    assert (shares * last / (cash + shares @ last)).max() <= 0.2


def test_the_terminal_shows_the_year_the_weights_what_binds_and_the_orders():
    result = kmpa(
        "optimize daily.csv --strategy omv --max-weight 17% --holdings account.csv --cash 2e4"
    )
    for words in ("a year", "Weight", "Binding limit", "Shares", "Cash after the orders"):
        assert words in result.stdout
    assert "2 positions in account.csv" in result.stderr
    assert "--cash of 20,000.00 is used in place of the file's 1,000.00" in result.stderr


def test_cash_alone_opens_an_account():
    orders = body(f"{OPTIMIZE} --cash 1e6 --lot-size 100")["orders"]
    assert [order["shares"] % 100 for order in orders] == [0] * 6


def test_returns_have_no_prices_to_order_at(daily):
    daily.pct_change().dropna().to_csv("returns.csv")
    refusal = kmpa("optimize returns.csv --strategy omv --cash 1000", code=2).stderr
    assert "a price column in --holdings" in refusal


def test_a_benchmark_is_a_column_or_a_file():
    line = "backtest --strategy equal_weight daily.csv"
    joined, apart = (
        body(f"{line} index.csv --benchmark index"),
        body(f"{line} --benchmark index.csv"),
    )
    for ours, theirs in zip(joined["results"], apart["results"], strict=True):
        assert ours["wealth"] == pytest.approx(theirs["wealth"])
        assert ours["metrics"]["beta"] == pytest.approx(theirs["metrics"]["beta"])
    assert len(apart["results"]) == 2


@pytest.mark.parametrize("flags", ["--start 2022-03", "--resample monthly", "--resample weekly"])
def test_an_index_is_matched_to_the_datas_dates(daily, flags):
    answer = body(f"backtest daily.csv --strategy market --benchmark index.csv {flags}")
    index, dates = daily.mean(axis=1), answer["dates"]
    wealth = np.array(answer["results"][-1]["wealth"])
    expected = index[: dates[-1]].iloc[-1] / index[: dates[0]].iloc[-1]
    assert wealth[-1] / wealth[0] == pytest.approx(expected)


def test_a_benchmark_gives_a_portfolio_its_tracking_error():
    assert 0 < body(f"{OPTIMIZE} --benchmark index.csv")["tracking_error"] < 0.002


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--benchmark ACNE", "neither a file nor a column of the data. Did you mean 'ACME'"),
        ("--benchmark daily.csv", "needs a file of one series"),
        ("--holdings absent.csv", "Cannot read absent.csv"),
        ("--holdings index.csv", "no table of positions"),
    ],
)
def test_a_wrong_file_is_named(flags, words):
    assert words in kmpa(f"{OPTIMIZE} {flags}", code=2).stderr
