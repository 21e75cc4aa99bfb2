"""Seeded problems in the engine's form, the awkward kinds among them, and Clarabel's answers."""

from dataclasses import dataclass

import clarabel
import numpy as np
from scipy import sparse

from kmpa.engine.problem import GROSS, RETURN, TURNOVER, Limits, Objective, Problem
from kmpa.estimates.window import sample_moments


@dataclass(frozen=True)
class Model:
    """A problem without its returns, written briefly. Infinity means that a limit is absent."""

    l1: object = 0.0
    ridge: object = 0.0
    return_reward: float = 0.0
    min_return: float = -np.inf
    max_return: float = np.inf
    lower: object = -np.inf
    upper: object = np.inf
    rows: object = None
    row_lower: object = -np.inf
    row_upper: object = np.inf
    max_gross: float = np.inf
    anchor: object = 0.0
    turnover_penalty: float = 0.0
    max_turnover: float = np.inf

    def on(self, returns):
        assets = returns.shape[1]
        limits = Limits.of(assets, self.lower, self.upper)
        limits = limits.with_band(RETURN, self.min_return, self.max_return)
        limits = limits.with_band(GROSS, high=self.max_gross)
        limits = limits.with_band(TURNOVER, high=self.max_turnover)
        if self.rows is not None:
            bounds = (np.full(len(self.rows), end) for end in (self.row_lower, self.row_upper))
            limits = limits.with_rows(self.rows, *bounds)
        terms = Objective.of(assets, self.l1, self.ridge, self.return_reward, self.turnover_penalty)
        return Problem(sample_moments(returns), terms, limits, np.full(assets, self.anchor, float))


KINDS = (
    "plain",
    "few periods",
    "duplicate assets",
    "constant assets",
    "tied means",
    "all means tied",
    "no penalty",
    "fixed level",
    "negative means",
    "one or two assets",
    "daily",
    "dense",
)


def market(rng, periods, assets, scale=1.0):
    """Returns with one common factor, of monthly size at scale 1."""
    common = rng.normal(0.008, 0.045, (periods, 1)) * rng.uniform(0.5, 1.5, assets)
    return scale * (common + rng.normal(0, 1, (periods, assets)) * rng.uniform(0.01, 0.08, assets))


