"""A problem in the standard form on which every method works.

    minimise   ½‖Fw − f‖² + Σ gᵢ(wᵢ)   such that   row_lower ≤ row(w) ≤ row_upper
    gᵢ(w) = cᵢw + ½hᵢw² + τᵢ|w| + γᵢ|w − aᵢ| + ηᵢ|w − aᵢ|^1.5,   between the bounds on wᵢ

A borrowing fee is half on |w| and half on −w. A cap on risk and the Sharpe ratio have no place
here: `search` finds the `Blend` at which this form has the problem's optimum.

Where 1ᵀw is fixed, a row may lose its mean if its bounds do too: that makes it orthogonal to the
budget. It is then divided by its largest entry, so that daily and monthly data look alike.
"""

import math
from typing import NamedTuple

import numpy as np

from kmpa.engine.jit import in_place, routine, vectorised
from kmpa.engine.problem import BUDGET, FIRST_GROUP, GROSS, RETURN, TURNOVER, Problem
from kmpa.engine.vectors import add_scaled, assign, clear, distance, dot, largest, total
from kmpa.schema import Floats

# Entries of a row that differ by less than this, relative to the data, differ by rounding alone.
_TIE = 1e-13


class Blend(NamedTuple):
    """The form's objective is half of: a variance + penalties·(τ, κ, γ terms) − returns·r."""

    has_risk: bool
    benchmark: float  # The variance is against this multiple of the benchmark.
    penalties: float
    returns: float


class Form(NamedTuple):
    factor: Floats  # F
    offset: Floats  # f
    linear: Floats  # c
    curvature: Floats  # h
    l1: Floats  # τ
    trading: Floats  # γ
    impact: Floats  # η
    anchor: Floats
    lower: Floats
    upper: Floats
    rows: Floats  # Their linear parts. The two caps have none.
    row_costs: Floats  # What the return's row loses on |w|, |w − a| and |w − a|^1.5: a row each.
    row_lower: Floats
    row_upper: Floats
    row_shift: Floats  # A given row is row_shift·1ᵀw + row_scale·(its scaled row).
    row_scale: Floats
    size: float  # Of the Hessian's largest entries, for judging rounding errors.
    is_net: bool  # Whether costs bear on a floor on the return.
    is_trading: bool  # Whether anything depends on the anchor.


@routine
def standard_form(problem: Problem, blend: Blend, mean_square: float) -> Form:
    """`mean_square` is that of the assets' returns."""
    moments, objective, limits, anchor = problem
    assets, rows = len(anchor), len(limits.row_lower)
    factor = moments.factor if blend.has_risk else moments.factor[:0]
    by_asset, by_row = np.empty((8 + rows, assets)), np.empty((4, rows))
    offset = np.empty(len(factor))
    is_net = len(objective.trade) > 0 and limits.row_lower[RETURN] > -np.inf
    _state_objective(problem, blend, by_asset, offset)
    size = (mean_square if blend.has_risk else 0.0) + largest(by_asset[1])
    is_trading = is_net or limits.row_upper[TURNOVER] < np.inf or largest(by_asset[3]) > 0.0
    form = Form(
        factor, offset, by_asset[0], by_asset[1], by_asset[2], by_asset[3], by_asset[4], anchor,
        limits.lower, limits.upper, by_asset[8:], by_asset[5:8], by_row[0], by_row[1], by_row[2],
        by_row[3], size if size > 0.0 else max(mean_square, 1e-12), is_net, is_trading,
    )  # fmt: skip
    _scale_rows(problem, form, math.sqrt(mean_square))
    return form


