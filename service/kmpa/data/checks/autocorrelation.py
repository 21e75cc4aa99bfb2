"""Telling prices from price relatives when both are near 1."""

import numpy as np

from kmpa.schema import Floats


def von_neumann_ratio(values: Floats) -> float:
    """The median column's von Neumann ratio, Σ(xₜ − xₜ₋₁)² / Σ(xₜ − x̄)². NaN if nothing moves.

    It is near 2 for independent values, such as relatives, and near 0 for a random walk.
    """
    with np.errstate(all="ignore"):
        squares = (values - _means(values)) ** 2
        ratios = _means(np.diff(values, axis=0) ** 2) / _means(squares)
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    return float(np.median(ratios)) if ratios.size else np.nan


def _means(values: Floats) -> Floats:
    means: Floats = np.nansum(values, axis=0) / np.count_nonzero(~np.isnan(values), axis=0)
    return means
