import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from kmpa.backtesting.backtest import backtest
from tests.backtesting.markets import monthly_returns, months


def returns_of(result):
    return result.wealth / np.append(1, result.wealth[:-1]) - 1


def metrics_of(series, **settings):
    answer = backtest(np.reshape(series, (-1, 1)), strategies=["equal_weight"], **settings)
    return answer.results[0].metrics


@pytest.mark.parametrize("risk_free", [0.0, 0.002, np.linspace(0, 0.004, 90)], ids=list("0cv"))
@pytest.mark.parametrize(("conventions", "first", "ddof"), [("standard", 0, 1), ("paper", 1, 0)])
def test_against_statsmodels_and_scipy(conventions, first, ddof, risk_free):
    ours, market = backtest(
        monthly_returns(periods=90),
        strategies=["s1", "market"],
        round_trip_cost=0.003,
        risk_free=risk_free,
        conventions=conventions,
    ).results
    returns = returns_of(ours)[first:]
    excess, market_excess = ((returns_of(it) - risk_free)[first:] for it in (ours, market))
    fit = sm.OLS(excess, sm.add_constant(market_excess)).fit()
    sharpe = excess.mean() / excess.std(ddof=ddof)
    variance = 1 - stats.skew(excess) * sharpe + (stats.kurtosis(excess) + 2) / 4 * sharpe**2
    # Rockafellar and Uryasev's definition of CVaR, as a minimum.
    cvar = optimize.minimize_scalar(
        lambda level: level + np.maximum(-returns - level, 0).mean() / 0.05, tol=1e-13
    )
    expected = {
        "sharpe": sharpe,
        "alpha": fit.params[0],
        "beta": fit.params[1],
        "alpha_p_value": stats.t.sf(fit.tvalues[0], fit.df_resid),
        "mean_return": returns.mean(),
        "volatility": returns.std(ddof=ddof),
        "sortino": excess.mean() / np.sqrt((excess[excess < 0] ** 2).sum() / len(excess)),
        "cvar_95": cvar.fun,
        "probabilistic_sharpe": stats.norm.cdf(sharpe * np.sqrt((len(excess) - 1) / variance)),
    }
    assert ours.metrics.model_dump(include=set(expected)) == pytest.approx(expected, rel=1e-8)


def test_the_start_is_a_peak_except_in_the_paper():
    series = [-0.3, 0.1, -0.1, 0.5]
    assert metrics_of(series).max_drawdown == pytest.approx(1 - 0.7 * 1.1 * 0.9)
    assert metrics_of(series, conventions="paper").max_drawdown == pytest.approx(0.1)


def test_annualised_figures_follow_the_dates_unless_told():
    series = [0.1, -0.05] * 12
    assert metrics_of(series).annualized is None
    metrics = metrics_of(series, dates=months(24))
    assert metrics.annualized.model_dump() == pytest.approx(
        {
            "return": 1.045**6 - 1,
            "volatility": metrics.volatility * 12**0.5,
            "sharpe": metrics.sharpe * 12**0.5,
            "calmar": (1.045**6 - 1) / 0.05,
        }
    )
    told = metrics_of(series, dates=months(24), periods_per_year=2)
    assert told.annualized.return_ == pytest.approx(0.045)


def test_the_market_has_no_edge_over_itself():
    (market,) = backtest(monthly_returns(), strategies=["market"], round_trip_cost=0.01).results
    assert (market.metrics.alpha, market.metrics.beta) == pytest.approx((0, 1), abs=1e-14)
    assert market.metrics.alpha_p_value is None
    assert market.metrics.sharpe_difference_p_value is None


def test_rounding_is_not_taken_for_risk():
    answer = backtest(np.full((40, 7), 0.013), strategies=["equal_weight"], periods_per_year=12)
    metrics = answer.results[0].metrics
    assert (metrics.volatility, metrics.max_drawdown) == (0, 0)
    undefined = metrics.sharpe, metrics.sortino, metrics.beta, metrics.probabilistic_sharpe
    assert {*undefined, metrics.annualized.calmar} == {None}


def test_a_figure_that_overflows_is_null():
    assert metrics_of([0.5, 0.4], periods_per_year=1e9).annualized.return_ is None


def test_one_period_is_no_sample():
    assert (metrics_of([0.1]).mean_return, metrics_of([0.1]).volatility) == (
        pytest.approx(0.1),
        None,
    )
    assert metrics_of([0.1], conventions="paper").mean_return is None
