"""The desk's examples do what their titles say."""

import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.covariance import ledoit_wolf

from kmpa.api.contract.examples import OPTIMIZE


def solved(client, name):
    request = OPTIMIZE[name]["value"]
    answer = client.post("/optimize", json=request).json()
    assert (answer["solver"]["status"], answer["warnings"]) == ("optimal", [])
    return request, answer, np.array(answer["weights"])


def test_no_portfolio_has_a_higher_sharpe_ratio(client):
    request, _, weights = solved(client, "sharpe")
    means = np.array(list(request["expected_returns"].values()))
    risk = ledoit_wolf(np.array(request["returns"]))[0]

    def loss(w):
        return -means @ w / np.sqrt(w @ risk @ w)

    budget = {"type": "eq", "fun": lambda w: w.sum() - 1}
    peer = minimize(loss, np.full(4, 0.25), bounds=[(0, 0.5)] * 4, constraints=budget, tol=1e-12)
    assert loss(weights) == pytest.approx(peer.fun, rel=1e-6)


def test_the_tracker_follows_its_index_better_than_its_other_members_in_proportion(client):
    request, answer, weights = solved(client, "tracker")
    index = np.array(list(request["benchmark"]["weights"].values()))
    in_proportion = index * [1, 1, 0, 1] / (1 - index[2])
    assert weights[2] == 0
    assert 0 < answer["tracking_error"] < np.std(request["returns"] @ (in_proportion - index))


def test_the_neutral_book_holds_no_net_money_and_no_market(client):
    request, answer, weights = solved(client, "neutral")
    betas = np.array(request["factor_model"]["loadings"])[:, 0]
    assert [weights.sum(), betas @ weights] == pytest.approx([0, 0], abs=1e-9)
    assert answer["gross_exposure"] > 0.5  # Holding nothing would be neutral too.
