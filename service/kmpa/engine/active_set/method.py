"""The method's stages in order: some steps of KMPA, a crossover, and the exact finish."""

from kmpa.engine.active_set.crossover import count_moving, cross_over, thin_out
from kmpa.engine.active_set.finish import Verdict, finish
from kmpa.engine.active_set.state import allocate_active_set
from kmpa.engine.form import Form, measures_turnover
from kmpa.engine.jit import inlined, stopped
from kmpa.engine.kmpa.scaled import allocate_iterate, iterate
from kmpa.engine.problem import Outcome
from kmpa.engine.vectors import assign, clear, largest
from kmpa.schema import Flags, Floats

_LONG_RUN = 60  # Steps of KMPA.
_MOST_ROUNDS = 12
_WILDEST_START = 100.0  # Larger weights would leave their rounding errors in the answer.


@inlined
def solve_by_active_set(
    form: Form,
    weights: Floats,
    multipliers: Floats,
    steps: int,
    room: int,
    stop_flag: Flags,
) -> tuple[Outcome, int, int]:
    """Move the weights and multipliers to the form's optimum. Also return the steps and pivots.

    KMPA takes so many `steps` first. With none, the weights are taken up just as they are. Once
    `room` more variables are free than at the start, it takes a long run. Rounds factor afresh.
    """
    assets = len(weights)
    state, space = allocate_active_set(form), allocate_iterate(form)
    support = assets
    if steps > 0:
        support = _start(form, weights, multipliers)
    assign(state.value, 1.0, weights)
    assign(state.multipliers, 1.0, multipliers)
    room += support
    outcome, last_verdict, all_steps, all_pivots = Outcome.FAILED, Verdict.SETTLED, 0, 0
    for _ in range(_MOST_ROUNDS):
        if steps > 0:
            iterate(form, space, state.value[:assets], state.multipliers, steps, stop_flag)
        if support < assets:
            thin_out(form, state.value[:assets], support, state.scratch)
        count = cross_over(form, state, stop_flag)
        verdict, pivots = finish(form, state, count, room, stop_flag)
        all_steps, all_pivots = all_steps + steps, all_pivots + pivots
        if verdict == Verdict.OUT_OF_ROOM and room < assets:
            steps, support, room = _LONG_RUN, len(state.upper), assets
            continue
        steps, support = 0, assets
        if verdict == Verdict.SETTLED:
            outcome = Outcome.OPTIMAL
        elif verdict == last_verdict == Verdict.INFEASIBLE:  # It counts if fresh factors repeat it.
            outcome = Outcome.INFEASIBLE
        elif verdict == last_verdict == Verdict.UNBOUNDED and largest(form.linear) > 0.0:
            outcome = Outcome.UNBOUNDED
        if outcome != Outcome.FAILED or stopped(stop_flag):
            break
        last_verdict = verdict
    assign(weights, 1.0, state.value[:assets])
    assign(multipliers, 1.0, state.multipliers)
    return outcome, all_steps, all_pivots


@inlined
def _start(form: Form, weights: Floats, multipliers: Floats) -> int:
    """Set the first iterate. Return how many weights should cross over: one more than are free."""
    if largest(weights) <= _WILDEST_START:  # NaN, a cold start, is not.
        return count_moving(form, weights) + 1
    clear(multipliers)
    trading = measures_turnover(form)
    for j in range(len(weights)):
        weights[j] = form.anchor[j] if trading else 1.0 / len(weights)
    return 1
