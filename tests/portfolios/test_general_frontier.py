"""Frontiers on a caller's own moments, against Beasley's, and under costs and caps."""

import numpy as np
import pytest

import kmpa
from tests.notices import codes
from tests.reference import FOLDER, needs_data

RETURNS = np.random.default_rng(4).normal(np.linspace(0.004, 0.02, 6), 0.05, (120, 6))
LONG = {"long_only": True}


def or_library(number):
    words = (FOLDER / f"orlib/port{number}.txt").read_text().split()
    count = int(words[0])
    means, spreads = np.array(words[1 : 1 + 2 * count], float).reshape(-1, 2).T
    correlations = np.zeros((count, count))
    for i, j, value in np.array(words[1 + 2 * count :], float).reshape(-1, 3):
        correlations[int(i) - 1, int(j) - 1] = correlations[int(j) - 1, int(i) - 1] = value
    return {"expected_returns": means, "covariance": correlations * np.outer(spreads, spreads)}


def worst_miss(number, name, field, every):
    data, misses = or_library(number), []
    for mean, variance in np.loadtxt(FOLDER / f"orlib/portef{number}.txt")[::every]:
        answer = kmpa.optimize(**data, strategy={"name": name, field: mean, "constraints": LONG})
        assert answer.solver.status == "optimal"
        misses.append(abs(answer.volatility**2 / variance - 1))
    return max(misses)


@needs_data
@pytest.mark.parametrize("number", [1, 2, 4])
@pytest.mark.parametrize("level", [("markowitz", "min_return"), ("omv", "target_return")])
def test_the_published_frontiers_are_matched(number, level):
    assert worst_miss(number, *level, every=10) < 1e-5


@needs_data
def test_the_default_range_is_the_published_one():
    published = np.loadtxt(FOLDER / "orlib/portef1.txt")
    points = kmpa.frontier(
        **or_library(1), strategy={"name": "markowitz", "constraints": LONG}
    ).points
    ends = [points[-1].volatility ** 2, points[0].volatility ** 2]
    assert ends == pytest.approx(published[[0, -1], 1], rel=1e-5)
    assert all(point.efficient for point in points)


@pytest.mark.parametrize("cap", [{}, {"max_tracking_error": 0.02}])
def test_it_runs_evenly_in_return_net_of_costs_up_to_the_most(cap):
    data = {"benchmark": {"weights": np.full(6, 1 / 6)}, "current_weights": np.eye(6)[0]}
    costs = {"trade": 0.001, "impact": 0.003}
    strategy = {"name": "markowitz", "risk": "active", "costs": costs, "constraints": LONG | cap}
    curve = kmpa.frontier(RETURNS, **data, strategy=strategy, points=7)
    most = kmpa.optimize(RETURNS, **data, strategy=strategy | {"objective": "max_return"})
    net = [point.expected_return - point.expected_cost for point in curve.points]
    assert net == pytest.approx(np.linspace(net[0], most.solver.objective, 7), rel=1e-6)
    assert curve.points[0].tracking_error < 1e-8
    assert {(point.solver.status, point.efficient) for point in curve.points} == {("optimal", True)}


def test_floors_below_the_least_risk_are_not_repeated():
    strategy = {"name": "markowitz", "constraints": LONG}
    curve = kmpa.frontier(RETURNS, strategy=strategy, return_range=(0.005, 0.015), points=5)
    least = kmpa.optimize(RETURNS, strategy=strategy).expected_return
    assert [point.expected_return for point in curve.points] == pytest.approx(
        np.linspace(least, 0.015, 5)
    )
    assert set(codes(curve)) == {"return_range_moved"}


def test_the_lower_half_is_not_efficient():
    points = kmpa.frontier(RETURNS, strategy="omv", return_range=(-0.01, 0.03), points=30).points
    least = int(np.argmin([point.volatility for point in points]))
    assert [point.efficient for point in points] == [at >= least for at in range(30)]
    assert least > 0


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (
            {"returns": RETURNS, "strategy": {"name": "markowitz", "objective": "max_sharpe"}},
            "no place",
        ),
        ({"covariance": np.cov(RETURNS.T), "strategy": "markowitz"}, "needs means"),
    ],
)
def test_what_has_no_frontier_is_refused(given, words):
    with pytest.raises(kmpa.InvalidInputError, match=words):
        kmpa.frontier(**given)
