import itertools

import numpy as np
import pytest

from kmpa.errors import InvalidInputError
from kmpa.portfolios.models import Holdings
from kmpa.portfolios.optimize import optimize
from kmpa.portfolios.orders import Account

TWO = [[0.04, 0.0], [0.0, 0.01], [0.02, -0.01]]  # The optimum is 150% and −50%.
PRICES = {"A": 100.0, "B": 50.0}


def trade(weights, **holdings):
    account = Account(Holdings(**holdings), tuple(holdings["prices"]))
    return account.trade_to(np.array(weights))


def test_orders_with_a_short_by_hand():
    holdings = {"shares": {"B": 100}, "prices": PRICES, "cash": 5000}
    portfolio = optimize(TWO, assets=["A", "B"], holdings=holdings)
    orders = [(order.asset, order.shares, order.value) for order in portfolio.orders]
    assert orders == [("B", -200, -10_000), ("A", 150, 15_000)]
    assert portfolio.cash_after == 0
    assert portfolio.turnover == pytest.approx(2.5)
    assert portfolio.weights_after == pytest.approx([1.5, -0.5])


def test_costs_come_out_of_the_wealth_to_invest():
    trades = trade([0.5, 0.5], prices=PRICES, cash=101_001, round_trip_cost=0.02)
    assert [(order.shares, order.cost) for order in trades.orders] == [(500, 500), (1000, 500)]
    assert trades.cash_after == pytest.approx(1)


def test_an_account_at_its_target_does_not_trade():
    trades = trade([0.5, 0.5], shares={"A": 10, "B": 20}, prices=PRICES, round_trip_cost=0.01)
    assert trades.orders == []


def test_an_odd_lot_is_left_rather_than_sold_short():
    trades = trade([0.0, 1.0], shares={"A": 190}, prices=PRICES, lot_size=100)
    assert [order.shares for order in trades.orders] == [-100, 200]
    assert [notice.code for notice in trades.notices] == ["orders_miss_target"]


def test_equal_claims_on_too_little_cash_are_not_all_dropped():
    trades = trade([0.25] * 4, prices=dict.fromkeys("ABCD", 100.0), cash=350)
    assert (len(trades.orders), trades.cash_after) == (3, 50)


def test_random_accounts_are_never_overdrawn_and_track_the_target():
    rng = np.random.default_rng(0)
    for _ in range(300):
        count = rng.integers(1, 12)
        names = [f"S{number}" for number in range(count)]
        prices, lots = rng.lognormal(3, 1.5, count), rng.choice([0.001, 1.0, 100.0], count)
        shares = rng.integers(-20, 100, count) * lots
        cash = rng.lognormal(8, 3) + 2 * np.maximum(-shares * prices, 0).sum()
        weights = np.append(rng.normal(0.1, 0.3, count - 1) * (rng.random(count - 1) < 0.6), 0)
        weights[-1] = 1 - weights.sum()
        cost = rng.choice([0, 0.002, 0.02])
        by_name = [dict(zip(names, v.tolist(), strict=True)) for v in (shares, prices, lots)]
        holdings = dict(zip(("shares", "prices", "lot_size"), by_name, strict=True))
        trades = trade(weights, cash=cash, round_trip_cost=cost, **holdings)

        for order in trades.orders:
            column = names.index(order.asset)
            assert order.shares / lots[column] == pytest.approx(round(order.shares / lots[column]))
            shares[column] += order.shares
            cash -= order.shares * prices[column] + cost / 2 * abs(order.shares * prices[column])
        wealth = cash + shares @ prices
        assert trades.cash_after >= 0
        assert trades.cash_after == pytest.approx(cash, abs=1e-12 * wealth)
        assert trades.weights_after == pytest.approx(shares * prices / wealth, abs=1e-12)
        assert np.all((np.sign(weights) * shares > 0) | (np.abs(shares) < 1e-9))
        largest_lot = (lots * prices)[weights != 0].max()
        assert np.abs(shares * prices - weights * wealth).max() <= 1.1 * largest_lot


def test_rounding_is_near_the_best_that_cash_allows():
    rng, ratios = np.random.default_rng(1), []
    steps = np.array(list(itertools.product(range(-3, 3), repeat=4)))
    for _ in range(200):
        prices, weights = rng.uniform(20, 400, 4), rng.dirichlet([5] * 4)
        trades = trade(weights, prices=dict(zip("ABCD", prices, strict=True)), cash=20_000)
        choices = (np.rint(weights * 20_000 / prices) + steps) * prices / 20_000
        best = np.linalg.norm(choices[choices.sum(axis=1) <= 1] - weights, axis=1).min()
        ratios.append(np.linalg.norm(trades.weights_after - weights) / best)
    assert np.mean(ratios) < 1.05


@pytest.mark.parametrize(
    ("holdings", "words"),
    [
        ({"shares": {"Z": 5}, "prices": PRICES}, "/holdings/shares names 'Z', which is not in"),
        ({"shares": {"A": 5}, "prices": {"B": 1}}, "is held needs a price. Add 'A'"),
        ({"cash": 100, "prices": {"A": 1}}, "new portfolio needs a price. Add 'B'"),
        ({"prices": PRICES}, "worth 0.00"),
        ({"shares": {"A": -5}, "prices": PRICES, "cash": 100}, "worth -400.00"),
        ({"cash": 100, "prices": {"A": 0, "B": 1}}, "/holdings/prices/A"),
        (
            {"shares": {"B": 100}, "prices": PRICES, "cash": -4990, "round_trip_cost": 0.1},
            "cannot pay for the trades",
        ),
    ],
)
def test_wrong_holdings_are_named(holdings, words):
    with pytest.raises(InvalidInputError, match=words):
        optimize(TWO, assets=["A", "B"], holdings=holdings)
