"""A `markowitz` request stated again in cvxpy, from its documentation and none of our code."""

import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

PERCENT = 100  # Returns are stated in percent, which suits the peer's absolute tolerances.


@dataclass
class Truth:
    """What the request's data means. The variance is ‖root·w‖², or ‖root·w − image‖² if active."""

    assets: list
    means: np.ndarray
    root: np.ndarray
    current: np.ndarray
    image: np.ndarray | None = None
    benchmark_mean: float = 0.0
    benchmark_column: int | None = None
    loadings: np.ndarray | None = None


class Peer:
    def __init__(self, truth, settings):
        self.truth, self.settings = truth, settings
        self.w = w = cp.Variable(len(truth.assets))
        self.is_active = settings.get("risk") == "active"
        rate, costs = settings.get("risk_free", 0), settings.get("costs", {})
        change = cp.abs(w - truth.current)
        self.cost = cp.Constant(0)
        for name, amount in (("trade", change), ("impact", change**1.5), ("borrow", cp.neg(w))):
            if name in costs:
                horizon = 1 if name == "borrow" else costs.get("horizon", 1)
                self.cost = self.cost + self.by_asset(costs[name]) @ amount / horizon
        self.net = truth.means @ w + (1 - cp.sum(w)) * rate - self.cost
        self.hurdle = truth.benchmark_mean if self.is_active else rate
        self.total = PERCENT * truth.root @ w
        self.active = None if truth.image is None else self.total - PERCENT * truth.image
        self.risk = self.active if self.is_active else self.total
        self.facts, self.limits = [], {}
        self._state_limits(settings.get("constraints", {}))

    def by_asset(self, setting):
        if isinstance(setting, dict):
            return np.array([setting.get(asset, 0.0) for asset in self.truth.assets])
        return np.full(len(self.truth.assets), setting)

    def _state_limits(self, given):
        w, truth, limits = self.w, self.truth, self.limits
        if truth.benchmark_column is not None:
            self.facts.append(w[truth.benchmark_column] == 0)
        if "budget" in given:
            low, high = np.broadcast_to(given["budget"], 2)
            limits["budget"] = [cp.sum(w) >= low, cp.sum(w) <= high]
            if low == high:
                limits["budget"] = [cp.sum(w) == low]
        else:
            self.facts.append(cp.sum(w) == 1)
        if given.get("long_only"):
            limits["long_only"] = [w >= 0]
        for name, sign in (("min_weight", -1), ("max_weight", 1)):
            if isinstance(setting := given.get(name), dict):
                for asset, level in setting.items():
                    limits[f"{name}[{asset}]"] = [
                        sign * (w[truth.assets.index(asset)] - level) <= 0
                    ]
            elif setting is not None:
                limits[name] = [sign * (w - setting) <= 0]
        for kind in ("groups", "exposures"):
            for index, row in enumerate(given.get(kind, ())):
                if "factor" in row:
                    values = truth.loadings[:, int(row["factor"].removeprefix("factor_")) - 1]
                else:
                    values = self.by_asset(row.get("values") or dict.fromkeys(row["assets"], 1.0))
                for end, sign in (("min", -1), ("max", 1)):
                    if end in row:
                        limits[f"{kind}[{index}].{end}"] = [sign * (values @ w - row[end]) <= 0]
        for name, size, unit in (
            ("max_gross_exposure", cp.norm1(w), 1),
            ("max_turnover", cp.norm1(w - truth.current), 1),
            ("max_volatility", cp.norm(self.total), PERCENT),
            ("max_tracking_error", self.active is not None and cp.norm(self.active), PERCENT),
        ):
            if name in given:
                limits[name] = [size <= unit * given[name]]
        if "min_return" in self.settings:
            limits["min_return"] = [PERCENT * self.net >= PERCENT * self.settings["min_return"]]

    def constraints(self, names=None):
        """A map's name stands for all its entries."""
        return self.facts + [
            constraint
            for name, some in self.limits.items()
            if names is None or name in names or name.partition("[")[0] in names
            for constraint in some
        ]

    def maximum(self, gain, constraints):
        """−∞ if nothing is feasible, +∞ if there is no end, and NaN if the peer fails."""
        problem = cp.Problem(cp.Maximize(gain), constraints)
        for tolerance in (1e-11, 1e-9, 1e-8):
            with warnings.catch_warnings(action="ignore"):
                try:
                    problem.solve(
                        cp.CLARABEL,
                        tol_gap_abs=tolerance,
                        tol_gap_rel=tolerance,
                        tol_feas=tolerance,
                    )
                except cp.SolverError:
                    continue
            if "inaccurate" not in problem.status and problem.value is not None:
                break
        return np.nan if problem.value is None else float(problem.value)

    def gain(self, ratio=None):
        """The objective, to be maximised. Only a better ratio than `ratio` gains above 0."""
        settings, w = self.settings, self.w
        penalised = (
            cp.sum_squares(self.risk) / PERCENT**2
            + settings.get("tau", 0) * cp.norm1(w)
            + settings.get("turnover_penalty", 0) * cp.norm1(w - self.truth.current)
        )
        match settings["objective"]:
            case "min_variance":
                return -penalised
            case "max_utility":
                return self.net - settings["risk_aversion"] / 2 * penalised
            case "max_return":
                return self.net
        return self.net - self.hurdle - ratio * cp.norm(self.risk) / PERCENT

    def value(self):
        """The objective at the variable's value, with the sign of a gain."""
        if self.settings["objective"] != "max_sharpe":
            return float(self.gain().value)
        return float((self.net.value - self.hurdle) * PERCENT / np.linalg.norm(self.risk.value))

    def violation(self):
        return max([0.0] + [float(np.max(one.violation())) for one in self.constraints()])
