"""A backtest with principal components and costs beside a loop around PIQP, and growth."""

import time
import tracemalloc
from types import SimpleNamespace

import numpy as np
from sklearn.decomposition import PCA

import kmpa
from benchmarks.markdown import duration, table
from benchmarks.solvers.cases import daily_returns
from benchmarks.solvers.desk import Day, Desk
from benchmarks.solvers.desk_peers import programme
from benchmarks.solvers.peers import by_piqp
from kmpa.estimates.window import sample_moments
from kmpa.estimates.window_risk import principal_components

ASSETS, WINDOW, REBALANCES, FACTORS = 1000, 252, 250, 20
RISK_AVERSION, TRADE, MAX_WEIGHT = 100.0, 2e-4, 0.02


def report(_folder, _out):
    return f"{table(list(_backtest()))}\n{table(list(_growth()))}"


def _backtest():
    returns = daily_returns(WINDOW + REBALANCES, ASSETS)
    strategy = {
        "name": "markowitz",
        "objective": "max_utility",
        "risk_aversion": RISK_AVERSION,
        "window": WINDOW,
        "min_history": WINDOW,
        "estimates": {"covariance": "pca", "factors": FACTORS},
        "costs": {"trade": TRADE},
        "constraints": {"long_only": True, "max_weight": MAX_WEIGHT},
    }

    def ours():
        return (
            kmpa.backtest(returns, strategies=[strategy], include_weights=True).results[0].weights
        )

    weights, seconds = ours(), _best(ours, 3)
    for name, estimator in (("kmpa's", _by_kmpa), ("scikit-learn's", _by_scikit_learn)):
        theirs, estimating, solving = _loop(returns, weights[WINDOW - 1], estimator)
        yield {
            "The loop's principal components": name,
            "Estimating": duration(estimating),
            "PIQP": duration(solving),
            "kmpa.backtest": duration(seconds),
            "Ratio": f"{(estimating + solving) / seconds:.1f}×",
            "Largest difference in a weight": f"{np.abs(theirs - weights[-1]).max():.0e}",
        }


def _by_kmpa(window):
    risk = principal_components(sample_moments(window).factor, FACTORS)
    return risk.factor, risk.diagonal


def _by_scikit_learn(window):
    """By its exact solver. Its default for this shape is randomised, and only approximate."""
    fitted = PCA(FACTORS, svd_solver="arpack", random_state=0).fit(window)
    factor = fitted.components_ * fitted.singular_values_[:, np.newaxis] / len(window) ** 0.5
    return factor, window.var(axis=0) - (factor**2).sum(axis=0)


def _loop(returns, weights, estimator):
    """Building PIQP's matrices is not timed."""
    case = SimpleNamespace(
        assets=ASSETS, lower=np.zeros(ASSETS), upper=np.full(ASSETS, MAX_WEIGHT),
        sectors=np.zeros((0, ASSETS)), sector_low=0, sector_high=0, trade=np.full(ASSETS, TRADE),
        has_impact=False, is_sharpe=False, max_tracking_error=None, risk_weight=RISK_AVERSION / 2,
    )  # fmt: skip
    prepare = by_piqp(case, lambda case, day: programme(case, day, True), dense=False)
    estimating = solving = 0.0
    for period in range(WINDOW, len(returns)):
        held = weights * (1 + returns[period - 1])
        case.benchmark = held = held / held.sum()
        start = time.process_time()
        window = returns[period - WINDOW : period]
        means, (factor, diagonal) = window.mean(axis=0), estimator(window)
        estimating += time.process_time() - start
        # The programme's risk is that of the trade, so what is held tilts the means.
        tilt = RISK_AVERSION * (factor.T @ (factor @ held) + diagonal * held)
        solve = prepare(Day(means - tilt, factor.T, diagonal, np.eye(FACTORS)))
        start = time.process_time()
        weights = solve()()
        solving += time.process_time() - start
    return weights, estimating, solving


def _growth():
    for assets in (3000, 10_000, 30_000):
        desk = Desk("", assets, 100)
        day = desk.windows[0]
        steps = desk.solve(day).solver.iterations
        seconds = _best(lambda desk=desk, day=day: desk.solve(day), 9)
        one_pass = _best(lambda desk=desk, day=day: desk.benchmark @ day.loadings, 30)
        tracemalloc.start()
        desk.solve(day)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {
            "Assets × factors": f"{assets:,} × 100",
            "Time": duration(seconds),
            "Newton steps": steps,
            "One pass over the loadings": duration(one_pass),
            "Passes a solve": f"{seconds / one_pass:.0f}",
            "Peak memory": f"{peak / 2**20:.0f} MiB",
        }


def _best(call, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)
