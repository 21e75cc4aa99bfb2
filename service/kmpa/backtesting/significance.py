"""Whether a Sharpe ratio is more than luck. Everything is per period.

The tests rest on one fact. With u the standardised returns, an estimated Sharpe ratio SR errs by
about the mean of its influence series z = u − (SR/2)(u² − 1).
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from kmpa.schema import Floats

_NORMAL = NormalDist()
_MOMENTS = 4  # The two means and two mean squares on which a difference of Sharpe ratios depends.
_SAME_SERIES = 1e-9  # Influence series that differ by less are one series but for rounding.


class SharpeEstimate(NamedTuple):
    ratio: float
    standard_error: float

    @classmethod
    def from_moments(
        cls, ratio: float, skewness: float, kurtosis: float, count: int
    ) -> "SharpeEstimate":
        """The variance of z is 1 − γ₃·SR + (γ₄ − 1)·SR²/4, with γ₄ = 3 for normal returns."""
        variance = 1 - skewness * ratio + (kurtosis - 1) * ratio * ratio / 4
        return cls(ratio, math.sqrt(variance / (count - 1)) if variance > 0 else math.nan)

    @classmethod
    def from_returns(cls, ratio: float, returns: Floats) -> "SharpeEstimate":
        centred, count = returns - returns.mean(), len(returns)
        scores = centred / math.sqrt(centred @ centred / count)
        squares = scores * scores
        return cls.from_moments(ratio, squares @ scores / count, squares @ squares / count, count)

    def confidence_above(self, benchmark: float) -> float:
        """The probabilistic Sharpe ratio (Bailey and López de Prado 2012): Φ((SR − SR*)/error)."""
        return _NORMAL.cdf((self.ratio - benchmark) / self.standard_error)


def expected_max_sharpe(ratios: Sequence[float]) -> float:
    """The best Sharpe ratio to expect of n independent trials with no edge, spread as these are.

    σ·((1 − γ)·Φ⁻¹(1 − 1/n) + γ·Φ⁻¹(1 − 1/(ne))), with γ Euler's constant. The confidence that a
    ratio is above it is the deflated Sharpe ratio (Bailey and López de Prado 2014).
    """
    count = len(ratios)
    if count < 2:
        return 0.0
    lower, upper = _NORMAL.inv_cdf(1 - 1 / count), _NORMAL.inv_cdf(1 - 1 / (count * math.e))
    return float(np.std(ratios, ddof=1)) * ((1 - np.euler_gamma) * lower + np.euler_gamma * upper)


def sharpe_difference_p_value(returns: Floats, benchmark: Floats) -> float:
    """The two-sided HAC test of equal Sharpe ratios (Ledoit and Wolf 2008). NaN if undefined.

    Their ∇fᵀΨ∇f, with Ψ the long-run covariance of the four moments, is the long-run variance of
    the difference between the two influence series.
    """
    count = len(returns)
    if count <= _MOMENTS or np.array_equal(returns, benchmark):
        return math.nan
    pair = np.array([returns, benchmark])
    means = pair.mean(axis=1, keepdims=True)
    centred = pair - means
    deviations = np.sqrt(np.vecdot(centred, centred) / count)[:, np.newaxis]
    ratios, scores = means / deviations, centred / deviations
    influence = scores - ratios / 2 * (scores * scores - 1)

    bandwidth = _andrews_bandwidth(np.concatenate([pair, pair * pair]))
    variance = _long_run_variance(influence[0] - influence[1], bandwidth)
    if not variance > _SAME_SERIES**2:
        return math.nan
    difference = (ratios[0, 0] - ratios[1, 0]) * math.sqrt((count - 1) / count)  # Divisor n − 1.
    return math.erfc(abs(difference) / math.sqrt(2 * variance / (count - _MOMENTS)))


def _andrews_bandwidth(series: Floats) -> float:
    """Andrews's (1991) bandwidth for the kernel below, from an AR(1) fit (ρ, σ²) to each row.

    1.3221·(αn)^⅕, where α = Σ 4ρ²σ⁴/(1 − ρ)⁸ over Σ σ⁴/(1 − ρ)⁴, kept above 0 and at most n.
    """
    count = series.shape[1]
    before = series[:, :-1] - series[:, :-1].mean(axis=1, keepdims=True)
    after = series[:, 1:] - series[:, 1:].mean(axis=1, keepdims=True)
    spread, overlap = np.vecdot(before, before), np.vecdot(before, after)
    slopes = overlap / np.where(spread > 0, spread, 1)
    shares = (np.vecdot(after, after) - slopes * overlap) ** 2 / (1 - slopes) ** 4
    alpha = shares @ (4 * slopes**2 / (1 - slopes) ** 4) / shares.sum()
    return max(float(np.fmin(1.3221 * (alpha * count) ** 0.2, count)), 1e-6)


def _long_run_variance(series: Floats, bandwidth: float) -> float:
    """Γ₀ + 2·Σ k(j/bandwidth)·Γⱼ for a centred series, with k the quadratic spectral kernel."""
    count = len(series)
    size = 1 << (2 * count).bit_length()  # Every lag counts, so an FFT finds the Γⱼ.
    covariances = np.fft.irfft(np.abs(np.fft.rfft(series, size)) ** 2, size)[:count] / count
    x = 6 * np.pi / 5 * np.arange(1, count) / bandwidth
    kernel = 3 / (x * x) * (np.sin(x) / x - np.cos(x))
    return float(covariances[0] + 2 * kernel @ covariances[1:])
