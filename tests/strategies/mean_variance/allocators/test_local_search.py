import itertools

import cvxpy as cp
import numpy as np
import pytest

from kmpa.errors import InfeasibleError, NoPortfolioFoundError
from kmpa.portfolios.optimize import optimize
from tests.strategies.mean_variance import outside
from tests.strategies.mean_variance.random_mandates import random_case

RETURNS = np.random.default_rng(2).normal(0.01, 0.05, (30, 7))
LOOSE = {"tau": 0.001, "min_return": 0.01}


def capped(cap, current=None, settings=LOOSE, **constraints):
    strategy = {**settings, "constraints": {"max_assets": cap, **constraints}}
    return optimize(RETURNS, strategy=strategy, current_weights=current)


def best_among(case, columns):
    w = cp.Variable(len(case.assets))
    others = np.delete(np.arange(len(case.assets)), columns)
    return outside.solved(
        outside.objective(case, w), [*outside.whole(case, w), w[others] == 0]
    ).value


def test_a_cap_that_does_not_bind_changes_nothing():
    portfolio = capped(7)
    assert portfolio.solver.status == "optimal"
    assert portfolio.weights == pytest.approx(optimize(RETURNS, strategy=LOOSE).weights)


@pytest.mark.parametrize(
    "constraints",
    [
        {},
        {"min_weight": {"asset_2": 0.1}, "max_weight": 0.4},
        {"long_only": True, "groups": [{"assets": ["asset_1", "asset_7"], "min": 0.5}]},
        {"max_turnover": 1.3},
    ],
)
def test_a_small_case_matches_brute_force(constraints):
    settings, current = {**LOOSE, "turnover_penalty": 1e-4}, np.full(7, 1 / 7)
    portfolio = capped(3, current, settings, **constraints)
    case = outside.Case(RETURNS, {**settings, "constraints": constraints}, current)
    best = min(best_among(case, columns) for columns in itertools.combinations(range(7), 3))
    assert portfolio.solver.objective == pytest.approx(best, rel=1e-7)
    assert portfolio.solver.status == "feasible"
    assert portfolio.solver.optimality_residual is None
    assert "max_assets_binds" in [warning.code for warning in portfolio.warnings]


def test_random_mandates_are_obeyed_and_solved_exactly_on_the_chosen_assets():
    searched = 0
    for seed in range(2, 240, 4):
        case = random_case(seed)
        cap = case.constraints["max_assets"] = max(1, len(case.assets) // 2)
        try:
            ours = optimize(case.returns, strategy=case.strategy, current_weights=case.current)
        except (InfeasibleError, NoPortfolioFoundError):
            continue
        assert np.count_nonzero(ours.weights) <= cap
        assert outside.violation(case, ours.weights) <= 1e-9
        if ours.solver.status == "feasible":
            searched += 1
            best = best_among(case, np.flatnonzero(ours.weights))
            assert ours.solver.objective == pytest.approx(best, rel=1e-7, abs=1e-11)
    assert searched >= 10


def test_a_choice_that_cannot_meet_the_constraints_is_repaired():
    limits = {f"asset_{number}": 0.15 for number in range(1, 8)}
    uncapped = optimize(RETURNS, strategy={"name": "omv"}).weights
    roomy = [f"asset_{column + 1}" for column in np.argsort(uncapped)[:2]]
    portfolio = capped(2, settings={"name": "omv"}, max_weight=limits | dict.fromkeys(roomy, 0.6))
    assert {portfolio.assets[column] for column in np.flatnonzero(portfolio.weights)} == set(roomy)


@pytest.mark.parametrize(
    ("constraints", "words"),
    [({"max_weight": 0.3}, "add up to only 60%"), ({"min_weight": 0.01}, "keep 7 assets")],
)
def test_finding_nothing_is_not_called_infeasible(constraints, words):
    with pytest.raises(NoPortfolioFoundError, match=words):
        capped(2, **constraints)


def test_a_mandate_that_is_infeasible_without_the_cap_is_explained_as_usual():
    with pytest.raises(InfeasibleError) as caught:
        capped(2, max_weight=0.1)
    assert caught.value.conflict == ["max_weight"]


@pytest.mark.parametrize("target", [0.009, 0.5])
def test_relax_finds_the_nearest_level_within_the_cap(target):
    means = RETURNS.mean(axis=0)
    portfolio = capped(
        1, settings={"name": "ssmp", "target_return": target, "if_unreachable": "relax"}
    )
    assert np.flatnonzero(portfolio.weights) == np.abs(means - target).argmin()
    assert "return_level_relaxed" in [warning.code for warning in portfolio.warnings]
