"""A whole report of daily prices, against a simulation in pandas that shares no code with it."""

import numpy as np
import pandas as pd
import pytest

from kmpa.backtesting.backtest import backtest
from kmpa.reports.render import render_report
from tests.reports.cases import DRAWN, daily_prices
from tests.reports.reading import table, traces, words

COST, RATE, YEAR = 0.004, 0.0001, 261
LEAD = "Equal weights"


class Simulated:
    """Equal weights, restored every day. The figures start at `start`."""

    def __init__(self, start):
        moves = daily_prices().pct_change().iloc[1:]
        index = moves.pop("Index")
        gross = moves.mean(axis=1)
        drifted = (0.2 * (1 + moves)).div(1 + gross, axis=0).shift(fill_value=0)
        turnover = (0.2 - drifted).abs().sum(axis=1)
        returns = (1 + gross) * (1 - COST / 2 * turnover) - 1
        self.moves, self.index = moves[start:], index[start:]
        self.turnover, self.returns = turnover[start:], returns[start:]


@pytest.fixture(scope="module", params=[None, "2019-06-20"])
def start(request):
    return request.param


@pytest.fixture(scope="module")
def report(start):
    settings = {"round_trip_cost": COST, "risk_free": RATE, "periods_per_year": YEAR, **DRAWN}
    settings |= {"benchmark": {"asset": "Index"}, "measure_from": start}
    return render_report(backtest(prices=daily_prices(), strategies=["equal_weight"], **settings))


@pytest.fixture(scope="module")
def expected(start):
    return Simulated(start)


def compounded(returns, rule):
    return (1 + returns).resample(rule).prod() - 1


def test_returns_by_year_and_month_and_which_are_partial(report, expected):
    ours, theirs = traces(report, "Returns by year")
    assert ours["y"] == pytest.approx(list(compounded(expected.returns, "YE")), rel=1e-5)
    assert theirs["y"] == pytest.approx(list(compounded(expected.index, "YE")), rel=1e-5)

    cells = table(report, "Returns by month")
    first, *whole, last = cells
    assert [year[4:] for year in cells] == ["*", *[""] * len(whole), "*"]
    months = compounded(expected.returns, "ME")
    shown = [cell for row in cells.values() for cell in list(row.values())[:12] if cell]
    stars = ["*", *[""] * (len(months) - 2), "*"]
    assert shown == [f"{100 * r:z.1f}{star}" for r, star in zip(months, stars, strict=True)]
    assert cells[first][f"{months.index[0]:%b}"] == shown[0]
    assert cells[last]["Total"] == f"{100 * compounded(expected.returns, 'YE').iloc[-1]:.1f}"


def test_rolling_figures_are_yearly(report, expected):
    returns, index = expected.returns, expected.index
    window = returns.rolling(YEAR)
    figures = {
        "Sharpe a year": (window.mean() - RATE) / window.std() * YEAR**0.5,
        "Volatility a year": window.std() * YEAR**0.5,
        "Beta to Index": window.cov(index) / index.rolling(YEAR).var(),
        "Tracking error a year": (returns - index).rolling(YEAR).std() * YEAR**0.5,
    }
    for title, values in figures.items():
        line = traces(report, title)[0]
        assert line["x"][-1] == "2022-09-14"
        assert line["y"] == pytest.approx(list(values[pd.to_datetime(line["x"])]), rel=1e-5)


def test_the_worst_drawdown_and_its_dates(report, expected):
    wealth = (1 + expected.returns).cumprod()
    peaks = wealth.cummax().clip(lower=1)
    trough = (wealth / peaks).idxmin()
    recovered = wealth[trough:][wealth[trough:] >= peaks[trough]].index
    depth, row = next(iter(table(report, f"The worst drawdowns of {LEAD}").items()))
    assert depth == f"{1 - wealth[trough] / peaks[trough]:.1%}"
    peak = wealth[:trough].idxmax()
    assert row["Peak"] == (f"{peak:%Y-%m-%d}" if wealth[peak] > 1 else "the start")
    assert row["Trough"] == f"{trough:%Y-%m-%d}"
    assert row["Recovered"] == (f"{recovered[0]:%Y-%m-%d}" if len(recovered) else "not yet")


def test_the_active_return_and_tracking_error(report, expected):
    def growth(returns):
        return (1 + returns).prod() ** (YEAR / len(returns))

    active = expected.returns - expected.index
    assert table(report, "Against Index")[LEAD] == {
        "Active return a year": f"{growth(expected.returns) - growth(expected.index):+.1%}",
        "Tracking error a year": f"{active.std() * YEAR**0.5:.1%}",
        "Information ratio a year": f"{active.mean() / active.std() * YEAR**0.5:.2f}",
    }
    assert f"{LEAD} against Index" in words(report)


def test_the_distribution(report, expected):
    bars = traces(report, "Distribution of returns")[0]
    centres = np.array(bars["x"])
    edges = [-np.inf, *(centres[1:] + centres[:-1]) / 2, np.inf]
    shares = pd.cut(expected.returns, edges).value_counts(sort=False, normalize=True)
    assert bars["y"] == pytest.approx(list(shares), rel=1e-5)
    row = table(report, "Distribution of returns")[LEAD]
    assert row["Worst"] == f"{expected.returns.min():.2%}"
    assert row["95th percentile"] == f"{expected.returns.quantile(0.95):.2%}"
    assert row["Gains"] == f"{(expected.returns > 0).mean():.1%}"


def test_turnover_and_costs_over_time(report, expected):
    by_year = traces(report, f"Turnover of {LEAD}, by year")[0]["y"]
    assert by_year == pytest.approx(list(expected.turnover.resample("YE").sum()), rel=1e-5)
    lost = traces(report, "Wealth that it lost to costs, so far")[0]["y"]
    assert lost == pytest.approx(list(1 - (1 - COST / 2 * expected.turnover).cumprod()), rel=1e-5)


def test_contributions_add_up_to_the_mean_return(report, expected):
    parts = 0.2 * expected.moves.mean() * YEAR
    mean = expected.returns.mean() * YEAR
    rows = {**parts.sort_values(ascending=False), "Costs and cash": mean - parts.sum()}
    shown = table(report, "Contribution by asset")
    assert [(name, row["Contribution a year"]) for name, row in shown.items()] == [
        (name, f"{value:.2%}") for name, value in (rows | {"Mean return": mean}).items()
    ]
