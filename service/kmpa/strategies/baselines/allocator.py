"""One decision of a baseline. Its estimates, mandate, refusals and warm-up are the general
model's. Only the choice of weights is its own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from kmpa.data.supplied import RiskModel
from kmpa.data.table import Table
from kmpa.engine.certificate import MAX_VIOLATION, assess
from kmpa.engine.problem import Outcome
from kmpa.errors import NumericalFailureError
from kmpa.estimates.estimator import Estimate
from kmpa.estimates.left_out import flags_of
from kmpa.job import Job
from kmpa.mandates.feasible_range import NUMERICAL_FAILURE
from kmpa.schema import Flags, Floats, Notice
from kmpa.strategies.baselines.choice import Choice, Inputs
from kmpa.strategies.decision import Decision
from kmpa.strategies.mean_variance.allocators.allocator import MeanVarianceAllocator
from kmpa.strategies.mean_variance.allocators.model import Model
from kmpa.strategies.situation import Situation
from kmpa.wording import listed

_ROUNDING = 1e-14  # A change in a return, or a volatility, that is only rounding.


class BaselineAllocator(MeanVarianceAllocator):
    def __init__(
        self, model: Model, table: Table, job: Job, choose: Callable[[Inputs, Job], Choice]
    ) -> None:
        super().__init__(model, replace(table, forecasts=None), job)  # They are for the others.
        self._choose = choose

    def decide_on(self, situation: Situation, estimate: Estimate) -> Decision:
        self.warm_up(situation)  # If the mandate allows no portfolio, this says why.
        problem, window = self._problem(situation, estimate), situation.window_of_all()
        is_constant = self._constant_assets(window, estimate)
        choice = self._choose(Inputs(problem, window, is_constant), self._job)

        no_prices = np.zeros(len(problem.limits.row_lower))
        solution = assess(problem, choice.weights, no_prices)._replace(outcome=Outcome.FEASIBLE)
        if not solution.constraint_violation <= MAX_VIOLATION * max(1, solution.gross_exposure):
            raise NumericalFailureError(NUMERICAL_FAILURE)
        choice.solver.constraint_violation = solution.constraint_violation
        if choice.prices is not None:
            rows, bounds = choice.prices
            solution = solution._replace(
                outcome=Outcome.OPTIMAL, multipliers=rows, bound_prices=bounds
            )
        return Decision(
            choice.weights,
            choice.solver,
            estimate.notices + self._about(is_constant, choice.weights) + choice.notices,
            partial(self._model.explain, problem, solution, estimate.has_means),
            self._model.mandate,
        )

    def _constant_assets(self, window: Floats, estimate: Estimate) -> Flags:
        """By the window if it gave the risk, since shrinkage would lend a stale price some."""
        moments = estimate.moments
        is_constant: Flags = RiskModel(moments.factor, moments.diagonal).variances() <= _ROUNDING**2
        if self._table.risk_model is None:
            is_constant |= np.ptp(window, axis=0) <= _ROUNDING
        return is_constant & flags_of(estimate.eligible, len(is_constant))

    def _about(self, is_constant: Flags, weights: Floats) -> tuple[Notice, ...]:
        if not is_constant.any():
            return ()
        names = listed([self._table.assets[at] for at in np.flatnonzero(is_constant)])
        held = 100 * float(weights[is_constant].sum())
        message = (
            f"The return of {names} never changes, so there is no risk to weigh there, and "
            f"{held:.4g}% is held. If that is cash, set its min_weight or max_weight. If the price "
            "is stale, send null for a missing value."
        )
        return (Notice(code="constant_asset", message=message),)
