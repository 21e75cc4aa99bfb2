import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import linprog

from kmpa.job import UNWATCHED
from kmpa.strategies.two_criteria.game import best_worst_case
from tests.notices import codes
from tests.reference import needs_data, price_relatives
from tests.strategies.markets import decide, market, walk

TIGHT = {"tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9}


def random_market(seed, least_periods=2):
    """Any shape, monthly or daily, and in every third market rounded so that values tie."""
    rng = np.random.default_rng(seed)
    returns = market(rng.integers(least_periods, 30), rng.integers(1, 40), seed)
    return (returns, returns / 10, returns.round(1))[seed % 3]


def test_the_game_has_the_value_that_highs_finds():
    rng = np.random.default_rng(0)
    for case in range(300):
        rows, columns = rng.integers(1, 30, 2)
        shape = (rows, columns)
        payoffs = rng.integers(0, 3, shape).astype(float) if case % 2 else rng.normal(size=shape)
        weights = best_worst_case(payoffs, UNWATCHED)
        theirs = linprog(
            [0] * columns + [-1],
            A_ub=np.c_[-payoffs, np.ones(rows)],
            b_ub=np.zeros(rows),
            A_eq=[[1] * columns + [0]],
            b_eq=[1],
            bounds=[(0, None)] * columns + [(None, None)],
        )
        assert weights.min() >= 0
        assert (payoffs @ weights).min() == pytest.approx(-theirs.fun, abs=1e-9)


@pytest.mark.parametrize("gamma", [0.0, 0.001, 0.025, 1.0])
def test_spolc_is_no_worse_than_clarabel(gamma):
    for seed in range(30):
        relatives = 1 + random_market(seed)
        periods, assets = relatives.shape
        _, singular_values, right_vectors = np.linalg.svd(relatives)
        scatter = ((relatives - relatives.mean(axis=0)) ** 2).sum() / (assets * (periods - 1))
        price = gamma * singular_values[0] ** 2 / np.sqrt(scatter)
        w = cp.Variable(assets, nonneg=True)
        objective = cp.min(relatives @ w) - price * cp.square(right_vectors[0] @ w)
        cp.Problem(cp.Maximize(objective), [cp.sum(w) == 1]).solve("CLARABEL", **TIGHT)
        w.value = w.value / w.value.sum()  # Feasible, whatever Clarabel thinks of its accuracy.
        best = objective.value
        w.value = decide(relatives - 1, "spolc", gamma=gamma, window=periods).weights
        assert w.value.sum() == pytest.approx(1, abs=1e-12)
        assert objective.value >= best - 1e-8 * max(1, abs(best))


@pytest.mark.parametrize("name", ["spolc", "mcfps_1", "mcfps_2"])
def test_twins_are_held_alike(name):
    weights = decide(np.repeat(market(), 3, axis=1), name).weights.reshape(-1, 3)
    np.testing.assert_allclose(weights, weights[:, [1, 2, 0]])


@pytest.mark.parametrize("returns", [[[0.1, 0.2]], [[0.1, 0.2]] * 6])
def test_spolc_without_variation_holds_equal_weights_and_says_so(returns):
    portfolio = decide(returns, "spolc")
    assert portfolio.weights.tolist() == [0.5, 0.5]
    assert "risk_undefined" in codes(portfolio)


def fuzzy_programme(name, window, growth):
    """MCFPS as: minimise cost·w such that row·w ≤ level."""
    a = 1.0 if name == "mcfps_1" else 1.5
    low, p, q, high = np.quantile(window, [0.05, 0.4, 0.6, 0.95], axis=0)
    left, right = a * (p - low) / (2 * a + 4), (high - q) / (4 * a + 2)
    e, s = (p + q) / 2 - left + right, (q - p) / 2 + left + right
    if name == "mcfps_1":
        return -e, s, growth * s.mean()
    return s, -e, -e.mean() - growth * e.std()


def assert_agrees_with_highs(name, returns, rebalance_every=1):
    """Check each decision, and give the number of periods whose level is out of reach."""
    result = walk(returns, name, rebalance_every=rebalance_every)
    assets = returns.shape[1]
    cap = max(0.2, 1 / assets)
    simplex = {"A_eq": np.ones((1, assets)), "b_eq": [1], "bounds": (0, cap)}
    moved = 0
    for period in range(5, len(returns), rebalance_every):
        growth = 1 + returns[period - 1] @ result.weights[period - 1]
        cost, row, level = fuzzy_programme(name, returns[max(0, period - 18) : period], growth)
        reach = linprog(row, **simplex).fun
        moved += level < reach - 1e-12
        level = max(level, reach)
        weights = result.weights[period]
        assert weights.max() <= cap + 1e-12
        assert row @ weights <= level + 1e-12
        assert cost @ weights == pytest.approx(
            linprog(cost, [row], [level], **simplex).fun, abs=1e-9
        )
    assert sum(w.count for w in result.warnings if w.code == "level_moved") == moved
    return moved


@pytest.mark.parametrize("name", ["mcfps_1", "mcfps_2"])
def test_mcfps_agrees_with_highs(name):
    markets = [random_market(seed, least_periods=10) for seed in range(15)]
    markets.append(market(assets=4))
    moved = [
        assert_agrees_with_highs(name, returns, 1 + i % 2) for i, returns in enumerate(markets)
    ]
    assert min(moved) == 0 < max(moved)


@needs_data
@pytest.mark.parametrize("name", ["mcfps_1", "mcfps_2"])
def test_mcfps_agrees_with_highs_on_real_data(name):
    assert_agrees_with_highs(name, price_relatives("FF100")[300:420] - 1)
