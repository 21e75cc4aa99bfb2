"""Many windows in one call to the engine."""

import numpy as np

from kmpa.data.table import Table
from kmpa.engine.problem import Model, Outcome
from kmpa.engine.solver import solve_rolling
from kmpa.job import Job
from kmpa.schema import Indices
from kmpa.strategies.base import Plan
from kmpa.strategies.mean_variance import cautions
from kmpa.strategies.mean_variance.family import MeanVariance


def plan_all(
    strategy: MeanVariance, model: Model, table: Table, periods: Indices, job: Job
) -> Plan:
    """Plan each period whose optimum is certified and within `max_assets`. Leave the rest."""
    window = min(strategy.window or strategy.default_window, len(table.returns))
    rolling = solve_rolling(table.returns, model, periods, window, job)
    planned = rolling.outcomes == Outcome.OPTIMAL.value
    if (cap := strategy.constraints.max_assets) is not None:
        planned &= np.count_nonzero(rolling.weights, axis=1) <= cap

    notices = [(notice, planned) for notice in cautions.monthly_defaults(strategy, table)]
    notices += cautions.still_assets_in_plan(table, periods, window, planned)
    gross, best = rolling.gross_exposures, rolling.best_means
    if (forced := planned & (gross > cautions.UNLEVERED) & (model.min_return > best)).any():
        notices.append((cautions.shorts_needed(model.min_return, best[forced.argmax()]), forced))
    if (levered := planned & (gross > cautions.HIGH_LEVERAGE)).any():
        notices.append((cautions.high_leverage(gross[levered.argmax()]), levered))
    return Plan(rolling.weights, {"optimal": planned}, notices if planned.any() else [])
