"""RPRT: step from the previous weights toward a forecast f of the next price relatives.

γ = θx/(θx + f),    f = γ + (1 − γ)f/x,    e = f − mean f
w = proj(w_prev + max(0, ε − fᵀw_prev)·m∘e/‖e‖²),    m = mean of the last closes / last close
"""

from typing import Literal

import numpy as np

from kmpa.data.table import Table
from kmpa.data.time.units import Periods
from kmpa.job import Job
from kmpa.schema import Floats
from kmpa.strategies.decision import Allocator
from kmpa.strategies.rule import NotNegative, Positive, Rule, RuleAllocator
from kmpa.strategies.short_term.signals import log_closes, project_on_simplex
from kmpa.strategies.situation import Situation


class Rprt(Rule):
    """Reweighted price relative tracking: follows a running forecast of each asset's rebound."""

    source = "Lai, Yang, Fang and Wu (2020), Reweighted Price Relative Tracking"
    default_window = 5
    replays_history = True

    name: Literal["rprt"] = "rprt"
    """Which strategy."""
    min_history: Periods = 1
    """How many periods a backtest holds in equal weights before the strategy takes over."""
    epsilon: NotNegative = 50.0
    """ε, the price relative that a step aims for. A higher one takes longer steps."""
    theta: Positive = 0.8
    """θ, how fast the forecast forgets (no unit)."""

    def allocator(self, table: Table, job: Job) -> Allocator:
        return _RprtAllocator(self, table, job)


class _RprtAllocator(RuleAllocator[Rprt]):
    divides_by_prices = True

    def __init__(self, rule: Rprt, table: Table, job: Job) -> None:
        super().__init__(rule, table, job)
        self._forecast = np.ones(len(table.assets))
        self._periods_seen = 0

    def choose(self, situation: Situation) -> Floats:
        self._catch_up(situation.history)
        forecast, previous = situation.select(self._forecast), self.previous_weights(situation)
        if forecast.min() == forecast.max():
            return previous
        edge = forecast - forecast.mean()
        step = max(0.0, self.rule.epsilon - forecast @ previous) / (edge @ edge)
        return project_on_simplex(previous + step * self._reweighting(situation) * edge)

    def _catch_up(self, history: Floats) -> None:
        """Every period moves the forecast, whether or not it ends in a rebalance."""
        for returns in history[self._periods_seen :]:
            self.job.check()
            relatives, forecast = 1 + returns, self._forecast
            gamma = self.rule.theta * relatives / (self.rule.theta * relatives + forecast)
            moved = gamma + (1 - gamma) * forecast / relatives
            self._forecast = np.where(relatives > 0, moved, forecast)  # Not on a gap or a zero.
        self._periods_seen = len(history)

    def _reweighting(self, situation: Situation) -> Floats:
        if len(situation.history) <= self.window:
            return 1 + situation.window[-1, :]
        mean_close: Floats = np.exp(log_closes(situation.window, self.window)).mean(axis=0)
        return mean_close
