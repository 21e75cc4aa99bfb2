import numpy as np
import pandas as pd
import pytest

from kmpa import InvalidInputError, backtest
from tests.backtesting.markets import monthly_returns
from tests.notices import codes, warning

DATES = pd.date_range("2015-01-31", periods=60, freq="ME")
RETURNS = pd.DataFrame(monthly_returns(), DATES)
RATES = pd.Series(np.linspace(0, 0.004, 60), DATES)


@pytest.mark.parametrize("start", [25, np.int64(25), "2017", "2017-01-31", "2017-01-02", DATES[24]])
def test_measure_from_starts_every_figure_there(start):
    request = {"round_trip_cost": 0.002, "risk_free": RATES, "include_weights": True}
    whole = backtest(RETURNS, **request)
    part = backtest(RETURNS, **request, measure_from=start, cost_curve=[0.002])
    assert (part.dates, part.first_period) == (whole.dates[24:], 25)
    for late, early in zip(part.results, whole.results, strict=True):
        np.testing.assert_allclose(late.wealth, early.wealth[24:] / early.wealth[23])
        np.testing.assert_array_equal(late.weights, early.weights[24:])
        excess = early.wealth[24:] / early.wealth[23:-1] - 1 - RATES[24:]
        assert late.metrics.sharpe == pytest.approx(excess.mean() / excess.std())
        assert late.metrics.annualized.return_ == pytest.approx(late.wealth[-1] ** (1 / 3) - 1)
        assert late.cost_curve[0].final_wealth == pytest.approx(late.metrics.final_wealth)
    assert part.results[-1].metrics.beta == pytest.approx(1)


def test_a_ruin_before_the_measuring_starts_still_counts():
    returns, targets = [[0, 0.6], [0, 0], [0, 0], [0, 0]], [[3, -2]] * 4
    (result,) = backtest(
        returns, strategies=["given"], target_weights=targets, measure_from=3, include_details=True
    ).results
    assert (result.wealth.tolist(), result.ruin_period) == ([0, 0], 1)


def test_the_details_add_up_to_the_returns():
    (result,) = backtest(
        RETURNS,
        strategies=["mpaerl"],
        costs={"trade": 0.001, "impact": 0.002, "borrow": 0.001},
        measure_from=7,
        include_details=True,
    ).results
    details = result.details
    before_costs = result.wealth / np.append(1, result.wealth[:-1]) / (1 - details.costs) - 1
    assert details.contributions.sum() == pytest.approx(before_costs.mean())
    assert details.turnover.mean() == pytest.approx(result.metrics.mean_turnover)
    assert details.mean_weights.sum() == pytest.approx(1)
    assert result.weights is None


def test_a_rate_is_matched_by_date_or_else_to_the_rows_as_sent():
    def sharpe(returns, rate):
        return backtest(returns, strategies=["market"], risk_free=rate).results[0].metrics.sharpe

    expected = sharpe(RETURNS[6:], RATES[6:].tolist())
    assert sharpe(RETURNS[6:], RATES[::-1]) == expected
    assert sharpe(RETURNS[:5:-1], RATES[:5:-1].to_numpy()) == expected


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        ({"risk_free": 0.015}, "risk_free_looks_yearly"),
        ({"risk_free": 0.001, "periods_per_year": 252}, "risk_free_looks_yearly"),
        ({"risk_free": 0.04, "returns": RETURNS.to_numpy()}, "risk_free_looks_yearly"),
        ({"costs": {"borrow": 0.01}, "periods_per_year": 252}, "borrow_looks_yearly"),
        ({"costs": {"trade": 0.001, "horizon": 21}}, "horizon_unused"),
        ({"risk_free": 0.005, "costs": {"borrow": 0.005}}, None),
        ({"risk_free": RATES + 0.01}, None),
    ],
)
def test_settings_that_deserve_a_second_look(request_, code):
    answer = backtest(**{"returns": RETURNS} | request_, strategies=["market"])
    assert codes(answer) == [code] * bool(code)


def test_the_warning_gives_the_rate_to_send():
    answer = backtest(RETURNS, strategies=["market"], risk_free=0.04)
    assert "send 0.003274" in warning(answer, "risk_free_looks_yearly").message


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"measure_from": 61}, "after the data"),
        ({"measure_from": "2020-01"}, "after the data"),
        ({"measure_from": "1/1/2017"}, "not an ISO date"),
        ({"measure_from": "2017", "returns": RETURNS.to_numpy()}, "the data has none"),
        ({"risk_free": RATES[2:]}, "no value for 2015-01-31 and 1 more"),
        ({"rebalance_every": "daily"}, "weekly, monthly"),
        ({"costs": {"trade": {"nope": 0.1}}}, "nope"),
    ],
)
def test_refusals(request_, words):
    with pytest.raises(InvalidInputError, match=words):
        backtest(**{"returns": RETURNS} | request_)


@pytest.mark.parametrize("form", [np.array, list])
def test_nan_is_a_gap_in_values_given_by_period(form):
    returns = np.array([[np.nan, np.nan], [0.01, 0.02], [0.03, -0.01]])  # As from pct_change().
    answer = backtest(
        returns,
        strategies=["market"],
        benchmark={"returns": form(returns[:, 0])},
        risk_free=form([np.nan, 0.001, 0.001]),
    )
    assert answer.results[-1].metrics.final_wealth == pytest.approx(1.01 * 1.03)


@pytest.mark.parametrize(
    ("settings", "home"),
    [
        ({"strategies": [{"name": "omv", "max_weight": 0.2}]}, "constraints.max_weight"),
        ({"strategies": [{"name": "markowitz", "half_life": 6}]}, "estimates.half_life"),
        ({"window": 12}, "strategies[].window"),
        ({"long_only": True}, "strategies[].constraints.long_only"),
    ],
)
def test_a_misplaced_field_is_shown_its_place(settings, home):
    with pytest.raises(InvalidInputError) as refusal:
        backtest([[0.01, 0.02]], **settings)
    assert f"Give it as `{home}`." in refusal.value.detail
