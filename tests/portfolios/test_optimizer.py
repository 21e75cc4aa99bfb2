from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kmpa
from tests.engine.problems import market

STRATEGY = {"min_return": 0.0, "constraints": {"max_weight": {"asset_2": 0.1}}}


def test_it_answers_as_optimize_does_whatever_it_solved_before():
    rng, optimizer = np.random.default_rng(0), kmpa.Optimizer(STRATEGY)
    for periods, assets in [(18, 5), (18, 5), (18, 9), (30, 9), (18, 5)]:
        returns = market(rng, periods, assets)
        expected = kmpa.optimize(returns, strategy=STRATEGY).model_dump_json()
        assert optimizer.solve(returns).model_dump_json() == expected


def test_threads_may_share_it():
    rng, optimizer = np.random.default_rng(1), kmpa.Optimizer(STRATEGY)
    windows = [market(rng, rng.choice([12, 18]), rng.choice([4, 30])) for _ in range(400)]
    with ThreadPoolExecutor(8) as threads:
        answers = list(threads.map(optimizer.solve, windows))
    for window, answer in zip(windows, answers, strict=True):
        assert answer.weights.tolist() == kmpa.optimize(window, strategy=STRATEGY).weights.tolist()


def test_changing_an_answer_changes_no_later_one():
    returns, optimizer = market(np.random.default_rng(2), 18, 3), kmpa.Optimizer(assets=[*"ABC"])
    first = optimizer.solve(returns)
    expected = first.model_dump_json()
    first.weights[:], first.assets[0] = 0, "Z"
    first.warnings.clear()
    assert optimizer.solve(returns).model_dump_json() == expected


def test_bad_settings_are_refused_before_any_data_comes():
    with pytest.raises(kmpa.InvalidInputError, match="tau"):
        kmpa.Optimizer({"tau": -1})
    with pytest.raises(kmpa.InvalidInputError, match="repeated"):
        kmpa.Optimizer(assets=["A", "A"])
