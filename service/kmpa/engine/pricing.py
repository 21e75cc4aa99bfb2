"""What each variable would gain by moving: the gradients, the multipliers and the best candidate.

While a row is broken the cost is the sum of the breaches, and after that it is the objective.
"""

from kmpa.engine.active_set import ActiveSet, reduce, side
from kmpa.engine.jit import in_place
from kmpa.engine.problem import GROSS, TURNOVER, Problem
from kmpa.engine.scaling import Scaled, is_cap
from kmpa.engine.vectors import add_scaled, clear, dot, largest


@in_place
def reduced_gradient(
    problem: Problem, scaled: Scaled, state: ActiveSet, count: int, repairing: bool
) -> float:
    """Write the multipliers and the free variables' reduced gradient. Return its largest term."""
    gradient, deviations = state.gradient[:count], state.deviations[: len(scaled.factor)]
    for place in range(count):
        j = state.free[place]
        if j >= len(problem.l1):
            gradient[place] = state.slope[j]
        elif repairing:
            gradient[place] = 0.0
        else:
            gradient[place] = (
                dot(deviations, state.columns[j])
                - problem.return_reward * scaled.means[j]
                + 2.0 * problem.ridge[j] * state.value[j]
                + state.slope[j]
            )
    size = largest(gradient)
    reduce(scaled, state, gradient, state.multipliers)
    return max(size, largest(state.multipliers))


@in_place
def most_promising(
    problem: Problem,
    scaled: Scaled,
    state: ActiveSet,
    repairing: bool,
    tolerance: float,
    take_first: bool,
) -> tuple[int, float]:
    """The fixed variable whose move lowers the cost fastest, or −1, and the cost's slope in it.

    `take_first` is Bland's rule, which is slow but does not cycle.
    """
    assets, prices, slopes = len(problem.l1), state.multipliers, state.scratch
    _weight_slopes(problem, scaled, state, repairing)
    for i in range(len(prices)):
        value = state.value[assets + i]
        can_move = value < scaled.row_upper[i] if prices[i] > 0.0 else value > scaled.row_lower[i]
        slopes[assets + i] = -prices[i] if can_move else 0.0
    best, steepest = -1, tolerance
    for j in range(len(slopes)):
        if abs(slopes[j]) > steepest and not state.is_free[j]:
            best, steepest = j, abs(slopes[j])
            if take_first:
                break
    return best, slopes[best]


@in_place
def _weight_slopes(problem: Problem, scaled: Scaled, state: ActiveSet, repairing: bool) -> None:
    """Write into `scratch` the Lagrangian's slope in each weight, on its downhill side, or 0."""
    assets, prices = len(problem.l1), state.multipliers
    slopes = state.scratch[:assets]
    clear(slopes)
    if not repairing:
        add_scaled(slopes, -problem.return_reward, scaled.means)
        for t in range(len(scaled.factor)):
            add_scaled(slopes, state.deviations[t], scaled.factor[t])
    for i in range(len(prices)):
        if prices[i] != 0.0 and not is_cap(i):
            add_scaled(slopes, prices[i], scaled.rows[i, :assets])

    objective_share = 0.0 if repairing else 1.0
    gross_price = prices[GROSS]
    turnover_price = objective_share * problem.turnover_penalty + prices[TURNOVER]
    for j in range(assets):
        weight = state.value[j]
        traded = weight - problem.anchor[j]
        smooth = slopes[j] + objective_share * 2.0 * problem.ridge[j] * weight
        price = objective_share * problem.l1[j] + gross_price
        above = smooth + price * side(weight, True) + turnover_price * side(traded, True)
        below = smooth + price * side(weight, False) + turnover_price * side(traded, False)
        above = min(above, 0.0) if weight < problem.upper[j] else 0.0
        below = max(below, 0.0) if weight > problem.lower[j] else 0.0
        slopes[j] = above if -above > below else below
