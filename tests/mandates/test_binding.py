"""Shadow prices, against finite differences of the objective."""

import copy
import re

import numpy as np
import pytest

import kmpa
from tests.strategies.mean_variance.desk_problems import desk_problem

STEP = 1e-6


def loosened(request, name, step):
    """The request with that limit moved outwards, or None if it cannot be moved alone."""
    request = copy.deepcopy(request)
    strategy = request["strategy"]
    limits = strategy["constraints"]
    field, key, end = re.fullmatch(r"(\w+)(?:\[(.*)\])?(?:\.(\w+))?", name).groups()
    step *= -1 if (end or field).startswith("min") else 1
    if name == "min_return":
        strategy[name] += step
    elif name == "long_only":
        if "min_weight" in limits:
            return None
        limits |= {"long_only": False, "min_weight": -step}
    elif name == "budget":
        low, high = np.broadcast_to(limits[name], 2).tolist()
        limits[name] = [low - step, high + step]
    elif end:
        limits[field][int(key)][end] += step
    elif key:
        limits[field][key] += step
    else:
        limits[field] += step
    return request


def gain(request, answer, name, step):
    """For a unit of slack. None if no portfolio is then best."""
    try:
        moved = loosened(request, name, step)
        change = moved and kmpa.optimize(**moved).solver.objective - answer.solver.objective
    except (kmpa.InfeasibleError, kmpa.InvalidInputError, kmpa.UnboundedError):
        return None
    sign = -1 if request["strategy"]["objective"] == "min_variance" else 1
    return moved and sign * change / step


def test_each_price_is_the_slope_of_the_objective():
    """At a corner the slopes on the two sides differ, and the price lies between them."""
    matched = set()
    for seed in range(160):
        request, _ = desk_problem(seed)
        try:
            answer = kmpa.optimize(**request)
        except (kmpa.InfeasibleError, kmpa.UnboundedError):
            continue
        for limit in answer.binding[-4:]:
            is_per_period = limit.name in ("min_return", "max_volatility", "max_tracking_error")
            step = STEP * (1e-3 if is_per_period else 1)
            looser, tighter = (gain(request, answer, limit.name, way * step) for way in (1, -1))
            if looser is None:
                continue
            slack = 2e-3 * limit.shadow_price + 1e-12 * abs(answer.solver.objective) / step
            assert looser - slack <= limit.shadow_price, (seed, limit)
            assert tighter is None or limit.shadow_price <= tighter + slack, (seed, limit)
            if limit.shadow_price == pytest.approx(looser, rel=1e-3):
                matched |= {re.sub(r"\[.*", "", limit.name), request["strategy"]["objective"]}
    assert matched == {
        *("long_only", "min_weight", "max_weight", "groups", "exposures", "budget", "min_return"),
        *("max_gross_exposure", "max_turnover", "max_volatility", "max_tracking_error"),
        *("min_variance", "max_utility", "max_sharpe", "max_return"),
    }


def test_a_limit_that_is_not_listed_gains_nothing():
    returns = np.random.default_rng(0).normal(0.01, 0.05, (60, 5))
    limits = {"long_only": True, "max_weight": 0.9, "max_gross_exposure": 2}
    assert kmpa.optimize(returns, strategy={"name": "omv", "constraints": limits}).binding == []


@pytest.mark.parametrize(("count", "is_whole"), [(100, False), (101, True)])
def test_a_long_map_is_priced_as_a_whole(count, is_whole):
    names = [f"A{n}" for n in range(count + 1)]
    means = np.append(np.full(count, 0.02), 0.01)
    caps = {"long_only": True, "max_weight": dict.fromkeys(names[:-1], 0.001)}
    strategy = {"name": "markowitz", "objective": "max_return", "constraints": caps}
    binding = kmpa.optimize(
        expected_returns=means, covariance=1e-3 * np.eye(count + 1), assets=names, strategy=strategy
    ).binding
    expected = ["max_weight"] if is_whole else [f"max_weight[{name}]" for name in names[:-1]]
    assert [limit.name for limit in binding] == expected
    assert sum(limit.shadow_price for limit in binding) == pytest.approx(0.01 * count)
