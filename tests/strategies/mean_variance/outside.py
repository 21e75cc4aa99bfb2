"""A request stated afresh for cvxpy, Clarabel and HiGHS, sharing no code with the package."""

import contextlib
import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog


@dataclass
class Case:
    returns: np.ndarray
    strategy: dict
    current: np.ndarray | None = None

    @property
    def assets(self):
        return [f"asset_{number + 1}" for number in range(self.returns.shape[1])]

    @property
    def constraints(self):
        return self.strategy.get("constraints", {})


def linear_limits(case):
    """By the name that a conflict gives it, each linear constraint as (A, b) in Aw ≤ b."""
    found, given, assets = {}, case.constraints, case.assets
    identity = np.eye(len(assets))
    if given.get("long_only"):
        found["long_only"] = -identity, np.zeros(len(assets))
    for field, sign in (("min_weight", -1), ("max_weight", 1)):
        if (limit := given.get(field)) is not None:
            by_asset = limit if isinstance(limit, dict) else dict.fromkeys(assets, limit)
            rows = identity[[assets.index(asset) for asset in by_asset]]
            found[field] = sign * rows, sign * np.array(list(by_asset.values()))
    for index, group in enumerate(given.get("groups", ())):
        members = np.isin(assets, group["assets"])[np.newaxis]
        for side, sign in (("min", -1.0), ("max", 1.0)):
            if side in group:
                found[f"groups[{index}].{side}"] = sign * members, np.array([sign * group[side]])
    means = case.returns.mean(axis=0)
    for field, signs in (("min_return", [-1]), ("max_return", [1]), ("target_return", [-1, 1])):
        if case.strategy.get(field) is not None:
            scales = np.array(signs) / np.abs(means).max()  # Stricter than in units of return.
            found[field] = np.outer(scales, means), scales * case.strategy[field]
    return found


def norm_limits(case):
    """Likewise, each cap as (a, cap) in ‖w − a‖₁ ≤ cap."""
    centres = {"max_gross_exposure": np.zeros(len(case.assets)), "max_turnover": case.current}
    given = case.constraints
    return {name: (centre, given[name]) for name, centre in centres.items() if name in given}


def violation(case, weights):
    linear = [np.max(rows @ weights - limits) for rows, limits in linear_limits(case).values()]
    caps = [np.abs(weights - centre).sum() - cap for centre, cap in norm_limits(case).values()]
    return max([abs(weights.sum() - 1), *linear, *caps])


def whole(case, w, without=()):
    constraints = [cp.norm1(w - centre) <= cap for centre, cap in norm_limits(case).values()]
    if linear := [pair for name, pair in linear_limits(case).items() if name not in without]:
        rows, limits = map(np.concatenate, zip(*linear, strict=True))
        constraints.append(rows @ w <= limits)
    return [cp.sum(w) == 1, *constraints]


def objective(case, w):
    centred = case.returns - case.returns.mean(axis=0)
    total = cp.sum_squares(centred @ w) / len(centred) + case.strategy.get("tau", 0) * cp.norm1(w)
    if penalty := case.strategy.get("turnover_penalty"):
        total += penalty * cp.norm1(w - case.current)
    return total


def solved(goal, constraints):
    """At the tightest tolerance at which Clarabel is sure, which depends on the processor."""
    problem = cp.Problem(cp.Minimize(goal), constraints)
    for tolerance in (1e-11, 1e-10, 1e-9):
        tight = {"tol_gap_abs": tolerance / 10, "tol_gap_rel": tolerance, "tol_feas": tolerance}
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(cp.SolverError):
            problem.solve(cp.CLARABEL, ignore_dpp=True, **tight)
            if problem.status in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
                break
    return problem


def _by_clarabel(case):
    w = cp.Variable(len(case.assets))
    problem = solved(objective(case, w), whole(case, w))
    return None if problem.status.startswith("infeasible") else w.value, problem.constraints


def optimum(case):
    """Clarabel's weights, or None if it finds the case infeasible."""
    return _by_clarabel(case)[0]


def least_value(case):
    """The objective at Clarabel's weights, or None if it finds the case infeasible.

    Its weights may break limits within its tolerance. What that gains, at its own prices, is added.
    """
    weights, limits = _by_clarabel(case)
    if weights is None:
        return None
    gains = (np.sum(np.abs(one.dual_value) * one.violation()) for one in limits)
    return value_of(case, weights) + sum(gains)


def value_of(case, weights):
    total = (case.returns @ weights).var() + case.strategy.get("tau", 0) * np.abs(weights).sum()
    if penalty := case.strategy.get("turnover_penalty"):
        total += penalty * np.abs(weights - case.current).sum()
    return total


def shortfall(case, names):
    """By HiGHS, the least by which the named constraints must be loosened to hold together.

    The variables are w, a bound on |w − a| for each of the two caps, and that shortfall.
    """
    count, linear, norms = len(case.assets), linear_limits(case), norm_limits(case)
    w, *sizes, slack = np.split(np.eye(3 * count + 1), [count, 2 * count, 3 * count])
    pairs = [(-slack, [0.0])]
    for name in names:
        field, _, asset = name.removesuffix("]").partition("[")
        if name in norms:
            size, (centre, cap) = sizes.pop(), norms[name]
            pairs += [(w - size, centre), (-w - size, -centre), (size.sum(axis=0) - slack, [cap])]
        elif name in linear:
            pairs.append((linear[name][0] @ w - slack, linear[name][1]))
        else:
            entry = [list(case.constraints[field]).index(asset)]
            pairs.append((linear[field][0][entry] @ w - slack, linear[field][1][entry]))
    rows, limits = map(np.concatenate, zip(*pairs, strict=True))
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    budget = w.sum(axis=0, keepdims=True)
    return linprog(slack[0], rows, limits, budget, [1], bounds=(None, None), options=tight).fun


def return_range(case):
    """The lowest and highest expected return under the mandate."""
    means, w = case.returns.mean(axis=0), cp.Variable(len(case.assets))
    scale = np.abs(means).max()
    mandate = whole(case, w, without=("min_return", "max_return", "target_return"))
    return tuple(sign * scale * solved(sign * means / scale @ w, mandate).value for sign in (1, -1))
