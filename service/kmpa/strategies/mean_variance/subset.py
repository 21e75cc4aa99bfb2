"""The model on some of its assets, and what each of the others would add."""

import numpy as np

from kmpa.engine.problem import Model, Outcome, Solution
from kmpa.engine.solver import solve
from kmpa.job import Job
from kmpa.schema import Floats, Indices


def solve_among(window: Floats, model: Model, assets: Indices, job: Job) -> Solution:
    """Solve with every other asset at 0, which its bounds must allow. Selling those is turnover."""

    def theirs(values: float | Floats) -> float | Floats:
        return values[assets] if isinstance(values, np.ndarray) else values

    sold = 0.0
    if isinstance(model.anchor, np.ndarray):
        sold = float(np.abs(np.delete(model.anchor, assets)).sum())
    narrow = Model(
        l1=theirs(model.l1),
        ridge=theirs(model.ridge),
        return_reward=model.return_reward,
        min_return=model.min_return,
        max_return=model.max_return,
        lower=theirs(model.lower),
        upper=theirs(model.upper),
        rows=None if model.rows is None else model.rows.take(assets, axis=1),
        row_lower=model.row_lower,
        row_upper=model.row_upper,
        max_gross=model.max_gross,
        anchor=theirs(model.anchor),
        turnover_penalty=model.turnover_penalty,
        max_turnover=model.max_turnover - sold,
    )
    solution = solve(window.take(assets, axis=1), narrow, None, job)
    weights = np.zeros(window.shape[1])
    if solution.outcome in (Outcome.OPTIMAL, Outcome.FEASIBLE):
        weights[assets] = solution.weights
    objective = solution.objective + model.turnover_penalty * sold
    return solution._replace(weights=weights, objective=objective)


def gains_from_adding(window: Floats, model: Model, solution: Solution) -> Floats:
    """For an asset not held, how fast the Lagrangian falls as it is bought, or else shorted."""
    means = window.mean(axis=0)
    centred = window - means
    budget, level, gross, turnover = solution.multipliers[:4]
    slopes = 2 / len(window) * (centred @ solution.weights) @ centred
    slopes += budget + (level - model.return_reward) * means
    if model.rows is not None:
        slopes += solution.multipliers[4:] @ model.rows
    trading = model.turnover_penalty + turnover
    gains = np.zeros(len(means))
    for direction, limit in ((1.0, model.upper), (-1.0, model.lower)):
        # A step back towards the current weight saves turnover. Any other step adds to it.
        added_turnover = np.where(direction * model.anchor > 0, -1.0, 1.0)
        gain = -(direction * slopes + model.l1 + gross + trading * added_turnover)
        gains = np.maximum(gains, np.where(direction * limit > 0, gain, 0.0))
    return gains
