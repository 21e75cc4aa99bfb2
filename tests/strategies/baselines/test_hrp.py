import numpy as np
import pytest
from skfolio.cluster import HierarchicalClustering, LinkageMethod
from skfolio.optimization import HierarchicalRiskParity
from skfolio.seriation import HierarchicalSeriation

import kmpa
from kmpa.strategies.baselines import hrp
from tests.strategies.markets import decide, market


@pytest.mark.parametrize("linkage", ["single", "average", "complete", "ward"])
@pytest.mark.parametrize(("periods", "assets"), [(250, 7), (250, 30), (400, 150)])
@pytest.mark.parametrize("is_bounded", [False, True])
def test_it_agrees_with_skfolio(linkage, periods, assets, is_bounded):
    returns = market(periods, assets, seed=assets) * np.linspace(0.5, 2, assets)
    low, high = (0.5 / assets, 1.5 / assets) if is_bounded else (0.0, 1.0)
    clusters = HierarchicalClustering(linkage_method=LinkageMethod(linkage))
    order = HierarchicalSeriation(
        hierarchical_clustering_estimator=clusters, optimal_ordering=False
    )
    theirs = HierarchicalRiskParity(seriation_estimator=order, min_weights=low, max_weights=high)
    bounds = {"min_weight": low, "max_weight": high}
    ours = decide(returns, "hrp", linkage=linkage, constraints=bounds)
    np.testing.assert_allclose(ours.weights, theirs.fit(returns).weights_, rtol=0, atol=1e-12)
    assert ours.solver.status == "feasible"  # It is the optimum of nothing.


def test_by_hand():
    """The pairs (1, 3) and (2, 4) have variances of 0.75 and 3.8."""
    covariance = [[1, 0, 0.5, 0], [0, 4, 0, 3.6], [0.5, 0, 1, 0], [0, 3.6, 0, 4]]
    weights = kmpa.optimize(covariance=covariance, strategy="hrp").weights
    np.testing.assert_allclose(weights, np.array([3.8, 0.75, 3.8, 0.75]) / 9.1)


def test_a_factor_model_gives_what_its_covariance_does():
    random = np.random.default_rng(0)
    loadings, specific = random.normal(0.5, 1, (40, 3)), random.uniform(0.1, 2, 40)
    model = {"loadings": loadings, "covariance": np.eye(3), "specific_variance": specific}
    whole = kmpa.optimize(covariance=loadings @ loadings.T + np.diag(specific), strategy="hrp")
    weights = kmpa.optimize(factor_model=model, strategy="hrp").weights
    np.testing.assert_allclose(weights, whole.weights, rtol=1e-9)


def test_too_many_pairs_are_refused(monkeypatch):
    monkeypatch.setattr(hrp, "_MOST_ASSETS", 7)
    with pytest.raises(kmpa.InvalidInputError, match=r"takes at most 7\. There are 8"):
        decide(market(), "hrp")
