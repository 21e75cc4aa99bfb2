"""A desk's backtest against a walk of its own: another solver decides, and a broker books."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from kmpa import InvalidInputError, backtest, sweep
from tests.backtesting.broker import Broker
from tests.backtesting.markets import monthly_returns
from tests.notices import warning

DATES = pd.date_range("2018-01-31", periods=49, freq="ME")
PRICES = pd.DataFrame(50 * np.cumprod(1 + monthly_returns(3, 49, 5), axis=0), DATES, [*"ABCDE"])
RETURNS = PRICES.pct_change()[1:]
FORECASTS = 0.02 * RETURNS + np.random.default_rng(4).normal(0.006, 0.004, RETURNS.shape)
INDEX = np.array([0.3, 0.3, 0.2, 0.1, 0.1])
COSTS = {"trade": 0.001, "impact": 0.004, "borrow": 0.0005}
WINDOW, AVERSION, RATE = 18, 4, 0.002
DESK = {"name": "markowitz", "objective": "max_utility", "risk_aversion": AVERSION}
DESK |= {"window": WINDOW, "min_history": WINDOW}


def by_formula(means, covariance, _held):
    """The most μᵀw − (γ/2)·(w − b)ᵀΣ(w − b), fully invested."""
    tilt, least = np.linalg.solve(covariance, np.column_stack([means, np.ones(5)])).T
    return INDEX + (tilt - least * tilt.sum() / least.sum()) / AVERSION


def by_clarabel(means, covariance, held):
    """The same, with the costs weighed over three periods and up to a fifth in cash."""
    weights = cp.Variable(5)
    traded = cp.abs(weights - np.array(held))
    trading = COSTS["trade"] * cp.sum(traded) + COSTS["impact"] * cp.sum(cp.power(traded, 1.5))
    costs = trading / 3 + COSTS["borrow"] * cp.sum(cp.neg(weights))
    gain = means @ weights + (1 - cp.sum(weights)) * RATE - costs
    risk = cp.sum_squares(np.linalg.cholesky(covariance).T @ (weights - INDEX))
    budget = [cp.sum(weights) >= 0.8, cp.sum(weights) <= 1]
    cp.Problem(cp.Maximize(1e3 * (gain - AVERSION / 2 * risk)), budget).solve(solver="CLARABEL")
    return weights.value


@pytest.mark.parametrize(
    ("decide", "steering", "tolerance"),
    [
        (by_formula, {}, 1e-9),
        (
            by_clarabel,
            {
                "costs": COSTS | {"horizon": 3},
                "risk_free": RATE,
                "constraints": {"budget": [0.8, 1]},
            },
            1e-4,
        ),
    ],
)
def test_forecasts_a_benchmark_and_all_three_costs(decide, steering, tolerance):
    broker, wealth = Broker(PRICES.iloc[0].tolist(), **COSTS), []
    for period, closes in enumerate(PRICES.to_numpy()[1:]):
        target = np.full(5, 0.2)
        if period >= WINDOW:
            covariance = RETURNS[period - WINDOW : period].cov(ddof=0).to_numpy()
            target = decide(FORECASTS.to_numpy()[period], covariance, broker.weights())
        wealth.append(broker.live_through(closes, target, RATE))
    active = (pd.Series(wealth, DATES[1:]).pct_change() - RETURNS @ INDEX)[WINDOW:]

    result = backtest(
        prices=PRICES,
        strategies=[DESK | {"risk": "active"} | steering],
        forecasts=FORECASTS.iloc[::-1, ::-1],
        benchmark={"weights": INDEX},
        costs=COSTS,
        risk_free=RATE,
        measure_from=WINDOW + 1,
    ).results[0]
    assert result.solver == {"optimal": 30}
    assert result.metrics.max_gross_exposure > 1.2
    expected = np.array(wealth[WINDOW:]) / wealth[WINDOW - 1]
    np.testing.assert_allclose(result.wealth, expected, rtol=tolerance)
    assert result.metrics.tracking_error == pytest.approx(active.std(), rel=10 * tolerance)
    ratio = active.mean() / active.std()
    assert result.metrics.information_ratio == pytest.approx(ratio, abs=10 * tolerance)


@pytest.mark.parametrize("strategy", [DESK, {"name": "ssmp", "target_return": 0.008}], ids=str)
def test_a_decision_sees_its_own_row_of_forecasts_and_no_later_one(strategy):
    def weights(forecasts):
        answer = backtest(RETURNS, strategies=[strategy], forecasts=forecasts, include_weights=True)
        return answer.results[0].weights

    changed = FORECASTS.copy()
    changed.iloc[30:] = FORECASTS.to_numpy()[30:, ::-1]
    before, after = weights(FORECASTS), weights(changed)
    np.testing.assert_array_equal(before[:30], after[:30])
    assert np.abs(before[30] - after[30]).max() > 0.01


def test_a_missing_forecast_leaves_the_asset_out_of_that_decision_alone():
    forecasts = FORECASTS.copy()
    forecasts.iloc[30, 1] = np.nan
    desk, equal = backtest(
        RETURNS, strategies=[DESK, "equal_weight"], forecasts=forecasts, include_weights=True
    ).results
    assert np.flatnonzero(desk.weights[:, 1] == 0).tolist() == [30]
    assert warning(desk, "no_forecast").first_period == 31
    assert equal.weights.all()
    with pytest.raises(InvalidInputError, match="no value for 'B'"):
        backtest(RETURNS, strategies=[DESK], forecasts=FORECASTS.drop(columns="B"))


def test_a_sweep_takes_forecasts():
    swept = sweep(
        RETURNS, strategy=DESK, grid={"risk_aversion": [2, AVERSION]}, forecasts=FORECASTS
    )
    alone = backtest(RETURNS, strategies=[DESK], forecasts=FORECASTS).results[0]
    assert swept.points[1].metrics == alone.metrics
