import cvxpy as cp
import numpy as np
import pytest

from kmpa.engine.branch_and_bound.split import Split
from kmpa.job import UNWATCHED

RNG = np.random.default_rng(0)
FACTOR = (RNG.normal(size=(40, 12)) + RNG.normal(size=(40, 1))) * RNG.uniform(0.2, 3, 12)


def test_the_diagonal_is_nearly_the_largest_and_the_parts_add_up():
    worth, covariance = np.linspace(1, 3, 12), FACTOR.T @ FACTOR
    split = Split(FACTOR, np.zeros(12))
    split.widen(worth, True, UNWATCHED)
    diagonal = cp.Variable(12, nonneg=True)
    most = cp.Problem(cp.Maximize(worth @ diagonal), [covariance >> cp.diag(diagonal)])
    assert worth @ split.diagonal == pytest.approx(most.solve(cp.CLARABEL), rel=0.03)
    assert split.factor.T @ split.factor + np.diag(split.diagonal) == pytest.approx(covariance)


def test_cash_leaves_the_others_their_diagonal():
    split = Split(np.column_stack([FACTOR, np.zeros(40)]), np.zeros(13))
    assert (split.diagonal > 0).tolist() == [True] * 12 + [False]


@pytest.mark.parametrize("factor", [FACTOR[:11], FACTOR[:, [0, 0, *range(2, 12)]]])
def test_a_singular_covariance_has_only_the_diagonal_that_it_brings(factor):
    split = Split(factor, np.full(12, 0.5))
    assert not split.can_widen
    assert split.diagonal.tolist() == [0.5] * 12
