"""The report's own figures, against pandas."""

import numpy as np
import pandas as pd
import pytest

from kmpa.reports.backtest import series


def days_of(index):
    return index.to_numpy().astype("datetime64[D]")


@pytest.mark.parametrize("frequency", ["B", "D", "W-FRI", "ME"])
@pytest.mark.parametrize(("unit", "rule"), [("Y", "YE"), ("M", "ME")])
def test_calendar_returns_compound_as_pandas_does_from_any_start(frequency, unit, rule):
    random = np.random.default_rng(1)
    for start in random.integers(0, 2000, 10):
        first = pd.Timestamp("2001-01-01") + pd.Timedelta(days=int(start))
        index = pd.date_range(first, periods=random.integers(1, 700), freq=frequency)
        returns = pd.Series(random.normal(0, 0.02, len(index)), index)
        spans, starts = series.calendar_starts(days_of(index), unit)
        ours = series.compounded(series.period_returns((1 + returns).cumprod().to_numpy()), starts)
        theirs = (1 + returns).resample(rule).prod() - 1
        np.testing.assert_allclose(ours, theirs, atol=1e-12)
        assert [str(span) for span in spans] == list(theirs.index.to_period(unit).astype(str))


def test_nothing_is_earned_after_ruin():
    returns = series.period_returns(np.array([1.1, 0.0, 0.0, 0.0]))
    np.testing.assert_allclose(series.compounded(returns, np.array([0, 1, 3])), [0.1, -1, np.nan])


@pytest.mark.parametrize(
    ("first", "last", "frequency", "years", "months"),
    [
        ("2019-01-02", "2021-12-31", "B", (False, False), (False, False)),  # After New Year's Day.
        ("2021-01-04", "2022-12-30", "B", (False, False), (False, False)),  # Weekends at both ends.
        ("2019-01-03", "2022-12-28", "B", (True, True), (True, True)),
        ("2019-04-01", "2022-06-30", "B", (True, True), (False, False)),
        ("2019-04-02", "2022-06-29", "B", (True, True), (True, True)),
        ("2021-01-02", "2022-12-30", "D", (True, True), (True, True)),  # It trades every day.
        ("2021-01-01", "2022-12-31", "D", (False, False), (False, False)),
        ("2022-01-07", "2023-12-29", "W-FRI", (False, False), (False, False)),
        ("2022-01-14", "2023-12-22", "W-FRI", (True, True), (True, True)),
        ("2019-01-31", "2021-12-31", "ME", (False, False), (False, False)),
        ("2019-01-01", "2021-12-01", "MS", (False, False), (False, False)),
        ("2019-02-28", "2021-11-30", "ME", (True, True), (False, False)),
        ("2019-02-01", "2021-11-01", "MS", (True, True), (False, False)),
        ("2021-01-31", "2021-02-28", "ME", (False, True), (False, False)),
        ("2021-02-01", "2021-03-01", "MS", (True, True), (False, False)),
    ],
)
def test_a_year_or_month_is_partial_if_it_has_room_for_more_rows(
    first, last, frequency, years, months
):
    days = days_of(pd.date_range(first, last, freq=frequency))
    assert (series.partial_ends(days, "Y"), series.partial_ends(days, "M")) == (years, months)


@pytest.mark.parametrize("periods", [300, 3000])
def test_rolling_statistics_agree_with_pandas(periods):
    random = np.random.default_rng(2)
    market = pd.Series(random.normal(0.0004, 0.01, periods))
    returns = 0.7 * market + random.normal(0, 0.006, periods)
    rate = pd.Series(random.uniform(0, 0.0002, periods))
    ours = series.rolling(returns.to_numpy(), market.to_numpy(), rate.to_numpy(), 252)
    excess = (returns - rate).rolling(252)
    theirs = {
        "volatility": returns.rolling(252).std(),
        "sharpe": excess.mean() / excess.std(),
        "beta": excess.cov(market - rate) / (market - rate).rolling(252).var(),
        "tracking_error": (returns - market).rolling(252).std(),
    }
    assert (ours.ends[0], ours.ends[-1]) == (251, periods - 1)
    for name, expected in theirs.items():
        np.testing.assert_allclose(getattr(ours, name), expected[ours.ends], rtol=1e-8)


def test_a_window_with_no_variation_has_no_sharpe_ratio_or_beta():
    steady = series.period_returns(np.cumprod(np.full(50, 1.001)))
    found = series.rolling(steady, steady, np.zeros(50), 36)
    assert np.isnan(found.sharpe).all()
    assert np.isnan(found.beta).all()


@pytest.mark.parametrize("seed", range(10))
def test_the_worst_drawdowns_agree_with_pandas(seed):
    growth = np.random.default_rng(seed).normal(1.001, 0.02, 600)
    wealth = pd.Series([1.0, *growth.cumprod()], range(-1, 600))
    expected = []
    for peak, stretch in wealth.groupby(wealth.cummax()):
        if len(stretch) > 1:
            after = stretch.index[-1] + 1
            recovery = after if after < 600 else None
            expected.append(
                (1 - stretch.min() / peak, stretch.index[0], stretch.idxmin(), recovery)
            )
    expected = sorted(expected, reverse=True)[:5]
    found = series.worst_episodes(series.drawdown(growth.cumprod(), start_is_peak=True), 5)
    assert [episode[1:] for episode in found] == [episode[1:] for episode in expected]
    assert [e.depth for e in found] == pytest.approx([episode[0] for episode in expected])
