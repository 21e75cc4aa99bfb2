"""The solver's stages in order, compiled: scale, iterate, cross over, finish, certify."""

import math

from kmpa.engine.active_set import ActiveSet, allocate_active_set
from kmpa.engine.certificate import certify, judge
from kmpa.engine.crossover import count_moving, cross_over, measures_turnover, thin_out
from kmpa.engine.finish import Verdict, finish
from kmpa.engine.iteration import Iterate, allocate_iterate, iterate
from kmpa.engine.jit import in_place, inlined, kernel, stopped
from kmpa.engine.problem import Outcome, Problem, unpack
from kmpa.engine.scaling import Scaled, allocate_scaled, scale, unscale_multipliers
from kmpa.engine.vectors import assign, clear, largest, total
from kmpa.schema import Flags, Floats, Indices

SUMMARY_SIZE = 10  # The fields of a Solution that follow its two arrays.

# The split between KMPA and the finish, as measured by benchmarks/stages.py. Most optima are
# sparse, and one step ranks the assets well enough. Once many weights turn out to be free, a longer
# run finds them sooner than pivots would.
FIRST_STEPS = 1
CROWD = 64
_STEPS_IN_A_CROWD = 60

_MOST_ROUNDS = 40
_WILDEST_START = 100.0  # Larger weights would leave their rounding errors in the answer.


@kernel
def solve_windows(
    returns: Floats,
    windows: Indices,
    by_asset: Floats,
    by_row: Floats,
    return_reward: float,
    turnover_penalty: float,
    first_steps: int,
    crowd: int,
    warm: bool,
    answers: Floats,
    stop_flag: Flags,
) -> None:
    """Solve each window, a (first row, end row) of `returns`, starting from the one before.

    A row of `answers` gets the weights, the multipliers and the summary. If `warm`, the first row
    comes holding weights to start from.
    """
    problem = unpack(by_asset, by_row, return_reward, turnover_penalty)
    assets, rows, periods = len(problem.l1), len(problem.row_lower), 0
    for k in range(len(windows)):
        periods = max(periods, len(returns[windows[k, 0] : windows[k, 1]]))
    space = allocate_scaled(periods, assets, rows)
    kmpa = allocate_iterate(periods, assets, rows)
    state = allocate_active_set(problem, periods)
    assign(state.value, 1.0, answers[0, :assets])
    clear(state.multipliers)

    for k in range(len(windows)):
        if stopped(stop_flag):
            return
        window = returns[windows[k, 0] : windows[k, 1]]
        scaled = scale(window, problem, space)
        if _bounds_cross(problem):
            outcome = Outcome.INFEASIBLE
        elif not math.isfinite(total(scaled.means)):
            outcome = Outcome.FAILED
        else:
            support = _start(problem, state, warm)
            effort = (first_steps, support, support + crowd)
            outcome = _solve(window, problem, scaled, kmpa, state, effort, answers[k], stop_flag)
        answers[k, -SUMMARY_SIZE] = outcome.value
        warm = outcome == Outcome.OPTIMAL


@inlined
def _solve(
    returns: Floats,
    problem: Problem,
    scaled: Scaled,
    kmpa: Iterate,
    state: ActiveSet,
    effort: tuple[int, int, int],
    answer: Floats,
    stop_flag: Flags,
) -> Outcome:
    """Go round the stages until the certificate holds. Each round factors afresh.

    `effort` is the steps of KMPA, the weights that cross over, and the room for free variables.
    """
    steps, support, room = effort
    assets = len(problem.l1)
    weights, multipliers = state.value[:assets], answer[assets:-SUMMARY_SIZE]
    outcome, last_verdict = Outcome.FAILED, Verdict.SETTLED
    for _ in range(_MOST_ROUNDS):
        if steps > 0:
            iterate(problem, scaled, kmpa, weights, state.multipliers, steps, stop_flag)
        if support < assets:
            thin_out(problem, weights, support, state.scratch)
        count = cross_over(problem, scaled, state, stop_flag)
        verdict, pivots = finish(problem, scaled, state, count, room, stop_flag)
        answer[-2] += steps
        answer[-1] += pivots
        if verdict == Verdict.CROWDED and room < assets:
            steps, support, room = _STEPS_IN_A_CROWD, len(state.upper), assets
            continue
        steps, support = 0, assets

        assign(answer, 1.0, weights)
        unscale_multipliers(scaled, state.multipliers, multipliers)
        certificate = certify(returns, problem, answer[:assets], multipliers)
        for i, figure in enumerate(certificate):
            answer[1 - SUMMARY_SIZE + i] = figure
        outcome = judge(certificate)
        if outcome == Outcome.OPTIMAL or stopped(stop_flag):
            break
        # Bad news counts when fresh factors repeat it.
        if verdict == last_verdict == Verdict.NO_REPAIR:
            outcome = Outcome.INFEASIBLE
            break
        if verdict == last_verdict == Verdict.NO_FLOOR and problem.return_reward != 0.0:
            outcome = Outcome.UNBOUNDED
            break
        last_verdict = verdict
    return outcome


@in_place
def _bounds_cross(problem: Problem) -> bool:
    crossed = False
    for j in range(len(problem.lower)):
        crossed |= problem.lower[j] > problem.upper[j]
    for i in range(len(problem.row_lower)):
        crossed |= problem.row_lower[i] > problem.row_upper[i]
    return crossed


@in_place
def _start(problem: Problem, state: ActiveSet, warm: bool) -> int:
    """Set the first iterate. Return how many weights should cross over: one more than are free."""
    weights = state.value[: len(problem.l1)]
    if warm and largest(weights) <= _WILDEST_START:
        return count_moving(problem, weights) + 1
    clear(state.multipliers)
    trading = measures_turnover(problem)
    for j in range(len(weights)):
        weights[j] = problem.anchor[j] if trading else 1.0 / len(weights)
    return 1
