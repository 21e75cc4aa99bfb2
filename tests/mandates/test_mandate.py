import numpy as np
import pytest

from kmpa.mandates.mandate import Mandate
from kmpa.strategies import Constraints

LIMITS = Constraints(
    long_only=True,
    max_weight={"A": 0.5, "B": 0.9},
    groups=[{"assets": ["C"]}, {"assets": ["A", "B"], "min": 0.4, "max": 0.8}],
    max_gross_exposure=1.1,
    max_turnover=0.5,
    max_assets=2,
)
MANDATE = Mandate(LIMITS, ("A", "B", "C"))


def test_weights_on_their_limits_comply():
    assert MANDATE.breaches(np.array([0.5, 0, 0.5]), np.array([0.25, 0, 0.75])) == []


def test_each_breach_is_named_and_measured():
    found = MANDATE.breaches(np.array([0.7, 0.4, -0.1]), np.array([0.0, 0, 1]))
    assert {breach.name: breach.excess for breach in found} == pytest.approx(
        {
            "long_only": 0.1,
            "max_weight[A]": 0.2,
            "groups[1].max": 0.3,
            "max_gross_exposure": 0.1,
            "max_turnover": 1.7,
            "max_assets": 1,
        }
    )


def test_a_first_purchase_has_no_turnover():
    assert MANDATE.breaches(np.array([0.5, 0, 0.5])) == []
