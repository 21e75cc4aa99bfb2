"""Wealth against a share-by-share simulation. Raise SIMULATED_MARKETS for a longer check."""

import os

import numpy as np
import pandas as pd
import pytest

from kmpa import backtest
from tests.backtesting.broker import eventful_prices, simulate

SEEDS = range(int(os.environ.get("SIMULATED_MARKETS", "2")))
LIMITS = {"max_turnover": 1.0, "min_weight": -0.3}
STRATEGIES = [
    {"name": "equal_weight", "window": 3},
    {"name": "mpaerl", "window": 15, "min_history": 12},
    {"name": "mpaerl", "window": 15, "min_history": 5, "constraints": LIMITS},
    {"name": "s1"},
    {"name": "rprt"},
]


def rebalances(every, dates, warm_up):
    if every == "weekly":
        return {
            warm_up,
            *(t for t in range(warm_up, len(dates)) if dates[t].day_name() == "Monday"),
        }
    return set(range(warm_up, len(dates), every))


@pytest.mark.parametrize("every", [1, 4, "weekly"])
@pytest.mark.parametrize("strategy", STRATEGIES, ids=lambda strategy: strategy["name"])
def test_holidays_halts_listings_and_delistings(strategy, every):
    for seed in SEEDS:
        prices = eventful_prices(seed)
        (result,) = backtest(
            prices=prices,
            strategies=[strategy],
            round_trip_cost=0.004,
            risk_free=1e-4,
            rebalance_every=every,
            include_weights=True,
        ).results
        warm_up = result.strategy.min_history
        decided = {*range(warm_up), *rebalances(every, prices.index[1:], warm_up)}
        decided -= {skipped.period - 1 for skipped in result.skipped_rebalances}
        targets = {period: result.weights[period] for period in decided}
        lived = result.ruin_period - 1 if result.ruin_period else len(result.wealth)
        expected = simulate(prices[: lived + 1], targets, 1e-4, round_trip_cost=0.004)
        assert lived > 30
        np.testing.assert_allclose(result.wealth[:lived], expected, rtol=1e-10)


@pytest.mark.parametrize(("conventions", "equal_periods"), [("standard", 1), ("paper", 5)])
def test_the_market_holds_its_shares_through_gaps(conventions, equal_periods):
    prices = eventful_prices(seed=1)
    prices.iloc[:6] = np.linspace(90, 110, 48).reshape(6, 8)
    answer = backtest(
        prices=prices, strategies=["market"], round_trip_cost=0.01, conventions=conventions
    )
    targets = dict.fromkeys(range(equal_periods), np.full(8, 1 / 8))
    expected = simulate(prices, targets, round_trip_cost=0.01)
    np.testing.assert_allclose(answer.results[0].wealth, expected, rtol=1e-12)


def test_given_weights_with_cash_shorts_and_every_cost():
    for seed in SEEDS:
        prices, random = eventful_prices(seed), np.random.default_rng(seed)
        periods = np.flatnonzero(random.random(len(prices) - 1) < 0.4)
        targets = random.normal(0.08, 0.2, (len(periods), 8))
        targets[:, 5] *= prices.ffill().to_numpy()[periods, 5] != 0
        rates = {name: random.uniform(0, 0.002, 8) for name in ("trade", "impact", "borrow")}
        interest = random.uniform(0, 3e-4, len(prices) - 1)
        (result,) = backtest(
            prices=prices,
            strategies=["given"],
            target_weights=pd.DataFrame(targets, prices.index[1:][periods], prices.columns),
            costs={name: pd.Series(rate, prices.columns) for name, rate in rates.items()},
            round_trip_cost=0.001,
            risk_free=interest,
        ).results
        by_period = dict(zip(periods, targets, strict=True))
        expected = simulate(prices, by_period, interest, round_trip_cost=0.001, **rates)
        np.testing.assert_allclose(result.wealth, expected, rtol=1e-10)


@pytest.mark.parametrize("strategy", [*STRATEGIES, {"name": "market"}], ids=lambda it: it["name"])
def test_changing_the_future_changes_no_earlier_weight(strategy):
    def weights(prices):
        answer = backtest(prices=prices, strategies=[strategy], include_weights=True)
        return answer.results[0].weights

    for seed in SEEDS:
        prices, other = eventful_prices(seed), eventful_prices(seed + 1000)
        before = weights(prices)
        in_gaps = np.flatnonzero(prices["S1"].isna())  # Each may be a holiday or a halt so far.
        for cut in in_gaps[in_gaps > 15][[0, 2, 7]]:
            changed = prices.copy()
            changed.iloc[cut + 1 :, :5] = other.iloc[cut + 1 :, :5]
            changed.iloc[cut + 1 :, 7] = 0
            np.testing.assert_array_equal(weights(changed)[: cut + 1], before[: cut + 1])


@pytest.mark.parametrize("strategy", STRATEGIES[:3], ids=lambda it: it["name"])
def test_over_holidays_a_backtest_is_that_of_prices_filled_forward(strategy):
    prices = eventful_prices(seed=0)[["S6", "S7"]].assign(T=eventful_prices(seed=1)["S7"])
    assert prices.isna().any(axis=None)
    with_gaps, filled = (
        backtest(prices=data, strategies=[strategy], round_trip_cost=0.002).results[0].wealth
        for data in (prices, prices.ffill())
    )
    np.testing.assert_allclose(with_gaps, filled, rtol=1e-12)


@pytest.mark.parametrize(
    ("weights", "wealth"),
    [
        ((0.5, 0.0, 0.0), 0.75),  # Sold in the first week, while it may still be a holiday.
        ((0.5, 0.5, 0.0), 0.75),
        ((0.5, 0.1, 0.5), 0.75),  # Sold and bought back: the fall counts once.
        ((-0.5, -0.5, 0.0), 1.25),
        ((0.0, 0.0, -0.5), 1.0),  # A short sale is a sale.
        ((0.2, 0.2, 0.5), 0.75),  # A purchase is made at the last price.
    ],
)
def test_what_is_sold_in_a_halt_is_settled_at_the_next_price(weights, wealth):
    days = pd.bdate_range("2024-01-01", periods=20)
    prices = pd.DataFrame({"A": [100.0] * 5 + [np.nan] * 12 + [50.0] * 3}, days)
    targets = pd.DataFrame({"A": weights}, days[[1, 7, 14]])
    answer = backtest(prices=prices.assign(B=1.0), strategies=["given"], target_weights=targets)
    assert answer.results[0].metrics.final_wealth == pytest.approx(wealth)


@pytest.mark.parametrize(("reopening", "wealth"), [(50, 0.75), (0, 0.5), (130, 1.15), (98, 1.0)])
def test_a_short_gap_that_ends_in_a_jump_is_a_halt(reopening, wealth):
    days = pd.bdate_range("2024-01-01", periods=10)
    prices = pd.DataFrame({"A": [100.0] * 5 + [np.nan] * 2 + [reopening] * 3, "B": 1.0}, days)
    targets = pd.DataFrame({"A": [0.5, 0.0]}, days[[1, 6]])
    answer = backtest(prices=prices, strategies=["given"], target_weights=targets)
    assert answer.results[0].metrics.final_wealth == pytest.approx(wealth)
