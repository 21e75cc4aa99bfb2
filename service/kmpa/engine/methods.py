"""Which method solves a form, and which takes over if it stalls."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from kmpa.engine.active_set.method import RUNAWAY, solve_by_active_set
from kmpa.engine.dual_newton.method import solve_by_newton
from kmpa.engine.form import Form
from kmpa.engine.jit import in_place, inlined
from kmpa.engine.problem import Outcome
from kmpa.engine.vectors import largest
from kmpa.schema import Flags, Floats

_FEW_ASSETS = 48
_ALMOST_LINEAR = 1e3  # A slope this many times the curvature leaves hardly any weight free.


class Method(IntEnum):
    BY_SHAPE = 0
    ACTIVE_SET = 1
    NEWTON = 2


class Tuning(NamedTuple):
    """The split between KMPA and the finish, as measured by benchmarks/stages.py.

    Most optima are sparse, and one step ranks the assets well enough. Once many weights turn out
    to be free, a longer run finds them sooner than pivots would.
    """

    first_steps: int = 1
    room: int = 64
    method: int = Method.BY_SHAPE.value  # Which goes first.


@inlined
def solve_form(
    form: Form,
    tuning: Tuning,
    weights: Floats,
    multipliers: Floats,
    summary: Any,
    stop_flag: Flags,
) -> Outcome:
    """Move the weights and multipliers to the optimum, and say what the method takes it for.

    NaN in the weights is a cold start. Only Newton's method can weigh market impact, and only the
    active-set method can settle that linear rows conflict.
    """
    has_net_impact = largest(form.row_costs[2]) > 0.0
    has_impact = has_net_impact or largest(form.impact) > 0.0
    is_chosen = tuning.method == Method.BY_SHAPE.value and _suits_newton(form)
    outcome = Outcome.FAILED
    if has_impact or is_chosen or tuning.method == Method.NEWTON.value:
        outcome, steps = solve_by_newton(form, weights, multipliers, stop_flag)
        summary.iterations += steps
        if outcome == Outcome.INFEASIBLE and not has_net_impact:
            outcome, weights[0] = Outcome.FAILED, np.nan
        if outcome == Outcome.UNBOUNDED and not has_impact:
            outcome = Outcome.FAILED
    if outcome == Outcome.FAILED:
        is_fresh = summary.pivots == 0 or not largest(weights) < RUNAWAY
        outcome, steps, pivots = solve_by_active_set(
            form, weights, multipliers, tuning.first_steps * is_fresh, tuning.room, stop_flag
        )
        summary.iterations += steps
        summary.pivots += pivots
        if has_impact and outcome != Outcome.INFEASIBLE:
            outcome = Outcome.FAILED
    return outcome


@in_place
def _suits_newton(form: Form) -> bool:
    """Many assets with a curvature of their own, and so few factors that a step costs little."""
    assets, curved = len(form.curvature), 0
    for j in range(assets):
        curved += form.curvature[j] > 0.0
    is_shaped = assets >= _FEW_ASSETS and len(form.factor) ** 2 <= 32 * assets
    is_shaped &= 4 * curved > assets
    return is_shaped and largest(form.linear) < _ALMOST_LINEAR * form.size
