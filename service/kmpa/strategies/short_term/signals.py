"""The formulas that the short-term strategies share."""

import numpy as np

from kmpa.schema import Floats


def log_closes(returns: Floats, count: int) -> Floats:
    """ln(close / last close) for the last `count` closes, newest first. T returns give T + 1."""
    closes = np.zeros((min(count, len(returns) + 1), returns.shape[1]))
    np.cumsum(-np.log1p(returns[::-1][: count - 1]), axis=0, out=closes[1:])
    return closes


def peak_signal(returns: Floats, count: int) -> Floats:
    """φ = −(1.1·ln r + 1), where r is the highest of the last `count` closes over the last one."""
    signal: Floats = -(1.1 * log_closes(returns, count).max(axis=0) + 1)
    return signal


def project_on_simplex(point: Floats) -> Floats:
    """The nearest weights that are not negative and add up to 1."""
    shifted = point - point.max()  # The answer is the same, and a huge point keeps its digits.
    # The cut is the highest of (sum of the k largest entries − 1)/k.
    cuts = (np.sort(shifted)[::-1].cumsum() - 1) / np.arange(1, len(point) + 1)
    weights: Floats = np.maximum(shifted - cuts.max(), 0.0)
    return weights