def model_problem(seed):
    """The paper's model on a window of the kind that `seed` selects."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    periods, assets = rng.integers(6, 40), rng.integers(3, 40)
    if kind == "few periods":
        periods, assets = rng.integers(1, 6), rng.integers(10, 60)
    elif kind == "one or two assets":
        assets = rng.integers(1, 3)
    elif kind == "dense":
        periods, assets = rng.integers(40, 70), rng.integers(40, 70)
    scale = 0.1 if kind == "daily" else rng.choice([1.0, 1.0, 0.1])
    returns = market(rng, periods, assets, scale)
    some = rng.random(assets) < 0.4
    if kind == "duplicate assets":
        returns = returns[:, rng.integers(0, assets // 2 + 1, assets)]
    elif kind == "constant assets":
        returns[:, some] = rng.choice([0.0, 0.002], some.sum())
    elif kind == "tied means":
        returns[:, some] += returns.mean(0).max() - returns[:, some].mean(0)
    elif kind == "all means tied":
        returns += scale * 0.02 - returns.mean(0)
    elif kind == "negative means":
        returns -= returns.mean(0).max() + 0.001
    l1 = 0.0 if kind == "no penalty" else rng.choice([1.0, 1.0, 0.1, 1e-3, 1e-5, 0.0])
    if kind == "dense":
        l1 = 1e-5 * scale**2
    low = scale * rng.uniform(-0.01, 0.05)
    high = low if kind == "fixed level" else low + scale * rng.uniform(0, 0.1)
    return np.ascontiguousarray(returns), Model(l1=l1, min_return=low, max_return=high)


def general_problem(seed):
    """The same windows with a random choice of every other term and constraint."""
    returns, base = model_problem(seed)
    rng, assets = np.random.default_rng([seed, 1]), returns.shape[1]
    held = rng.dirichlet(np.ones(assets)) * (rng.random(assets) < 0.6)
    held[0] += 1 - held.sum()
    groups = (rng.random((rng.integers(1, 6), assets)) < 0.4).astype(float)
    groups = np.vstack([groups, groups[:1], 1 - groups[:1]])
    level, slack = groups @ held, rng.choice([0.0, 0.05, 0.3], (2, len(groups)))
    options = [
        {"min_return": base.min_return, "max_return": base.max_return},
        {"lower": rng.choice([0.0, -0.1])},
        {"upper": rng.choice([1, 2, 5]) / assets},
        {
            "lower": np.where(rng.random(assets) < 0.2, held, -0.2),
            "upper": held + 0.1 * (held == 0),
        },
        {"rows": groups, "row_lower": level - slack[0], "row_upper": level + slack[1]},
        {"max_gross": rng.choice([1.0, 1.3, 2.0])},
        {"max_turnover": rng.choice([0.0, 0.2, 1.0])},
        {"turnover_penalty": rng.choice([1e-4, 1e-2, 2.0])},
        {"ridge": rng.uniform(0, 1e-3, assets), "return_reward": 1.0},
        {"l1": rng.uniform(0, 1e-2, assets)},
    ]
    terms = {"l1": base.l1, "anchor": held}
    for option in options:
        if rng.random() < 0.35:
            terms |= option
    return returns, Model(**terms)


def objective(returns, model, weights):
    return (
        np.var(returns @ weights)
        - model.return_reward * returns.mean(0) @ weights
        + np.sum(model.l1 * np.abs(weights) + model.ridge * weights**2)
        + model.turnover_penalty * np.abs(weights - model.anchor).sum()
    )


def violation(returns, model, weights):
    mean = returns.mean(0) @ weights
    breaches = [
        abs(weights.sum() - 1),
        model.min_return - mean,
        mean - model.max_return,
        np.max(model.lower - weights),
        np.max(weights - model.upper),
        np.abs(weights).sum() - model.max_gross,
        np.abs(weights - model.anchor).sum() - model.max_turnover,
    ]
    if model.rows is not None:
        levels = model.rows @ weights
        breaches += [np.max(model.row_lower - levels), np.max(levels - model.row_upper)]
    return max(breaches)


def clarabel_weights(returns, model):
    """Solve in (w, u ≥ |w|, v ≥ |w − a|) to 1e-11. None if it finds no feasible weights."""
    assets = returns.shape[1]
    means, ones, eye = returns.mean(0), np.ones(assets), np.eye(assets)
    centred = returns - means
    hessian = 2 * (centred.T @ centred / len(returns) + np.diag(model.ridge * ones))
    linear = np.r_[-model.return_reward * means, model.l1 * ones, model.turnover_penalty * ones]

    def block(w=0.0, u=0.0, v=0.0):
        return np.hstack(np.broadcast_arrays(*map(np.atleast_2d, (w, u, v))))

    at_most = [
        (block(ones), [1.0]),
        (block(means), [model.max_return]),
        (block(-means), [-model.min_return]),
        (block(eye), model.upper * ones),
        (block(-eye), -model.lower * ones),
        (block(eye, -eye), 0 * ones),
        (block(-eye, -eye), 0 * ones),
        (block(eye, v=-eye), model.anchor * ones),
        (block(-eye, v=-eye), -model.anchor * ones),
        (block(u=ones), [model.max_gross]),
        (block(v=ones), [model.max_turnover]),
    ]
    if model.rows is not None:
        at_most += [(block(model.rows), model.row_upper), (block(-model.rows), -model.row_lower)]
    matrix, bound = (np.concatenate(part) for part in zip(*at_most, strict=True))
    used = np.repeat(
        [
            True,
            np.any(model.l1) or model.max_gross < np.inf,
            model.turnover_penalty > 0 or model.max_turnover < np.inf,
        ],
        assets,
    )
    kept = np.isfinite(bound) & ~matrix[:, ~used].any(axis=1)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    # Its status at a tight tolerance depends on the processor, so its answer is checked instead.
    for tolerance in (1e-11, 1e-10, 1e-9):
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        solution = clarabel.DefaultSolver(
            sparse.csc_array(np.triu(np.pad(hessian, (0, used.sum() - assets)))),
            linear[used],
            sparse.csc_array(matrix[kept][:, used]),
            bound[kept],
            [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(int(kept.sum()) - 1)],
            settings,
        ).solve()
        weights = np.array(solution.x[:assets])
        if "PrimalInfeasible" in str(solution.status):
            break
        if violation(returns, model, weights) <= 1e-8:
            return weights
    return None