@vectorised
def _state_objective(problem: Problem, blend: Blend, by_asset: Floats, offset: Floats) -> None:
    """Write c, h, τ, γ and η, then the three costs and the return's row as they are given."""
    moments, objective, _, _ = problem
    linear, curvature, l1, trading = by_asset[0], by_asset[1], by_asset[2], by_asset[3]
    holding, trade, impact, means = by_asset[5], by_asset[6], by_asset[7], by_asset[8 + RETURN]
    for row in range(4, 8):
        clear(by_asset[row])
    assign(holding, 0.5, objective.borrow)
    assign(trade, 1.0, objective.trade)
    assign(impact, 1.0, objective.impact)
    reward, penalty = 0.5 * blend.returns, 0.5 * blend.penalties
    for j in range(len(linear)):
        means[j] = moments.means[j] - objective.risk_free + holding[j]
        l1[j] = penalty * objective.l1[j] + reward * holding[j]
        trading[j] = penalty * objective.turnover_penalty + reward * trade[j]
    assign(linear, -reward, means)
    assign(by_asset[4], reward, impact)
    assign(curvature, blend.penalties, objective.ridge)
    clear(offset)
    if blend.has_risk:
        add_scaled(curvature, 1.0, moments.diagonal)
        assign(offset, blend.benchmark, moments.benchmark_image)
        for j in range(len(moments.benchmark_weights)):
            linear[j] -= blend.benchmark * moments.diagonal[j] * moments.benchmark_weights[j]


@in_place
def _scale_rows(problem: Problem, form: Form, return_size: float) -> None:
    limits = problem.limits
    budget = limits.row_lower[BUDGET]
    is_fixed = budget == limits.row_upper[BUDGET]
    for i in range(len(form.rows)):
        row, shift, size, constant = form.rows[i], 0.0, 1.0, 0.0
        if i == RETURN:
            costs = max(largest(form.row_costs[0]), largest(form.row_costs[1]))
            shift, size = _centre(row, row, is_fixed, return_size, costs if form.is_net else 0.0)
            constant = problem.objective.risk_free
            for part in range(3):
                scale = 1.0 / size if form.is_net else 0.0
                assign(form.row_costs[part], scale, form.row_costs[part])
        elif i >= FIRST_GROUP:
            group = limits.rows[i - FIRST_GROUP]
            shift, size = _centre(row, group, is_fixed, largest(group), 0.0)
        else:
            for j in range(len(row)):
                row[j] = 1.0 if i == BUDGET else 0.0
        constant += shift * budget if is_fixed else 0.0
        form.row_shift[i], form.row_scale[i] = shift, size
        form.row_lower[i] = (limits.row_lower[i] - constant) / size
        form.row_upper[i] = (limits.row_upper[i] - constant) / size


@vectorised
def _centre(
    row: Floats, given: Floats, may_shift: bool, magnitude: float, least_size: float
) -> tuple[float, float]:
    shift = total(given) / len(given) if may_shift else 0.0
    assign(row, 1.0, given)
    for j in range(len(row)):
        row[j] -= shift
    size = max(largest(row), least_size)
    if size <= _TIE * magnitude:
        clear(row)
        return shift, 1.0
    for j in range(len(row)):
        row[j] *= 1.0 / size
    return shift, size


@in_place
def is_cap(row: int) -> bool:
    return GROSS <= row <= TURNOVER


@in_place
def activity(form: Form, row: int, weights: Floats) -> float:
    """The value of a scaled row at these weights."""
    if is_cap(row):
        return distance(weights, form.anchor, 1.0 if row == TURNOVER else 0.0)
    value = dot(weights, form.rows[row])
    return value - row_cost(form, weights) if row == RETURN and form.is_net else value


@vectorised
def row_cost(form: Form, weights: Floats) -> float:
    holding, trade, impact, cost = form.row_costs[0], form.row_costs[1], form.row_costs[2], 0.0
    for j in range(len(weights)):
        traded = abs(weights[j] - form.anchor[j])
        cost += holding[j] * abs(weights[j]) + (trade[j] + impact[j] * math.sqrt(traded)) * traded
    return cost


@in_place
def unscale_multipliers(form: Form, scaled: Floats, weight: float, given: Floats) -> None:
    """Write the multipliers of the rows as given, for `weight` times the blend."""
    for i in range(len(given)):
        given[i] = 2.0 * weight * scaled[i] / form.row_scale[i]
    given[BUDGET] -= dot(given, form.row_shift)
