"""A strategy's objective and mandate as arrays. With a window's moments they make a problem."""

import numpy as np

from kmpa.engine.problem import RETURN, TURNOVER, Moments, Objective, Problem
from kmpa.mandates.mandate import Mandate
from kmpa.schema import Floats, Indices
from kmpa.strategies.mean_variance.settings import MeanVariance


class Model:
    """It never changes, so threads may share it."""

    def __init__(self, strategy: MeanVariance, assets: tuple[str, ...]) -> None:
        self.strategy = strategy
        self.goal = goal = strategy.goal()
        self.mandate = Mandate(strategy.constraints, assets)
        self._cash = np.zeros(len(assets))
        objective = Objective.of(len(assets), goal.l1, return_weight=goal.return_weight)
        limits = self.mandate.limits.with_band(RETURN, goal.min_return, goal.max_return)
        self._first_purchase = objective, limits
        self._rebalance = None
        if strategy.minds_turnover:
            penalty = float(strategy.turnover_penalty)
            self._first_purchase = objective, limits.with_band(TURNOVER)
            self._rebalance = objective._replace(turnover_penalty=penalty), limits

    def problem(
        self, moments: Moments, current: Floats | None = None, eligible: Indices | None = None
    ) -> Problem:
        """Turnover counts once something is held. Assets that are not eligible are held at 0."""
        if current is None or self._rebalance is None:
            (objective, limits), current = self._first_purchase, self._cash
        else:
            objective, limits = self._rebalance
        if eligible is not None:
            limits = limits.only(eligible)
        return Problem(moments, objective, limits, current)
