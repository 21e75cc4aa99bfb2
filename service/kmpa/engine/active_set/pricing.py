"""What each variable would gain by moving: the gradients, the multipliers and the best candidate.

While a row is broken the cost is the sum of the breaches, and after that it is the objective.
"""

from kmpa.engine.active_set.state import ActiveSet, reduce, side
from kmpa.engine.form import Form, is_cap
from kmpa.engine.jit import in_place
from kmpa.engine.problem import GROSS, RETURN, TURNOVER
from kmpa.engine.vectors import add_combination, add_scaled, clear, dot, largest


@in_place
def reduced_gradient(form: Form, state: ActiveSet, count: int, repairing: bool) -> float:
    """Write the multipliers and the free variables' reduced gradient. Return its largest term."""
    gradient, deviations = state.gradient[:count], state.deviations[: len(form.factor)]
    for place in range(count):
        j = state.free[place]
        if j >= len(form.l1):
            gradient[place] = state.slope[j]
        elif repairing:
            gradient[place] = 0.0
        else:
            gradient[place] = (
                dot(deviations, state.columns[j])
                + form.linear[j]
                + form.curvature[j] * state.value[j]
                + state.slope[j]
            )
    size = largest(gradient)
    reduce(state, gradient, state.multipliers)
    return max(size, largest(state.multipliers))


@in_place
def most_promising(
    form: Form,
    state: ActiveSet,
    repairing: bool,
    tolerance: float,
    take_first: bool,
) -> tuple[int, float]:
    """The fixed variable whose move lowers the cost fastest, or −1, and the cost's slope in it.

    `take_first` is Bland's rule, which is slow but does not cycle.
    """
    assets, prices, slopes = len(form.l1), state.multipliers, state.scratch
    _weight_slopes(form, state, repairing)
    for i in range(len(prices)):
        value = state.value[assets + i]
        can_move = value < form.row_upper[i] if prices[i] > 0.0 else value > form.row_lower[i]
        slopes[assets + i] = -prices[i] if can_move else 0.0
    best, steepest = -1, tolerance
    for j in range(len(slopes)):
        if abs(slopes[j]) > steepest and not state.is_free[j]:
            best, steepest = j, abs(slopes[j])
            if take_first:
                break
    return best, slopes[best]


@in_place
def _weight_slopes(form: Form, state: ActiveSet, repairing: bool) -> None:
    """Write into `scratch` the Lagrangian's slope in each weight, on its downhill side, or 0."""
    assets, prices = len(form.l1), state.multipliers
    slopes = state.scratch[:assets]
    clear(slopes)
    if not repairing:
        add_scaled(slopes, 1.0, form.linear)
        add_combination(slopes, state.deviations, form.factor)
    for i in range(len(prices)):
        if prices[i] != 0.0 and not is_cap(i):
            add_scaled(slopes, prices[i], form.rows[i])

    objective_share = 0.0 if repairing else 1.0
    for j in range(assets):
        weight = state.value[j]
        traded = weight - form.anchor[j]
        smooth = slopes[j] + objective_share * form.curvature[j] * weight
        price = objective_share * form.l1[j] + prices[GROSS]
        turnover_price = objective_share * form.trading[j] + prices[TURNOVER]
        price -= prices[RETURN] * form.row_costs[0, j]
        turnover_price -= prices[RETURN] * form.row_costs[1, j]
        above = smooth + price * side(weight, True) + turnover_price * side(traded, True)
        below = smooth + price * side(weight, False) + turnover_price * side(traded, False)
        above = min(above, 0.0) if weight < form.upper[j] else 0.0
        below = max(below, 0.0) if weight > form.lower[j] else 0.0
        slopes[j] = above if -above > below else below
