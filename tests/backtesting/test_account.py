"""Wealth against a share-by-share simulation that shares no code or formula with the backtest."""

import math

import numpy as np
import pytest

from kmpa.backtesting.backtest import backtest
from tests.backtesting.markets import follow_script, monthly_returns, months, with_gaps
from tests.notices import warning


def simulate(prices, targets, round_trip_cost):
    """Trade shares at the last known prices. `targets` maps a period to its weights."""
    quotes = [next(price for price in column if not math.isnan(price)) for column in prices.T]
    shares, cash, wealth = [0.0] * len(quotes), 1.0, []

    def worth():
        return cash + sum(count * quote for count, quote in zip(shares, quotes, strict=True))

    for period, closes in enumerate(prices[1:]):
        if period in targets:
            before, fees = worth(), 0.0
            for weight, count, quote in zip(targets[period], shares, quotes, strict=True):
                fees += abs(weight * before / quote - count) * quote * round_trip_cost / 2
            shares = [w * (before - fees) / q for w, q in zip(targets[period], quotes, strict=True)]
            cash = 0.0
        quotes = [old if math.isnan(new) else new for old, new in zip(quotes, closes, strict=True)]
        wealth.append(worth())
    return wealth


def prices_with_gaps(seed):
    return with_gaps(100 * np.cumprod(1 + monthly_returns(seed, periods=81), axis=0), seed)


@pytest.mark.parametrize("every", [1, 4])
@pytest.mark.parametrize("cost", [0, 0.005])
@pytest.mark.parametrize(
    "strategy",
    [
        {"name": "equal_weight", "window": 3},
        {"name": "mpaerl", "window": 8},
        {"name": "mpaerl", "window": 8, "constraints": {"max_turnover": 0.6, "min_weight": -0.3}},
        {"name": "s1"},
        {"name": "rprt"},
    ],
    ids=lambda strategy: strategy["name"],
)
def test_wealth_under_costs_gaps_and_drift(strategy, cost, every):
    for seed in range(3):
        prices = prices_with_gaps(seed)
        (result,) = backtest(
            prices=prices,
            strategies=[strategy],
            round_trip_cost=cost,
            rebalance_every=every,
            gaps="leave_out",
            include_weights=True,
        ).results
        warm_up = result.strategy.min_history
        decided = {*range(warm_up), *range(warm_up, 80, every)}
        decided -= {skipped.period - 1 for skipped in result.skipped_rebalances}
        expected = simulate(prices, {period: result.weights[period] for period in decided}, cost)
        lived = result.ruin_period - 1 if result.ruin_period else 80
        assert lived > 20
        np.testing.assert_allclose(result.wealth[:lived], expected[:lived], rtol=1e-10)


@pytest.mark.parametrize(("conventions", "equal_periods"), [("standard", 1), ("paper", 5)])
def test_the_market_holds_its_shares_through_gaps(conventions, equal_periods):
    prices = prices_with_gaps(seed=1)
    prices[:6] = np.linspace(90, 110, 36).reshape(6, 6)
    answer = backtest(
        prices=prices, strategies=["market"], round_trip_cost=0.01, conventions=conventions
    )
    expected = simulate(prices, dict.fromkeys(range(equal_periods), np.full(6, 1 / 6)), 0.01)
    np.testing.assert_allclose(answer.results[0].wealth, expected, rtol=1e-12)


def test_two_periods_by_hand():
    (result,) = backtest(
        [[0.2, -0.2], [0.1, 0.0]], strategies=["equal_weight"], round_trip_cost=0.02
    ).results
    # Buying everything costs 1%; going from 60/40 back to 50/50 trades a fifth of wealth.
    np.testing.assert_allclose(result.wealth, [0.99, 0.99 * 0.998 * 1.05])
    assert result.metrics.mean_turnover == pytest.approx((1 + 0.2) / 2)


def test_weights_drift_between_rebalances():
    returns = monthly_returns(periods=20)
    (result,) = backtest(
        returns, strategies=["equal_weight"], rebalance_every=6, include_weights=True
    ).results
    equal = np.flatnonzero(np.ptp(result.weights, axis=1) == 0)
    assert equal.tolist() == [0, 1, 2, 3, 4, 5, 11, 17]
    grown = (1 + returns[5]) * (1 + returns[6])
    np.testing.assert_allclose(result.weights[7], grown / grown.sum())
    assert result.solver == {"feasible": 3}


def test_a_held_asset_with_no_return_earns_nothing_and_is_named():
    returns = [[0.1, 0.1], [0.2, None], [0.1, None]]
    (result,) = backtest(
        returns, assets=["A", "B"], dates=months(3), strategies=["equal_weight"]
    ).results
    np.testing.assert_allclose(result.wealth, [1.1, 1.1 * 1.1, 1.1 * 1.1 * 1.1])
    unpriced = warning(result, "held_asset_unpriced")
    assert (unpriced.count, unpriced.first_period, unpriced.first_date) == (1, 2, "2000-02")
    assert unpriced.message.startswith("B is held")
    assert warning(result, "assets_left_out").first_period == 3


def test_ruin_is_final_and_dated(monkeypatch):
    follow_script(monkeypatch, lambda _: [3, -2])
    returns = [[0.01, 0.0], [0.02, 0.01], [-0.2, 0.3], [0.5, 0.0], [0.5, 0.0]]
    (result,) = backtest(
        returns, dates=months(5), strategies=["equal_weight"], include_weights=True
    ).results
    np.testing.assert_allclose(result.wealth, [1.03, 1.03 * 1.04, 0, 0, 0])
    assert result.ruin_period == 3
    assert warning(result, "ruined").first_date == "2000-03"
    assert not result.weights[3:].any()
    assert (result.metrics.final_wealth, result.metrics.max_drawdown) == (0, 1)
    assert result.metrics.mean_return == pytest.approx((0.03 + 0.04 - 1) / 3)
    assert result.metrics.annualized.return_ == -1


def test_a_total_loss_and_a_total_cost_do_not_multiply_to_a_gain(monkeypatch):
    follow_script(monkeypatch, lambda _: [11, -10])
    answer = backtest([[-0.2, 0.0]], strategies=["equal_weight"], round_trip_cost=0.5)
    assert answer.results[0].wealth.tolist() == [0]


def test_ruin_by_costs_leaves_the_cheaper_points_of_the_curve(monkeypatch):
    follow_script(monkeypatch, lambda period: [11, -10] if period == 1 else [1, 0])
    (result,) = backtest(
        np.full((8, 2), 0.01),
        strategies=[{"name": "equal_weight", "min_history": 1}],
        round_trip_cost=0.2,
        cost_curve=[0, 0.2],
    ).results
    assert (result.ruin_period, result.solver) == (2, {"feasible": 1})
    assert "trading 20 times" in warning(result, "ruined").message
    assert [point.final_wealth for point in result.cost_curve] == pytest.approx([1.01**8, 0])
