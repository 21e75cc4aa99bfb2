import numpy as np
import pytest

import kmpa
from kmpa.data.build import build_table
from kmpa.job import UNWATCHED
from kmpa.portfolios.models import OptimizeOptions
from kmpa.portfolios.optimize import run_optimize
from kmpa.portfolios.prepared import prepare
from kmpa.strategies import Constraints, Mpaerl
from tests.engine.problems import model_problem


def outcome(call, *arguments, **keywords):
    try:
        return call(*arguments, **keywords).model_dump_json()
    except kmpa.KmpaError as error:
        return error.detail


def test_the_shortcut_answers_as_the_long_way_does():
    shortcuts = 0
    for seed in range(240):
        returns, model = model_problem(seed)
        if seed % 7 == 0:
            returns[0, 0] = np.nan
        days = np.datetime64("2020-01-01") + np.arange(len(returns)) if seed % 5 == 0 else None
        settings = {"tau": float(model.l1), "window": 9} if seed % 2 else {}
        if np.isnan(returns).all():
            continue
        table = build_table(returns, dates=days)
        shortcuts += prepare(settings, len(returns)).shortcut(table) is not None
        long_way = outcome(run_optimize, table, OptimizeOptions(strategy=settings), UNWATCHED)
        assert outcome(kmpa.optimize, returns, dates=days, strategy=settings) == long_way
    assert 100 < shortcuts < 200


def test_settings_that_are_equal_but_invalid_are_not_mistaken_for_remembered_ones():
    returns, _ = model_problem(0)
    kmpa.optimize(returns, strategy={"window": 5, "tau": 1})
    for settings in ({"window": 5.0, "tau": 1}, {"window": 5, "tau": True}):
        with pytest.raises(kmpa.InvalidInputError):
            kmpa.optimize(returns, strategy=settings)


def test_settings_changed_in_place_take_effect():
    returns, _ = model_problem(0)
    settings = {"min_return": 0.04}
    typed = Mpaerl(constraints=Constraints(min_weight={"asset_1": 0.5}))
    for level in (0.04, 0.05):
        settings["min_return"] = level
        assert kmpa.optimize(returns, strategy=settings).expected_return == pytest.approx(level)
    for floor in (0.5, 0.7):
        typed.constraints.min_weight["asset_1"] = floor
        assert kmpa.optimize(returns, strategy=typed).weights[0] == floor


def test_numpy_numbers_are_numbers():
    returns, _ = model_problem(0)
    portfolio = kmpa.optimize(returns, strategy={"window": np.int64(5), "tau": np.float32(2)})
    assert (portfolio.strategy.window, portfolio.strategy.tau) == (5, 2)
