"""The dual's Hessian, H = Σ ωᵢmᵢmᵢᵀ over the free weights, kept up to date as they change.

mᵢ is weight i's column of F on top of its slopes in the rows that have bounds, and ωᵢ = 1/gᵢ″.
Only the lower triangle is kept.
"""

import math
from typing import NamedTuple

import numpy as np

from kmpa.engine.form import Form
from kmpa.engine.jit import in_place, routine, stopped, vectorised
from kmpa.engine.problem import GROSS, RETURN, TURNOVER
from kmpa.engine.vectors import add_products, assign, clear
from kmpa.schema import Flags, Floats, Indices

_BATCH = 192  # Columns gathered at a time, so that they stay in the processor's cache.
_LEAVING, _ENTERING, _FREE = range(3)


class Hessian(NamedTuple):
    matrix: Floats
    live: Indices  # The rows that have bounds.
    # Each has ω, and then the slopes in RETURN, GROSS and TURNOVER, which hang on the weight.
    terms: Floats  # As they are now.
    entered: Floats  # As the matrix has them.
    lists: Indices  # Of weights.
    columns: Floats
    weighted: Floats


@routine
def allocate_hessian(form: Form) -> Hessian:
    assets, count = len(form.l1), 0
    indices = np.empty(len(form.rows), np.int64)
    for row in range(len(form.rows)):
        indices[count] = row
        count += form.row_lower[row] > -np.inf or form.row_upper[row] < np.inf
    size = (len(form.factor) + count + 3) // 4 * 4  # `add_products` works on blocks of four rows.
    terms, batches = np.zeros((8, assets)), np.zeros((2 * size, _BATCH))
    lists = np.empty((3, assets), np.int64)
    return Hessian(
        np.zeros((size, size)), indices[:count], terms[:4], terms[4:], lists,
        batches[:size], batches[size:],
    )  # fmt: skip


@vectorised
def linearise(
    form: Form, weights: Floats, curvature: Floats, multipliers: Floats, terms: Floats
) -> None:
    """Write each weight's terms. Its ω is 0 while it rests on a bound or a kink."""
    gross, turnover, floor = multipliers[GROSS], multipliers[TURNOVER], -multipliers[RETURN]
    holding, trade, impact = form.row_costs[0], form.row_costs[1], form.row_costs[2]
    inverse = terms[0]
    for j in range(len(weights)):
        weight, traded = weights[j], abs(weights[j] - form.anchor[j])
        rests = (weight <= form.lower[j]) | (weight >= form.upper[j])
        rests |= (weight == 0.0) & (form.l1[j] + gross + floor * holding[j] > 0.0)
        rests |= (traded == 0.0) & (form.trading[j] + turnover + floor * trade[j] > 0.0)
        bend = 0.75 * (form.impact[j] + floor * impact[j]) / max(math.sqrt(traded), 1e-150)
        inverse[j] = 0.0 if rests else 1.0 / (curvature[j] + bend)
    assign(terms[RETURN], 1.0, form.rows[RETURN])
    if form.is_net or min(form.row_upper[GROSS], form.row_upper[TURNOVER]) < np.inf:
        for j in range(len(weights)):
            traded = weights[j] - form.anchor[j]
            long, buying = math.copysign(1.0, weights[j]), math.copysign(1.0, traded)
            cost = trade[j] + 1.5 * impact[j] * math.sqrt(abs(traded))
            terms[RETURN, j] -= long * holding[j] + buying * cost
            terms[GROSS, j] = long if form.row_upper[GROSS] < np.inf else 0.0
            terms[TURNOVER, j] = buying if form.row_upper[TURNOVER] < np.inf else 0.0


@in_place
def update(form: Form, hessian: Hessian, stop_flag: Flags) -> None:
    """Bring the matrix up to the present terms: by their changes, or afresh if that is less."""
    terms, entered, lists = hessian.terms, hessian.entered, hessian.lists
    counts = _list_changes(terms, entered, lists)
    is_afresh = counts[_FREE] <= counts[_LEAVING] + counts[_ENTERING]
    if is_afresh:
        for row in range(len(hessian.matrix)):
            clear(hessian.matrix[row])
    for which in (_LEAVING, _ENTERING, _FREE):
        source, sign = (entered, -1.0) if which == _LEAVING else (terms, 1.0)
        for first in range(0, counts[which] if is_afresh == (which == _FREE) else 0, _BATCH):
            if not stopped(stop_flag):
                _add(form, hessian, source, lists[which, first : counts[which]][:_BATCH], sign)
    for row in range(4):
        assign(entered[row], 1.0, terms[row])


@vectorised
def _list_changes(terms: Floats, entered: Floats, lists: Indices) -> tuple[int, int, int]:
    """List the terms to take out, those to put in, and all that are free. Return the counts."""
    involved = leaving = entering = free = 0
    for j in range(terms.shape[1]):  # Without a branch, which no processor could predict.
        lists[_FREE, np.uint64(involved)] = j
        involved += (terms[0, j] != 0.0) | (entered[0, j] != 0.0)
    for place in range(involved):
        j, differs = lists[_FREE, place], False
        for row in range(4):
            differs |= terms[row, j] != entered[row, j]
        lists[_LEAVING, leaving] = lists[_ENTERING, entering] = lists[_FREE, free] = j
        leaving += differs & (entered[0, j] != 0.0)
        entering += differs & (terms[0, j] != 0.0)
        free += terms[0, j] != 0.0
    return leaving, entering, free


@vectorised
def _add(form: Form, hessian: Hessian, terms: Floats, assets: Indices, sign: float) -> None:
    factors, count = len(form.factor), len(assets)
    for place in range(factors + len(hessian.live)):
        if place < factors:
            source = form.factor[place]
        else:
            row = hessian.live[place - factors]
            source = terms[row] if RETURN <= row <= TURNOVER else form.rows[row]
        gathered, weighted, inverse = hessian.columns[place], hessian.weighted[place], terms[0]
        for k in range(count):
            j = np.uint64(assets[k])  # Unsigned, so that nothing checks for an index from the end.
            gathered[k] = source[j]
            weighted[k] = sign * inverse[j] * source[j]
    add_products(hessian.matrix, hessian.weighted, hessian.columns, count)
