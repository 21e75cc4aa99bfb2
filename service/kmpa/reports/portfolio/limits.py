"""A portfolio's exposures, and the limits that hold it back."""

import math
import re
from collections.abc import Callable

import numpy as np

from kmpa.mandates.binding import Binding
from kmpa.mandates.constraints import NO_CONSTRAINTS, Constraints
from kmpa.portfolios.models import Portfolio
from kmpa.reports.document import NOTHING_TO_SAY, Section, Tabulation
from kmpa.reports.formats import UNDEFINED, Horizon, exact_percent, number, percent, signed

_POINT = 0.01
_CVAR = "CVaR"
_IN_WORDS = {
    "long_only": "No short positions",
    "min_weight": "Least weight",
    "max_weight": "Largest weight",
    "max_gross_exposure": "Most gross exposure",
    "max_turnover": "Most turnover",
    "budget": "Budget",
    "min_return": "Least return",
    "max_return": "Most return",
    "target_return": "Target return",
    "max_volatility": "Most volatility",
    "max_tracking_error": "Most tracking error",
}
_SIDES = {"min": "at least", "max": "at most"}


def exposures_section(portfolio: Portfolio) -> Section:
    weights, constraints = portfolio.weights, _constraints(portfolio)
    column_of = {asset: column for column, asset in enumerate(portfolio.assets)}
    factors = portfolio.factor_exposures or {}
    rows = []
    if weights.min() < 0 or not math.isclose(weights.sum(), 1):
        sums = {
            "Long": weights[weights > 0].sum(),
            "Short": weights[weights < 0].sum(),
            "Net": weights.sum(),
        }
        rows += [[name, percent(total), UNDEFINED, UNDEFINED] for name, total in sums.items()]
        gross = (portfolio.gross_exposure, None, constraints.max_gross_exposure)
        rows.append(["Gross", *map(percent, gross)])
    for index, group in enumerate(constraints.groups):
        total = weights[[column_of[asset] for asset in group.assets]].sum()
        name = _member_name(constraints, "groups", index)
        rows.append([name, *map(percent, (total, group.min, group.max))])
    for index, exposure in enumerate(constraints.exposures):
        if isinstance(values := exposure.values, dict):
            values = [values.get(asset, 0.0) for asset in portfolio.assets]
        total = factors[exposure.factor or ""] if values is None else np.dot(values, weights)
        name = _member_name(constraints, "exposures", index)
        rows.append([name, *(number(x, 3) for x in (total, exposure.min, exposure.max))])
    limited = {exposure.factor for exposure in constraints.exposures}
    for factor, total in factors.items():
        if factor not in limited:
            rows.append([factor, number(total, 3), UNDEFINED, UNDEFINED])
    if not rows:
        return NOTHING_TO_SAY
    width = 4 if any(cell != UNDEFINED for row in rows for cell in row[2:]) else 2
    headings = ["Exposure", "Size", "At least", "At most"][:width]
    return Section("Exposures", "", [Tabulation(headings, [row[:width] for row in rows])])


def binding_grids(portfolio: Portfolio, horizon: Horizon) -> list[Tabulation]:
    """One table, or none if nothing binds."""
    if not portfolio.binding:
        return []
    figure, scale, text = _worth(portfolio, horizon)
    rows = []
    for binding in portfolio.binding:
        level, point = _level(binding, horizon)
        gain = signed(text(binding.shadow_price * point * scale, 3))
        name = _in_words(binding.name, _constraints(portfolio))
        rows.append([name, level, f"{binding.shadow_price:.2e}", gain])
    note = (
        "The shadow price is what the objective gains, per period, for a unit of slack. The last "
        f"column restates that as {figure}, for a limit eased by one percentage point (or 0.01). "
        "It holds for small changes."
    )
    span = "a period" if figure == _CVAR else horizon.words  # A tail has no yearly equivalent.
    headings = ["Binding limit", "Level", "Shadow price", f"If eased: {figure} {span}"]
    return [Tabulation(headings, rows, note=note)]


def _worth(
    portfolio: Portfolio, horizon: Horizon
) -> tuple[str, float, Callable[[float, int], str]]:
    """A gain in the objective, as a figure that a reader knows: its name, scale and format."""
    year = horizon.periods_per_year or 1
    objective = getattr(portfolio.strategy, "objective", "min_variance")
    is_active = getattr(portfolio.strategy, "risk", "total") == "active"
    if portfolio.strategy.name == "min_cvar":
        return _CVAR, -1.0, percent
    if objective == "max_sharpe":
        return "information ratio" if is_active else "Sharpe ratio", math.sqrt(year), number
    if objective != "min_variance":
        return "return", year, percent
    risk = portfolio.tracking_error if is_active else portfolio.volatility
    scale = -math.sqrt(year) / (2 * risk) if risk else math.nan  # dσ = dV / 2σ
    return "tracking error" if is_active else "volatility", scale, percent


def _level(binding: Binding, horizon: Horizon) -> tuple[str, float]:
    """A limit as it is shown, and one point of that in the limit's own unit."""
    year, scale, unit = horizon.periods_per_year or 1, 1.0, ""
    if binding.name.endswith("_return"):
        scale, unit = year, f" {horizon.words}"
    elif binding.name in ("max_volatility", "max_tracking_error"):
        scale, unit = math.sqrt(year), f" {horizon.words}"
    if binding.limit is None:
        return "by asset", _POINT
    if binding.name.startswith("exposures"):
        return f"{binding.limit:.4g}", _POINT
    return exact_percent(float(f"{binding.limit * scale:.4g}")) + unit, _POINT / scale


def _in_words(name: str, constraints: Constraints) -> str:
    if member := re.fullmatch(r"(groups|exposures)\[(\d+)\]\.(min|max)", name):
        return f"{_member_name(constraints, member[1], int(member[2]))}, {_SIDES[member[3]]}"
    field, _, asset = name.partition("[")
    return _IN_WORDS.get(field, field) + (f" of {asset[:-1]}" if asset else "")


def _member_name(constraints: Constraints, field: str, index: int) -> str:
    member = getattr(constraints, field)[index]
    return member.name or getattr(member, "factor", None) or f"{field}[{index}]"


def _constraints(portfolio: Portfolio) -> Constraints:
    return getattr(portfolio.strategy, "constraints", NO_CONSTRAINTS)
