"""A given covariance is factorised exactly, or refused with the size of its fault."""

import numpy as np
import pytest

from kmpa.errors import InvalidInputError
from kmpa.estimates.covariance import square_root


def root_of(matrix):
    return square_root(matrix, tuple(f"A{n}" for n in range(len(matrix))), "/covariance")


def sample(seed, rows, assets):
    random = np.random.default_rng(seed)
    returns = random.normal(size=(rows, assets)) * 10 ** random.uniform(-6, -1, assets)
    return np.cov(returns.T)


@pytest.mark.parametrize(("rows", "assets"), [(100, 20), (5, 20), (2, 3), (60, 200)])
def test_each_covariance_is_kept_however_quiet_its_assets(rows, assets):
    for seed in range(10):
        matrix = sample(seed, rows, assets)
        factor, notices = root_of(matrix)
        scales = np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
        assert np.abs((factor.T @ factor - matrix) / scales).max() < 1e-10
        assert factor.flags.c_contiguous
        assert len(factor) <= min(rows + 1, assets)
        assert not notices


def test_a_riskless_asset_stays_riskless():
    factor, _ = root_of(np.array([[0.04, 0, 0.01], [0, 0, 0], [0.01, 0, 0.02]]))
    assert not factor[:, 1].any()


def test_single_precision_is_rounding_and_is_mentioned():
    matrix = sample(0, 10, 40).astype(np.float32).astype(float)
    factor, (notice,) = root_of(matrix)
    assert notice.code == "covariance_rounded"
    assert (factor**2).sum(axis=0) == pytest.approx(matrix.diagonal(), rel=1e-5)


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], "eigenvalue of -0.8,"),
        ([[1, 1.0001], [1.0001, 1]], "eigenvalue of -0.0001,"),
        ([[1e-12, 2e-6], [2e-6, 1]], "eigenvalue of -1,"),
        ([[0, 1e-3], [1e-3, 1]], "not positive semi-definite"),
        ([[1, 0], [0.3, 1]], "not symmetric: it has 0.3 for 'A1' with 'A0', but 0 "),
        ([[1, 0], [0, -0.01]], "'A1' a negative variance"),
    ],
)
def test_what_is_no_covariance_is_refused(matrix, words):
    with pytest.raises(InvalidInputError, match=words):
        root_of(np.array(matrix, dtype=float))
