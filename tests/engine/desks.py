"""Seeded problems that cross every objective, source of risk, limit and cost; and a peer's view."""

import warnings

import cvxpy as cp
import numpy as np

from kmpa.engine.problem import (
    BUDGET,
    GROSS,
    RETURN,
    TURNOVER,
    Limits,
    Moments,
    Objective,
    Problem,
)

OBJECTIVES = ("variance", "utility", "sharpe", "return")


def risk(rng, assets):
    """F and d: a window, perhaps singular, or factors with specific variances of many sizes."""
    kind, scale = rng.integers(6), rng.choice([0.01, 0.05])
    rows = rng.integers(1, 12) if kind > 1 else rng.integers(3, 60)
    factor = rng.normal(0, scale / np.sqrt(rows), (rows, assets))
    factor[0] += scale * rng.uniform(0.3, 1, assets)
    diagonal = (scale * rng.uniform(0.5, 2, assets)) ** 2 * (kind > 0)
    if kind == 3:
        diagonal *= 10.0 ** rng.uniform(-6, 0, assets) * (rng.random(assets) < 0.9)
    if kind == 4:
        factor = np.vstack([factor, factor[:2]])
    if kind == 5:  # A riskless asset.
        factor[:, 0] = diagonal[0] = 0
    return factor, diagonal, scale


def desk_problem(seed, sizes=(3, 30)):
    rng, goal = np.random.default_rng(seed), OBJECTIVES[seed % 4]
    assets = int(rng.integers(*sizes))
    factor, diagonal, scale = risk(rng, assets)
    means = rng.normal(0.1, 0.1, assets) * scale
    weights = rng.dirichlet(np.full(assets, 3.0))
    moments = Moments(means, factor, diagonal, factor @ weights, weights, float(means @ weights))
    held = [weights, rng.dirichlet(np.ones(assets)), np.zeros(assets)][rng.integers(3)]

    def sometimes(share=0.3):
        return bool(rng.random() < share)

    objective = Objective.of(assets)._replace(
        variance_weight=float(goal != "return") * (rng.choice([1, 20]) if goal == "utility" else 1),
        return_weight=float(goal in ("utility", "return")),
        is_sharpe=goal == "sharpe",
        is_active=sometimes(),
        risk_free=float(rng.choice([0, 0.03 * scale])),
    )
    if goal in ("variance", "utility") and sometimes():
        l1 = np.full(assets, rng.choice([1e-3, 0.1, 100]) * scale**2)
        objective = objective._replace(l1=l1, turnover_penalty=0.01 * scale**2 * sometimes())
    if sometimes(0.6):
        rates = [size * scale * rng.random(assets) * sometimes(0.6) for size in (0.03, 0.3, 0.02)]
        objective = objective._replace(trade=rates[0], impact=rates[1], borrow=rates[2])

    lower = rng.choice([0, 0, -2 / assets, -np.inf])
    limits = Limits.of(assets, lower, rng.choice([np.inf, 3 / assets, 6 / assets]))
    limits = limits.with_band(BUDGET, *[(1, 1), (1, 1), (1, 1), (0, 0), (0, 1)][rng.integers(5)])
    if sometimes():
        limits = limits.with_band(RETURN, rng.uniform(0.05, 0.2) * scale)
    if sometimes():
        limits = limits.with_band(GROSS, high=rng.choice([1, 1.6]))
    if sometimes(0.2):
        limits = limits.with_band(TURNOVER, high=rng.choice([0.3, 1.2]))
    if sometimes(0.5):  # Sectors that repeat the budget, one of them twice, and an exposure.
        sectors = rng.integers(3, size=assets) == np.array([0, 1, 2, 0])[:, None]
        rows = np.vstack([sectors, rng.normal(size=assets)])
        level = rows @ weights * limits.row_upper[BUDGET]
        slack = rng.choice([0, 0.02, 0.2, np.inf], (2, len(rows)))
        limits = limits.with_rows(rows, level - slack[0], level + slack[1])
    if sometimes(0.7 if goal == "return" else 0.3):
        is_active = sometimes(0.5)
        cap = scale * (rng.uniform(0.1, 0.5) if is_active else rng.uniform(0.5, 1.2))
        limits = limits._replace(max_risk=float(cap), caps_active=is_active)
    return Problem(moments, objective, limits, held)


class Outside:
    """The problem stated afresh for cvxpy, in units near 1."""

    def __init__(self, problem):
        moments, terms, limits, anchor = self.problem = problem
        self.w = w = cp.Variable(len(anchor))
        self.unit = unit = np.abs(moments.means).max()
        traded = cp.abs(w - anchor)
        self.r = moments.means @ w + (1 - cp.sum(w)) * terms.risk_free
        if len(terms.trade):
            self.r -= terms.trade @ traded + terms.borrow @ cp.neg(w)
            if terms.impact.any():
                self.r -= terms.impact @ cp.power(traded, 1.5)
        values = [cp.sum(w), self.r / unit, cp.norm1(w), cp.sum(traded), *(limits.rows @ w)]
        scales = np.where(np.arange(len(values)) == RETURN, unit, 1)
        ranges = [*zip(values, limits.row_lower / scales, limits.row_upper / scales, strict=True)]
        ranges.append((w, limits.lower, limits.upper))
        self.limits = [value >= low for value, low, _ in ranges if np.isfinite(low).all()]
        self.limits += [value <= high for value, _, high in ranges if np.isfinite(high).all()]
        if limits.max_risk < np.inf:
            self.limits.append(cp.norm(self.spread(limits.caps_active)) / limits.max_risk <= 1)
        self.hurdle = moments.benchmark_mean if terms.is_active else terms.risk_free

    def spread(self, is_active):
        moments = self.problem.moments
        offset = self.w - moments.benchmark_weights * is_active
        return cp.hstack([moments.factor @ offset, cp.multiply(np.sqrt(moments.diagonal), offset)])

    def objective(self, ratio=0.0):
        """For the Sharpe ratio, ratio·√V − (r − hurdle): below 0 only where `ratio` is beaten."""
        terms, w = self.problem.objective, self.w
        if terms.is_sharpe:
            return ratio * cp.norm(self.spread(terms.is_active)) - self.r + self.hurdle
        total = terms.variance_weight * cp.sum_squares(self.spread(terms.is_active))
        total += terms.l1 @ cp.abs(w) + terms.turnover_penalty * cp.norm1(w - self.problem.anchor)
        return total - terms.return_weight * self.r

    def least(self, objective, *more):
        """Clarabel's least value: ∞ if infeasible, −∞ if unbounded, and NaN if it is unsure."""
        problem = cp.Problem(cp.Minimize(objective / self.unit), [*self.limits, *more])
        for tolerance in (1e-10, 1e-8):
            with warnings.catch_warnings(action="ignore"):
                try:
                    tight = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
                    problem.solve(cp.CLARABEL, **tight)
                except cp.SolverError:
                    continue
            if "inaccurate" not in problem.status and problem.status != "user_limit":
                return problem.value * self.unit
        return np.nan

    def at(self, weights, expression):
        self.w.value = weights
        return float(expression.value)

    def violation(self, weights):
        self.w.value = weights
        return max(np.max(limit.violation()) for limit in self.limits)
