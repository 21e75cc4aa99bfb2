"""The two methods on factor problems. ENGINE_PROBLEMS sets how many."""

import os
import threading
import tracemalloc

import numpy as np
import pytest

from kmpa.engine.methods import Method
from kmpa.engine.problem import TURNOVER, Limits, Moments, Objective, Outcome, Problem
from kmpa.engine.solver import TUNED, solve
from kmpa.errors import DeadlineExceededError
from kmpa.job import Job
from tests.engine.desks import desk_problem

COUNT = int(os.environ.get("ENGINE_PROBLEMS", "240"))


def by(method, problem, **arguments):
    return solve(problem, tuning=TUNED._replace(method=method.value), **arguments)


def factor_problem(assets, factors, seed=0):
    rng = np.random.default_rng(seed)
    factor, diagonal = rng.normal(0, 0.002, (factors, assets)), rng.uniform(1e-4, 9e-4, assets)
    moments = Moments(rng.normal(0, 3e-4, assets), factor, diagonal)
    objective = Objective.of(assets, return_weight=0.02)
    return Problem(moments, objective, Limits.of(assets, -0.01, 0.05), np.full(assets, 1 / assets))


def test_the_methods_agree_and_are_certified():
    outcomes = set()
    for seed in range(COUNT):
        problem = desk_problem(seed, sizes=(50, 150))
        pivoted, newton = by(Method.ACTIVE_SET, problem), by(Method.NEWTON, problem)
        assert pivoted.outcome == newton.outcome, seed
        outcomes.add(Outcome(newton.outcome).name)
        if newton.outcome == Outcome.OPTIMAL:
            assert newton.objective == pytest.approx(pivoted.objective, rel=1e-7, abs=1e-14), seed
    assert outcomes == {"OPTIMAL", "INFEASIBLE", "UNBOUNDED"}


@pytest.mark.parametrize("seed", [1510, 5514, 6166, 11758, 19790])
def test_a_ratio_is_certified_where_a_cap_on_the_other_risk_cancels_its_gradient(seed):
    assert solve(desk_problem(seed, sizes=(50, 150))).outcome == Outcome.OPTIMAL


@pytest.mark.parametrize("method", list(Method))
def test_an_arbitrage_is_unbounded_though_rounding_gives_it_some_risk(method):
    """Fourteen assets have no risk of their own, and there are eleven factors."""
    assert by(method, desk_problem(4550, sizes=(50, 150))).outcome == Outcome.UNBOUNDED


def test_the_shape_chooses_the_method():
    assert solve(factor_problem(500, 10)).pivots == 0
    assert solve(factor_problem(20, 10)).pivots > 0


def test_the_active_set_finishes_where_newton_gives_up():
    problem = factor_problem(200, 5)
    found = solve(problem._replace(limits=Limits.of(200, 0.0, 0.004)))
    assert found.outcome == Outcome.INFEASIBLE
    assert found.pivots > 0


@pytest.mark.parametrize("assets", [10, 200])
def test_no_turnover_allowed_leaves_every_weight_as_it_is(assets):
    problem, rate = factor_problem(assets, 5), np.full(assets, 1e-3)
    limits = Limits.of(assets).with_band(TURNOVER, high=0.0)
    objective = problem.objective._replace(trade=0 * rate, impact=rate, borrow=rate)
    found = solve(problem._replace(objective=objective, limits=limits))
    assert found.outcome == Outcome.OPTIMAL
    assert found.weights.tolist() == problem.anchor.tolist()


@pytest.mark.parametrize("method", [Method.ACTIVE_SET, Method.NEWTON])
def test_the_unit_of_a_row_changes_nothing(method):
    for seed in range(10):
        problem = factor_problem(60, 4, seed)
        row, band = np.random.default_rng(seed).normal(size=(1, 60)), np.r_[0.002]
        plain, large = (
            by(
                method,
                problem._replace(limits=problem.limits.with_rows(k * row, -k * band, k * band)),
            )
            for k in (1, 1e10)
        )
        assert large.outcome == Outcome.OPTIMAL
        assert large.weights == pytest.approx(plain.weights, abs=1e-10)


def test_memory_is_far_from_the_square_of_the_assets():
    problem = factor_problem(10_000, 10)
    solve(problem)
    tracemalloc.start()
    try:
        assert solve(problem).outcome == Outcome.OPTIMAL
        assert tracemalloc.get_traced_memory()[1] < 100 * 8 * 10_000
    finally:
        tracemalloc.stop()


def test_a_stopped_job_ends_newtons_method_unfinished():
    problem, job = factor_problem(6000, 3000), Job()
    solve(factor_problem(5, 1))
    threading.Timer(0.02, job.stop).start()
    with pytest.raises(DeadlineExceededError):
        by(Method.NEWTON, problem, job=job)
