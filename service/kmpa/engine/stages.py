"""The solver's stages in order, compiled: scale, iterate, cross over, finish, certify."""

import numpy as np

from kmpa.engine.active_set import ActiveSet, allocate_active_set
from kmpa.engine.certificate import certify, judge
from kmpa.engine.crossover import count_moving, cross_over, measures_turnover, thin_out
from kmpa.engine.finish import Verdict, finish
from kmpa.engine.iteration import Iterate, allocate_iterate, iterate
from kmpa.engine.jit import in_place, kernel, stopped
from kmpa.engine.problem import Outcome, Problem, unpack
from kmpa.engine.scaling import Scaled, allocate_scaled, scale, unscale_multipliers
from kmpa.engine.vectors import assign, clear, total
from kmpa.schema import Flags, Floats, Indices

SUMMARY_SIZE = 10
_MOST_ROUNDS = 40


@kernel
def solve_windows(
    returns: Floats,
    windows: Indices,
    by_asset: Floats,
    by_row: Floats,
    return_reward: float,
    turnover_penalty: float,
    effort: Indices,
    warm: bool,
    answers: Floats,
    stop_flag: Flags,
) -> None:
    """Solve each window, a (first row, end row) of `returns`, starting from the one before.

    A row of `answers` gets the weights, the multipliers and the summary. If `warm`, its first row
    holds weights to start from.
    """
    problem = unpack(by_asset, by_row, return_reward, turnover_penalty)
    assets, rows, periods = returns.shape[1], len(problem.row_lower), 1
    for k in range(len(windows)):
        periods = max(periods, min(windows[k, 1], len(returns)) - windows[k, 0])
    space = allocate_scaled(periods, assets, rows)
    kmpa_space = allocate_iterate(periods, assets, rows)
    state = allocate_active_set(problem, periods)
    assign(state.value, 1.0, answers[0, :assets])
    clear(state.multipliers)

    for k in range(len(windows)):
        window = returns[windows[k, 0] : windows[k, 1]]
        weights, multipliers = answers[k, :assets], answers[k, assets : assets + rows]
        summary = answers[k, assets + rows :]
        scaled = scale(window, problem, space)
        outcome, iterations, pivots = Outcome.FAILED, 0, 0
        if _bounds_cross(problem):
            outcome = Outcome.INFEASIBLE
        elif np.isfinite(total(scaled.means)):
            steps, room = effort[0], effort[1]
            keep = _start(problem, state, warm) + effort[3]
            room += keep
            doubt = Verdict.SETTLED
            for round_ in range(_MOST_ROUNDS):
                verdict, more = _run_round(
                    problem, scaled, kmpa_space, state, steps, keep, room, round_, stop_flag
                )
                iterations, pivots, steps = iterations + steps, pivots + more, 0
                if stopped(stop_flag):
                    return
                if verdict == Verdict.CROWDED and room < assets:
                    steps, keep, room = effort[2], len(state.upper) * effort[4] // 100, assets
                    continue
                assign(weights, 1.0, state.value[:assets])
                unscale_multipliers(scaled, state.multipliers, multipliers)
                certificate = certify(window, problem, weights, multipliers)
                for i, figure in enumerate(certificate):
                    summary[1 + i] = figure
                outcome = judge(certificate)
                if outcome == Outcome.OPTIMAL:
                    break
                if verdict == doubt == Verdict.NO_REPAIR:
                    outcome = Outcome.INFEASIBLE
                    break
                if verdict == doubt == Verdict.NO_FLOOR and return_reward != 0.0:
                    outcome = Outcome.UNBOUNDED
                    break
                doubt = verdict
        summary[0], summary[8], summary[9] = outcome.value, iterations, pivots
        warm = outcome == Outcome.OPTIMAL


@in_place
def _run_round(
    problem: Problem,
    scaled: Scaled,
    kmpa_space: Iterate,
    state: ActiveSet,
    steps: int,
    keep: int,
    room: int,
    round_: int,
    stop_flag: Flags,
) -> tuple[Verdict, int]:
    weights = state.value[: len(problem.l1)]
    if steps > 0:
        iterate(problem, scaled, kmpa_space, weights, state.multipliers, steps, stop_flag)
        thin_out(problem, weights, keep, state.scratch)
    count = cross_over(problem, scaled, state, stop_flag)
    return finish(problem, scaled, state, count, room, 500 + 4 * len(state.value), stop_flag)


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
    """Set the first iterate. Return how many weights it expects to be free."""
    weights = state.value[: len(problem.l1)]
    if warm:
        return count_moving(problem, weights)
    clear(state.multipliers)
    for j in range(len(weights)):
        weights[j] = problem.anchor[j] if measures_turnover(problem) else 1.0 / len(weights)
    return 0
