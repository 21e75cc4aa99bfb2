import threading

import numpy as np
import pytest
from scipy.optimize import linprog

from kmpa.engine import solver
from kmpa.engine.problem import Outcome
from kmpa.errors import DeadlineExceededError
from kmpa.estimates.window import rolling_moments
from kmpa.job import Job
from tests.engine.problems import (
    KINDS,
    Model,
    clarabel_weights,
    general_problem,
    market,
    model_problem,
    objective,
    violation,
)

PAPER_MODEL = Model(l1=1.0, min_return=0.03, max_return=0.1)
NO_VARIANCE = 1e-24  # A variance of zero is computed as about (1e-16·‖w‖₁)².


def solve(returns, model, start=None):
    return solver.solve(model.on(returns), start)


def solve_rolling(returns, model, periods, window):
    problem = model.on(returns)._replace(moments=rolling_moments(returns, window, periods))
    return solver.solve_sequence(problem, len(periods))


def assert_as_good_as_clarabel(returns, model):
    solution, theirs = solve(returns, model), clarabel_weights(returns, model)
    if theirs is None:
        assert solution.outcome == Outcome.INFEASIBLE
        return
    assert solution.outcome == Outcome.OPTIMAL
    assert violation(returns, model, solution.weights) <= 1e-9
    ours, best = (objective(returns, model, weights) for weights in (solution.weights, theirs))
    assert ours <= best + 1e-8 * abs(best) + NO_VARIANCE
    assert solution.objective == pytest.approx(ours, rel=1e-9, abs=1e-15)


@pytest.mark.parametrize("kind", KINDS)
def test_the_model_is_solved_as_well_as_clarabel_solves_it(kind):
    for seed in range(KINDS.index(kind), 2400, len(KINDS)):
        assert_as_good_as_clarabel(*model_problem(seed))


@pytest.mark.parametrize("kind", KINDS)
def test_the_general_form_is_solved_as_well_as_clarabel_solves_it(kind):
    for seed in range(KINDS.index(kind), 600, len(KINDS)):
        assert_as_good_as_clarabel(*general_problem(seed))


def test_two_assets_by_hand():
    # Means of 2% and 0: 3% takes weights 1.5 and −0.5, which return 5% and 1%.
    solution = solve(np.array([[0.03, -0.01], [0.01, 0.01]]), PAPER_MODEL)
    assert solution.weights == pytest.approx([1.5, -0.5])
    assert solution.objective == pytest.approx(0.02**2 + 2)


@pytest.mark.parametrize(
    "model",
    [Model(l1=1e-7, min_return=0.002), Model(l1=1e-4, ridge=1e-3, return_reward=1.0), Model()],
)
def test_a_dense_optimum_takes_a_longer_run_of_kmpa(model):
    returns = market(np.random.default_rng(0), 150, 120, 0.25)
    assert solve(returns, model).iterations > solver.TUNED.first_steps
    assert_as_good_as_clarabel(returns, model)


def test_the_start_does_not_change_the_optimum():
    rng = np.random.default_rng(0)
    for seed in range(300):
        returns, model = general_problem(seed)
        start = rng.normal(size=returns.shape[1]) * 10.0 ** rng.integers(-3, 10)
        cold, warm = solve(returns, model), solve(returns, model, start)
        assert warm.outcome == cold.outcome
        if cold.outcome == Outcome.OPTIMAL:
            assert warm.objective == pytest.approx(cold.objective, rel=1e-8, abs=1e-16)


def test_a_linear_programme_agrees_with_highs():
    rng = np.random.default_rng(0)
    for _ in range(100):
        means = rng.normal(0, 0.01, (1, 8)) * rng.choice([1, 1e-3])
        upper = rng.uniform(0.13, 0.6, 8)
        ours = solve(means, Model(return_reward=1.0, lower=-0.1, upper=upper))
        bounds = [(-0.1, most) for most in upper]
        theirs = linprog(-1e6 * means[0], A_eq=np.ones((1, 8)), b_eq=[1], bounds=bounds)
        assert ours.outcome == Outcome.OPTIMAL
        assert ours.weights == pytest.approx(theirs.x, abs=1e-9)


def test_assets_not_held_have_weight_exactly_zero():
    for seed in range(600):
        weights = solve(*model_problem(seed)).weights
        assert not np.any((weights != 0) & (np.abs(weights) < 1e-13))


def test_a_reward_with_no_risk_is_unbounded():
    returns = np.array([[0.01, 0.02], [0.03, 0.04]])
    assert solve(returns, Model(return_reward=1.0)).outcome == Outcome.UNBOUNDED


@pytest.mark.parametrize(
    "model", [Model(lower=0.5, upper=0.4), Model(min_return=1, max_return=0), Model(max_gross=0.9)]
)
def test_contradictions_are_infeasible(model):
    assert solve(market(np.random.default_rng(0), 9, 4), model).outcome == Outcome.INFEASIBLE


@pytest.mark.parametrize(("excess", "outcome"), [(0, "OPTIMAL"), (1e-8, "INFEASIBLE")])
def test_the_edge_of_feasibility(excess, outcome):
    returns = market(np.random.default_rng(0), 18, 30, 0.1)
    model = Model(l1=1.0, lower=0.0, min_return=returns.mean(0).max() + excess)
    assert solve(returns, model).outcome == Outcome[outcome]


def test_rolling_windows_equal_single_ones_and_fail_at_a_gap():
    returns = market(np.random.default_rng(0), 80, 12)
    returns[40, 3] = np.nan
    periods = np.arange(5, 80)
    rolling = solve_rolling(returns, PAPER_MODEL, periods, 18)
    for row, period in enumerate(periods):
        window = returns[max(0, period - 18) : period]
        if np.isnan(window).any():
            assert rolling.summaries["outcome"][row] == Outcome.FAILED
        else:
            assert rolling.summaries["outcome"][row] == Outcome.OPTIMAL
            assert rolling.weights[row] == pytest.approx(solve(window, PAPER_MODEL).weights)


def test_another_thread_stops_the_compiled_loop():
    returns = market(np.random.default_rng(0), 300, 150)
    solve(returns[:5], PAPER_MODEL)
    problem, job = Model().on(returns), Job()
    hours_of_work = solver.TUNED._replace(first_steps=10**9)
    threading.Timer(0.05, job.stop).start()
    with pytest.raises(DeadlineExceededError):
        solver.solve(problem, None, job, hours_of_work)
