"""The split Σ = GᵀG + D. The larger the diagonal D, the stronger the perspective bound.

A factor model brings its own. A covariance of full rank has more to give, which Newton's method
finds:   maximise  Σ cᵢdᵢ + μ·(log det(Σ − D) + Σ log dᵢ),   for a falling μ.
"""

from typing import Any

import numpy as np

from kmpa.job import Job
from kmpa.schema import Floats

_SINGULAR = 1e-9  # A pivot of the correlations that leaves no diagonal worth having.
_BARRIERS = (0.04, 0.008)  # μ, relative to the mean of cᵢdᵢ.
# The dense work grows as the cube of the assets, and cannot be stopped halfway.
_MOST_TO_SPLIT, _MOST_TO_WIDEN = 1500, 700
_MOST_STEPS = 12  # For each μ.


class Split:
    """It starts from the given diagonal, and `widen` moves more there."""

    def __init__(self, factor: Floats, diagonal: Floats) -> None:
        self.factor, self.diagonal = factor, diagonal
        self._given = diagonal
        self._risky = np.flatnonzero(factor.any(axis=0))
        self._shares = np.zeros(0)  # Of the risky assets' variances in FᵀF, that D has taken.
        if not 0 < len(self._risky) <= min(len(factor), _MOST_TO_SPLIT):
            return
        risky = factor[:, self._risky]
        self._scales = np.linalg.norm(risky, axis=0)
        self._correlations = (risky / self._scales).T @ (risky / self._scales)
        root, failure = _lapack().dpotrf(self._correlations)
        if not failure and root.diagonal().min() ** 2 > _SINGULAR:
            # Nearly the largest multiple of the variance that the other assets leave unexplained.
            inverse = _inverse(root)
            own = 1 / inverse.diagonal()
            self._shares = 0.9 * own / np.linalg.eigvalsh(inverse * np.outer(own, own) ** 0.5)[-1]
            self._adopt()

    @property
    def can_widen(self) -> bool:
        return 0 < len(self._shares) <= _MOST_TO_WIDEN

    def widen(self, worth: Floats, is_final: bool, job: Job) -> None:
        """Maximise Σ worthᵢ·dᵢ: closely if that `is_final`, and else leaving room to move."""
        worth, shares = worth[self._risky] * self._scales**2, self._shares
        root = self._root(shares)
        if root is None:
            return
        for barrier in _BARRIERS if is_final else _BARRIERS[:1]:
            pull = worth / (barrier * (worth @ shares) / len(shares))
            for _ in range(_MOST_STEPS):
                job.check()
                inverse = _inverse(root)
                gradient = pull - inverse.diagonal() + 1 / shares
                hessian = inverse**2
                hessian[np.diag_indices_from(hessian)] += 1 / shares**2
                _, step, failure = _lapack().dposv(hessian, gradient)
                if failure or not 1.0 < gradient @ step < np.inf:
                    break
                value = _barrier(pull, shares, root)
                length = min(1.0, 0.9 / max((-step / shares).max(), 1e-9))
                while length > 1e-6:
                    trial = shares + length * step
                    found = self._root(trial)
                    if found is not None and _barrier(pull, trial, found) > value:
                        shares, root = trial, found
                        break
                    length /= 2
        self._shares = shares
        self._adopt()

    def _root(self, shares: Floats) -> Floats | None:
        """The Cholesky factor of what is left. That it exists proves the split."""
        root, failure = _lapack().dpotrf(self._correlations - np.diag(shares))
        return None if failure else root

    def _adopt(self) -> None:
        root = self._root(self._shares)
        if root is None:
            return
        self.factor = np.zeros((len(root), len(self._given)))
        self.factor[:, self._risky] = root * self._scales
        self.diagonal = self._given.copy()
        self.diagonal[self._risky] += self._shares * self._scales**2


def _lapack() -> Any:
    from scipy.linalg import lapack  # It takes a while, and most requests never need it.

    return lapack


def _inverse(root: Floats) -> Floats:
    half, _ = _lapack().dtrtri(root)
    return np.asarray(half @ half.T)


def _barrier(pull: Floats, shares: Floats, root: Floats) -> float:
    return float(pull @ shares + 2 * np.log(root.diagonal()).sum() + np.log(shares).sum())
