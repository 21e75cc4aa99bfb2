"""Results as Python users meet them: in pandas, in a chart, at a prompt and in a notebook."""

import sys

import numpy as np
import pandas as pd
import pytest
from plotly.graph_objects import Figure

import kmpa

RETURNS = pd.DataFrame(
    np.random.default_rng(4).normal(0.008, 0.04, (48, 3)),
    pd.date_range("2020-01-31", periods=48, freq="ME"),
    ["ACME", "<b>BOLT</b>", "CORE"],
)
LONG = {"name": "omv", "constraints": {"long_only": True}}
CALLS = {
    "Portfolio": lambda: kmpa.optimize(RETURNS, strategy=LONG),
    "Frontier": lambda: kmpa.frontier(RETURNS, strategy=LONG, points=4),
    "Backtest": lambda: kmpa.backtest(RETURNS, strategies=[LONG, "equal_weight"]),
    "Sweep": lambda: kmpa.sweep(RETURNS, strategy=LONG, grid={"window": [12, 24]}),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_result_shows_itself(name):
    result = CALLS[name]()
    assert repr(result) == str(result)
    assert repr(result).startswith(f"<{name}: ")
    assert len(repr(result)) < 200
    assert isinstance(figure := result.plot(), Figure)
    assert figure.data
    assert "<table" in result._repr_html_()
    assert "<b>BOLT" not in result._repr_html_()


def test_a_repr_stays_short_and_names_the_warnings():
    portfolio = kmpa.optimize(np.random.default_rng(0).normal(0, 0.04, (20, 300)), strategy="omv")
    assert len(repr(portfolio)) < 300
    assert portfolio.warnings[0].code in repr(portfolio)


def test_a_portfolio_is_a_series_that_serves_as_current_weights():
    portfolio = CALLS["Portfolio"]()
    weights = portfolio.to_pandas()
    assert weights.to_dict() == dict(zip(RETURNS, portfolio.weights, strict=True))
    again = kmpa.optimize(RETURNS, strategy=LONG, current_weights=weights[::-1])
    assert again.turnover == pytest.approx(0, abs=1e-9)
    weights[:] = 0
    assert portfolio.weights.sum() == pytest.approx(1)


def test_a_frontier_has_a_row_a_point():
    frame = CALLS["Frontier"]().to_pandas()
    means = frame[RETURNS.columns] @ RETURNS.mean()
    np.testing.assert_allclose(frame["expected_return"], means)


def test_the_parts_of_a_backtest_agree_with_pandas():
    study = kmpa.backtest(RETURNS, strategies=[LONG, "equal_weight"], include_weights=True)
    returns, weights = study.to_pandas("returns"), study.to_pandas("weights")
    assert list(returns.index) == list(RETURNS.index)
    np.testing.assert_allclose(returns["omv"], (weights["omv"] * RETURNS).sum(axis=1), atol=1e-14)
    np.testing.assert_allclose(study.to_pandas(), (1 + returns).cumprod())
    metrics = study.to_pandas("metrics")
    np.testing.assert_allclose(metrics["final_wealth"], study.to_pandas().iloc[-1])
    assert metrics.loc["omv", "annualized_return"] == study.results[0].metrics.annualized.return_


def test_periods_with_no_dates_are_numbered_and_months_are_periods():
    study = kmpa.backtest(RETURNS.to_numpy(), strategies=["market"], measure_from=13)
    assert list(study.to_pandas().index) == list(range(13, 49))
    months = RETURNS.to_period("M")
    assert kmpa.backtest(months, strategies=["market"]).to_pandas().index.equals(months.index)


@pytest.mark.parametrize(("part", "words"), [("weights", "include_weights"), ("x", "no part 'x'")])
def test_a_part_that_is_not_there(part, words):
    with pytest.raises(kmpa.InvalidInputError, match=words):
        CALLS["Backtest"]().to_pandas(part)


def test_a_sweep_has_a_row_a_point():
    sweep = CALLS["Sweep"]()
    frame = sweep.to_pandas()
    assert frame.loc[frame["sharpe"].idxmax(), "window"] == sweep.best.parameters["window"]


def test_the_absence_of_pandas_is_named(monkeypatch):
    portfolio = CALLS["Portfolio"]()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        portfolio.to_pandas()
