import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from kmpa.backtesting.backtest import backtest
from kmpa.backtesting.models import Backtest
from kmpa.errors import InvalidInputError, KmpaError
from tests.backtesting.markets import monthly_returns, months, with_gaps


def test_the_default_answer_survives_json_and_repeats():
    frame = pd.DataFrame(with_gaps(monthly_returns()), months(60), list("ABCDEF"))
    answer = backtest(frame, include_weights=True, cost_curve=[0.001])
    body = answer.model_dump_json()
    assert [result.label for result in answer.results] == ["mpaerl", "equal_weight", "market"]
    assert (answer.assets, answer.dates) == (list("ABCDEF"), months(60))
    assert answer.settings.periods_per_year == 12
    assert "return" in json.loads(body)["results"][0]["metrics"]["annualized"]
    assert Backtest.model_validate_json(body).model_dump_json() == body
    assert backtest(frame, include_weights=True, cost_curve=[0.001]).model_dump_json() == body


def test_parts_not_asked_for_are_absent():
    result = backtest(monthly_returns()).model_dump()["results"][0]
    assert not {"weights", "cost_curve"} & set(result)


def test_the_cost_curve_equals_backtests_at_those_costs():
    returns, costs = with_gaps(monthly_returns()), np.linspace(0, 0.005, 3)
    curve = backtest(returns, round_trip_cost=0.001, cost_curve=costs).results[0].cost_curve
    for point, cost in zip(curve, costs, strict=True):
        alone = backtest(returns, round_trip_cost=cost).results[0]
        assert point.round_trip_cost == cost
        assert point.final_wealth == pytest.approx(alone.metrics.final_wealth, rel=1e-13)


def test_runs_are_averaged_figure_by_figure():
    returns = monthly_returns(assets=20)
    settings = {"include_weights": True, "cost_curve": [0.004]}
    (mean,) = backtest(returns, strategies=[{"name": "s2", "runs": 4}], **settings).results
    seeded = mean.strategy.runs_to_average()
    runs = [backtest(returns, strategies=[run], **settings).results[0] for run in seeded]
    assert len({run.metrics.final_wealth for run in runs}) == 4
    for figure in (
        lambda it: it.wealth,
        lambda it: it.weights,
        lambda it: it.metrics.sharpe,
        lambda it: it.metrics.max_drawdown,
        lambda it: it.cost_curve[0].final_wealth,
    ):
        np.testing.assert_allclose(figure(mean), np.mean([figure(run) for run in runs], axis=0))
    assert mean.solver == {"feasible": 4 * 55}


def test_default_labels_are_numbered_around_the_given_ones():
    strategies = ["market", "market", {"name": "s1", "label": "market (2)"}, "market"]
    results = backtest(monthly_returns(), strategies=strategies).results
    labels = ["market", "market (3)", "market (2)", "market (4)"]
    assert [it.label for it in results] == [it.strategy.label for it in results] == labels


@pytest.mark.parametrize(
    ("settings", "pointer", "words"),
    [
        ({"strategies": [{"label": "x"}, {"label": "x"}]}, "/strategies/1/label", "'x'"),
        ({"strategies": []}, "/strategies", "at least 1"),
        (
            {"strategies": ["market", {"constraints": {"max_weight": {"nope": 0.1}}}]},
            "/strategies/1/constraints/max_weight",
            "nope",
        ),
        ({"risk_free": [0.001] * 59}, "/risk_free", "59 values and the data has 60"),
        ({"risk_free": [0.001, float("nan")] * 30}, "/risk_free", "no value for period 2"),
        ({"risk_free": [0.001, float("inf")]}, "/risk_free/1", "finite"),
        ({"risk_free": 4}, "/risk_free", "1"),
        ({"round_trip_cost": 1}, "/round_trip_cost", "less than 1"),
        ({"cost_curve": [0, -0.1]}, "/cost_curve/1", "0"),
        ({"rebalance_every": 0}, "/rebalance_every", "1"),
        ({"rebalance_every": 10**30}, "/rebalance_every", "less than"),
        ({"round_trip_costs": 0.1}, "/round_trip_costs", "Did you mean"),
    ],
)
def test_a_bad_setting_is_named(settings, pointer, words):
    with pytest.raises(InvalidInputError, match=words) as refusal:
        backtest(monthly_returns(), **settings)
    (error,) = refusal.value.errors
    assert error.pointer.startswith(pointer)


def test_a_yearly_risk_free_rate_is_questioned():
    returns = monthly_returns()
    assert backtest(returns, periods_per_year=12, risk_free=0.004).warnings == []
    (notice,) = backtest(returns, periods_per_year=12, risk_free=0.04).warnings
    assert "send 0.003274" in notice.message


def test_sorting_the_risk_free_rates_with_the_rows_is_mentioned():
    answer = backtest(monthly_returns(), dates=months(60)[::-1], risk_free=[0.001] * 60)
    assert "risk_free_sorted" in [notice.code for notice in answer.warnings]


def test_wealth_that_overflows_is_refused_with_its_period():
    with pytest.raises(InvalidInputError, match="period 155"):
        backtest(np.full((200, 2), 99.0), strategies=["equal_weight"])


@pytest.mark.parametrize("conventions", ["standard", "paper"])
def test_extreme_data_gives_finite_json_or_a_refusal(conventions):
    random = np.random.default_rng(0)
    values = [0.0, 0.01, -0.02, -1.0, -1 + 1e-16, 1e-300, 1e5, 1e150, 1e308, np.nan]
    answered = 0
    for _ in range(300):
        pool = random.choice(values, random.integers(1, 4))
        returns = random.choice(pool, (random.integers(1, 12), random.integers(1, 4)))
        try:
            answer = backtest(
                returns,
                strategies=["equal_weight", "market", {"min_history": 1}],
                conventions=conventions,
                periods_per_year=252,
                cost_curve=[0, 0.9],
                include_weights=True,
            )
        except KmpaError:
            continue
        json.dumps(answer.model_dump(), allow_nan=False)
        answered += 1
    assert answered > 100


def test_a_huge_window_or_warm_up_is_all_the_data():
    strategies = [{"name": "equal_weight", field: 10**30} for field in ("window", "min_history")]
    first, second = backtest(with_gaps(monthly_returns()), strategies=strategies).results
    assert first.solver["infeasible"] > 0
    assert second.solver == {}


def test_memory_stays_well_below_the_size_of_the_data():
    returns = monthly_returns(periods=5040, assets=500) / 5
    strategies = ["equal_weight", {"min_return": 0.0005, "max_return": 0.005}]
    backtest(returns[:30], strategies=strategies)
    tracemalloc.start()
    try:
        backtest(returns, strategies=strategies, rebalance_every=2)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < returns.nbytes / 2
