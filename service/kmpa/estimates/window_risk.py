"""Estimators of risk from a window of returns: one row a period, oldest first, with no gaps.

With shares pₜ that add up to 1, the mean is μ = Σ pₜrₜ, and the sample covariance is S = CᵀC for
the rows cₜ = √pₜ·(rₜ − μ). The other estimators start from C. Each works on the smaller of CᵀC and
CCᵀ, which have the same eigenvalues, so a wide window never gives rise to an N × N matrix.
"""

import contextlib

import numpy as np

from kmpa.data.supplied import RiskModel
from kmpa.schema import Floats

_ROUNDING = 1e-12  # Of a variance, relative to the one from which it was subtracted.
_LARGEST_UNDER_LOCK = 1000  # About a tenth of a second.


def row_shares(rows: int, half_life: float | None) -> Floats:
    """pₜ: equal, or halving with every `half_life` rows of age."""
    if half_life is None:
        return np.full(rows, 1 / rows)
    decay = np.exp2(np.arange(1 - rows, 1) / half_life)
    shares: Floats = decay / decay.sum()
    return shares


def centred(window: Floats, shares: Floats) -> Floats:
    """C. Subtracting one row first gives an asset that never moves a risk of exactly 0."""
    rows: Floats = np.subtract(window, window[-1], order="C")
    rows -= shares @ rows
    rows *= np.sqrt(shares)[:, np.newaxis]
    return rows


def ledoit_wolf(rows: Floats, shares: Floats) -> RiskModel:
    """(1 − δ)·S + δ·m·I for the mean variance m (Ledoit and Wolf, 2004). It overwrites `rows`.

    δ = min(1, b²/d²), where d² = ‖S − mI‖² and b² = Σ pₜ²·‖xₜxₜᵀ − S‖² for xₜ = rₜ − μ. Expanded,
    b² = Σ ‖cₜ‖⁴ − 2·Σ pₜ·cₜᵀScₜ + ‖S‖²·Σ pₜ².
    """
    periods, assets = rows.shape
    if periods <= assets:
        gram = rows @ rows.T
        lengths, along = gram.diagonal(), np.einsum("ts,ts->t", gram, gram)
    else:
        lengths = np.einsum("ti,ti->t", rows, rows)
        along = np.einsum("ti,ti->t", rows @ (rows.T @ rows), rows)
    mean_variance, size = lengths.sum() / assets, along.sum()  # m and ‖S‖²
    distance = size - assets * mean_variance**2
    noise = lengths @ lengths - 2 * (shares @ along) + size * (shares @ shares)
    if min(distance, noise) <= _ROUNDING * size:
        return RiskModel(rows)
    shrinkage = min(1.0, noise / distance)
    rows *= np.sqrt(1 - shrinkage)
    return RiskModel(rows, np.full(assets, shrinkage * mean_variance))


def principal_components(rows: Floats, count: int) -> RiskModel:
    """The `count` leading components of S, with the rest of each asset's variance as its own."""
    periods, assets = rows.shape
    if count >= min(periods, assets):
        return RiskModel(rows)
    values, vectors = _leading(rows @ rows.T if periods <= assets else rows.T @ rows, count)
    if periods <= assets:
        factor = vectors.T @ rows
    else:
        factor = np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0.0))).T)
    variances = RiskModel(rows).variances()
    specific = variances - RiskModel(factor).variances()
    specific[specific <= _ROUNDING * variances] = 0.0
    return RiskModel(factor, specific)


def _leading(gram: Floats, count: int) -> tuple[Floats, Floats]:
    """The largest eigenvalues and their vectors: to tridiagonal form, solved there, and back.

    LAPACK's own driver finds a subset by bisection, which is slower. SciPy's wrappers hold the
    interpreter's lock, so a large matrix goes to NumPy, which lets other requests run meanwhile.
    """
    from scipy.linalg import eigh_tridiagonal, lapack

    size = len(gram)
    if size <= _LARGEST_UNDER_LOCK:
        reflectors, diagonal, beside, scales, _ = lapack.dsytrd(gram.T, lower=1, lwork=8 * size)
        last = size - count, size - 1
        with contextlib.suppress(np.linalg.LinAlgError):  # It can give up on clustered values.
            values, vectors = eigh_tridiagonal(
                diagonal, beside, False, "i", last, False, 0, "stemr"
            )
            vectors[1:] = lapack.dormqr(
                "L", "N", reflectors[1:, :-1], scales, vectors[1:], 64 * size
            )[0]
            return values, vectors
    values, vectors = np.linalg.eigh(gram)
    return values[-count:], vectors[:, -count:]
