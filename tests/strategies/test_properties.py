"""What holds for every registered strategy, so also for one that is added later."""

import numpy as np
import pytest

from kmpa.errors import InfeasibleError, InvalidInputError
from kmpa.portfolios.optimize import optimize
from kmpa.strategies.registry import STRATEGIES
from kmpa.strategies.rule import Rule
from tests.strategies.markets import decide, market, walk

EVERY = {name: {"name": name} for name in STRATEGIES} | {
    "paper solver": {"name": "mpaerl", "solver": "paper", "max_iterations": 500},
    "mandate": {"name": "mpaerl", "constraints": {"long_only": True, "max_weight": 0.6}},
}
RULES = [name for name, strategy in STRATEGIES.items() if issubclass(strategy, Rule)]
MIND_THE_ORDER = ("s2", "s3", "hrp")  # Two draw by position. The last lists a pair as it was sent.

every_strategy = pytest.mark.parametrize("strategy", EVERY.values(), ids=EVERY)
with_and_without_gaps = pytest.mark.parametrize("gaps", [False, True], ids=["complete", "gaps"])


def history(seed, gaps):
    returns = market(seed=seed)
    if gaps:
        returns[:3, 0] = returns[9, 3] = returns[22:, 5] = np.nan  # Listed late, paused, delisted.
    return returns


@every_strategy
@with_and_without_gaps
@pytest.mark.parametrize("rebalance_every", [1, 4])
def test_changing_the_future_changes_no_earlier_weight(strategy, gaps, rebalance_every):
    returns = history(1, gaps)
    before = walk(returns, strategy, rebalance_every=rebalance_every).weights
    moved = []
    for now in (2, 5, 13, 21):
        changed = returns.copy()
        changed[now:] = market(seed=now)[now:]
        changed[now, 1] = changed[now + 2 :, 2] = np.nan
        after = walk(changed, strategy, rebalance_every=rebalance_every).weights
        np.testing.assert_allclose(after[: now + 1], before[: now + 1], rtol=0, atol=1e-12)
        moved.append(not np.allclose(after, before))
    assert any(moved)


@every_strategy
@with_and_without_gaps
@pytest.mark.parametrize("seed", [2, 3])
def test_a_backtest_holds_what_optimize_gives_on_the_same_history(strategy, gaps, seed):
    returns = history(seed, gaps)
    result = walk(returns, strategy)
    settings = result.strategy.model_dump()
    for period in range(result.strategy.min_history, len(returns)):
        if np.isnan(returns[:period]).all(axis=0).any():
            continue  # No request can hold an asset that has no value at all.
        held = result.weights[period - 1] * (1 + np.nan_to_num(returns[period - 1]))
        current = held / held.sum()
        weights = optimize(returns[:period], strategy=settings, current_weights=current).weights
        np.testing.assert_allclose(weights, result.weights[period], rtol=0, atol=1e-8)


@pytest.mark.parametrize("label", [label for label in EVERY if label not in MIND_THE_ORDER])
@with_and_without_gaps
@pytest.mark.parametrize("seed", [4, 5])
def test_reordering_the_assets_only_reorders_the_weights(label, gaps, seed):
    returns = history(seed, gaps)
    order = np.random.default_rng(seed).permutation(returns.shape[1])
    weights = walk(returns, EVERY[label]).weights
    reordered = walk(returns[:, order], EVERY[label]).weights
    np.testing.assert_allclose(reordered, weights[:, order], rtol=0, atol=1e-8)


@every_strategy
def test_the_same_request_gives_the_same_body(strategy):
    first, second = (walk(history(6, gaps=True), strategy).model_dump_json() for _ in range(2))
    assert first == second


@pytest.mark.parametrize("label", [label for label in EVERY if label != "market"])
def test_an_asset_with_a_gap_in_the_window_is_left_out_with_a_warning(label):
    returns = market()
    settings = walk(returns, EVERY[label]).strategy.model_dump()
    favourite = decide(returns, **settings).weights.argmax()
    returns[-2, favourite] = np.nan
    portfolio = decide(returns, **settings)
    assert portfolio.weights[favourite] == 0
    assert portfolio.weights.sum() == pytest.approx(1)
    (warning,) = (w for w in portfolio.warnings if w.code == "assets_left_out")
    assert f"asset_{favourite + 1} (period 29)" in warning.message


def awkward_markets():
    wiped_out, extreme, blank_row = market(), market(), market()
    wiped_out[[10, 27], [2, 4]] = -1
    extreme[::3, 1], extreme[1::3, 1] = 1e5, -0.99999
    blank_row[8] = np.nan
    return {
        "one row": market(periods=1),
        "one asset": market(assets=1),
        "one value": market(periods=1, assets=1),
        "all zero": np.zeros((12, 4)),
        "constant": np.tile([0.01, 0.02, -0.01], (12, 1)),
        "twins": np.repeat(market(assets=4), 2, axis=1),
        "wiped out": wiped_out,
        "extreme": extreme,
        "blank row": blank_row,
    }


@pytest.mark.parametrize("name", [*RULES, "diversified", "risk_parity", "hrp", "min_cvar"])
@pytest.mark.parametrize("kind", awkward_markets())
def test_a_long_only_strategy_stays_on_the_simplex_in_awkward_markets(name, kind):
    returns = awkward_markets()[kind]
    last = decide(returns, name, window=None if name in RULES else 18)
    weights = np.vstack([walk(returns, name).weights, last.weights])
    assert weights.min() >= 0
    np.testing.assert_allclose(weights.sum(axis=1), 1, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", [name for name in STRATEGIES if name != "market"])
def test_a_gap_in_every_asset_is_refused(name):
    returns = market(assets=2)
    returns[-1, 0] = returns[-2, 1] = np.nan
    with pytest.raises(InfeasibleError, match="Every asset has a gap"):
        decide(returns, name)


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("mandate", [{"constraints": {"max_weight": 0.2}}, {"turnover_penalty": 1}])
def test_a_rule_refuses_a_mandate(name, mandate):
    with pytest.raises(InvalidInputError, match=f"{name} follows a fixed long-only rule"):
        decide(market(), name, **mandate)
