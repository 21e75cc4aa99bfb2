"""The proximal step that KMPA and Newton's method share: each weight's best answer to a slope.

    wᵢ = argmin  sᵢw + ½hᵢw² + τᵢ|w| + γᵢ|w − aᵢ| + ηᵢ|w − aᵢ|^1.5,   between its bounds

The multiplier of a cap adds to the price of the norm that it caps, and that of a floor on the
return adds to the price of every cost.
"""

import math

from kmpa.engine.form import Form
from kmpa.engine.jit import in_place, vectorised
from kmpa.engine.problem import GROSS, RETURN, TURNOVER
from kmpa.schema import Floats


@vectorised
def best_weights(
    form: Form, slopes: Floats, curvature: Floats, multipliers: Floats, weights: Floats
) -> None:
    """`slopes` is s, which holds the form's linear term. `curvature` is h, and is positive."""
    gross, turnover = max(multipliers[GROSS], 0.0), max(multipliers[TURNOVER], 0.0)
    floor = max(-multipliers[RETURN], 0.0)
    holding, trade, impact = form.row_costs[0], form.row_costs[1], form.row_costs[2]
    for j in range(len(weights)):
        at_zero = form.l1[j] + gross + floor * holding[j]
        at_anchor = form.trading[j] + turnover + floor * trade[j]
        steepness = 1.5 * (form.impact[j] + floor * impact[j])
        anchor, pull = form.anchor[j], -slopes[j] - curvature[j] * form.anchor[j]
        if_long = anchor + _trade(pull - at_zero, at_anchor, steepness, curvature[j])
        if_short = anchor + _trade(pull + at_zero, at_anchor, steepness, curvature[j])
        weights[j] = min(max(max(if_long, min(if_short, 0.0)), form.lower[j]), form.upper[j])


@in_place
def _trade(pull: float, threshold: float, steepness: float, curvature: float) -> float:
    """The Δ at which h·|Δ| + steepness·√|Δ| = |pull| − threshold: a quadratic in √|Δ|."""
    excess = max(abs(pull) - threshold, 0.0)
    divisor = steepness + math.sqrt(steepness**2 + 4.0 * curvature * excess)
    return math.copysign((2.0 * excess / max(divisor, 1e-300)) ** 2, pull)
