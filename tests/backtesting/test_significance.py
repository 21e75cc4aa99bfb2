import math

import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tsa.ar_model import AutoReg

from kmpa.backtesting.significance import (
    SharpeEstimate,
    expected_max_sharpe,
    sharpe_difference_p_value,
)

SIMULATIONS = 2000  # A rate of 5% then has a standard error of 0.5%.


def estimate(returns):
    return SharpeEstimate.from_returns(returns.mean() / returns.std(ddof=1), returns)


def test_the_worked_example_of_bailey_and_lopez_de_prado():
    """100 trials with a yearly variance of ½; the best has a yearly ratio of 2.5 on 1,250 days."""
    ratios = stats.zscore(np.arange(100), ddof=1) * math.sqrt(0.5 / 250)
    by_luck = expected_max_sharpe(ratios)
    best = SharpeEstimate.from_moments(2.5 / math.sqrt(250), skewness=-3, kurtosis=10, count=1250)
    assert round(by_luck, 4) == 0.1132
    assert round(best.confidence_above(by_luck), 4) == 0.9004


def test_one_trial_is_no_selection():
    assert expected_max_sharpe([0.3]) == 0


def test_the_probabilistic_ratio_rejects_at_its_nominal_rate():
    samples = np.random.default_rng(1).standard_t(5, (SIMULATIONS, 240)) * 0.03
    rate = np.mean([estimate(sample).confidence_above(0) > 0.95 for sample in samples])
    assert 0.035 < rate < 0.065


def test_deflation_removes_the_luck_of_the_best_of_many():
    """With no edge the best ratio lands on its expected value, so the test is conservative."""
    random = np.random.default_rng(2)
    plain, deflated = [], []
    for _ in range(500):
        trials = random.normal(0, 0.04, (50, 240))
        ratios = trials.mean(axis=1) / trials.std(axis=1, ddof=1)
        best = estimate(trials[ratios.argmax()])
        plain.append(best.confidence_above(0))
        deflated.append(best.confidence_above(expected_max_sharpe(ratios)))
    assert np.mean(np.array(plain) > 0.95) > 0.85
    assert np.mean(np.array(deflated) > 0.95) < 0.05
    assert np.mean(deflated) == pytest.approx(0.5, abs=0.03)


def correlated_pair(random, count, persistence=0.0, fat_tails=False):
    """Two series with the same Sharpe ratio and different volatilities."""
    shocks = random.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], count).T
    if fat_tails:
        shocks /= np.sqrt(random.chisquare(6, count) / 6)
    first, second = 0.2 + signal.lfilter([1], [1, -persistence], shocks)
    return 0.06 * first, 0.04 * second


def by_the_delta_method(first, second):
    """Ledoit and Wolf's test as they state it, with statsmodels' HAC matrix and AR fits."""
    moments = np.column_stack([first, second, first**2, second**2])
    count, (a, b, c, d) = len(first), moments.mean(axis=0)
    gradient = np.array([c, -d, -a / 2, b / 2]) / np.tile([c - a * a, d - b * b], 2) ** 1.5
    fits = [AutoReg(column, 1).fit() for column in moments.T]
    slopes, variances = np.array([(fit.params[1], fit.sigma2) for fit in fits]).T
    alpha = np.sum(4 * slopes**2 * variances**2 / (1 - slopes) ** 8)
    bandwidth = 1.3221 * (count * alpha / np.sum(variances**2 / (1 - slopes) ** 4)) ** 0.2

    def quadratic_spectral(lags):
        x = np.arange(1, lags + 1) / bandwidth
        return np.append(
            1, 25 / (12 * np.pi**2 * x**2) * (np.sinc(1.2 * x) - np.cos(1.2 * np.pi * x))
        )

    psi = S_hac_simple(moments - moments.mean(axis=0), count - 1, quadratic_spectral) / (count - 4)
    difference = a / first.std(ddof=1) - b / second.std(ddof=1)
    return 2 * stats.norm.sf(abs(difference) / np.sqrt(gradient @ psi @ gradient / count))


@pytest.mark.parametrize("persistence", [-0.3, 0, 0.5, 0.9])
def test_the_difference_test_against_statsmodels(persistence):
    pair = correlated_pair(np.random.default_rng(3), 150, persistence, fat_tails=True)
    assert sharpe_difference_p_value(*pair) == pytest.approx(by_the_delta_method(*pair), rel=1e-9)


@pytest.mark.parametrize(("persistence", "fat_tails"), [(0, False), (0, True), (0.3, True)])
def test_the_difference_test_rejects_at_its_nominal_rate(persistence, fat_tails):
    random = np.random.default_rng(4)
    pairs = (correlated_pair(random, 600, persistence, fat_tails) for _ in range(SIMULATIONS))
    assert 0.035 < np.mean([sharpe_difference_p_value(*pair) < 0.05 for pair in pairs]) < 0.07


def test_the_difference_test_rejects_a_little_too_often_on_a_short_history():
    random = np.random.default_rng(4)
    pairs = (correlated_pair(random, 60, 0.3, fat_tails=True) for _ in range(SIMULATIONS))
    assert 0.05 < np.mean([sharpe_difference_p_value(*pair) < 0.05 for pair in pairs]) < 0.09


def test_the_difference_test_finds_a_real_edge_on_either_side():
    first, second = correlated_pair(np.random.default_rng(5), 600)
    assert sharpe_difference_p_value(first + 0.02, second) < 1e-6
    assert sharpe_difference_p_value(first - 0.02, second) < 1e-6


def test_the_difference_test_is_undefined_for_a_levered_copy_or_four_periods():
    first, second = correlated_pair(np.random.default_rng(6), 100)
    assert math.isnan(sharpe_difference_p_value(2 * first, first))
    assert math.isnan(sharpe_difference_p_value(first[:4], second[:4]))
