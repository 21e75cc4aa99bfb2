"""One decision of a mean-variance strategy: state the model, solve it, and say what happened."""

from dataclasses import replace

import numpy as np

from kmpa.data.table import Table
from kmpa.engine.problem import Model, Outcome, Solution
from kmpa.engine.solver import solve
from kmpa.errors import InfeasibleError, KmpaError, NumericalFailureError, UnboundedError
from kmpa.job import Job
from kmpa.schema import Floats, Indices, Notice, assembled
from kmpa.strategies.base import Allocator, Decision, Plan, Situation, SolverReport
from kmpa.strategies.mean_variance import cautions, reach
from kmpa.strategies.mean_variance.cardinality import Search
from kmpa.strategies.mean_variance.family import MeanVariance
from kmpa.strategies.mean_variance.mandate import (
    cap_or_infinity,
    limits_only,
    obeys,
    pinned,
    standing_model,
)
from kmpa.strategies.mean_variance.refusal import Refusal
from kmpa.strategies.mean_variance.rolling import plan_all

OPTIMAL = int(Outcome.OPTIMAL)  # Looking up an enum's member is slow for the hottest path.


class MeanVarianceAllocator(Allocator):
    def __init__(self, strategy: MeanVariance, table: Table, job: Job) -> None:
        self._strategy = strategy
        self._table = table
        self._job = job
        self._model = standing_model(strategy.goal(), strategy.constraints, table.assets)
        self._standing_notices = cautions.monthly_defaults(strategy, table)
        # With no ℓ¹ term, optima can tie without bound, and a chain of warm starts would drift
        # along them to ruinous leverage.
        self._starts_warm = self._model.l1 != 0
        self._previous: Floats | None = None
        self._has_refused = False

    def decide(self, situation: Situation) -> Decision:
        window, model = self._problem(situation)
        solution, notices = solve(window, model, self._previous, self._job), self._standing_notices
        if solution.outcome != OPTIMAL or self._strategy.constraints.max_assets:
            model, solution, changes = self._amended(window, model, solution, situation.eligible)
            notices += changes
        self._previous = solution.weights if self._starts_warm else None
        solution, ties = self._break_ties(window, model, solution, situation.eligible)
        assets, eligible = self._table.assets, situation.eligible
        notices += ties + cautions.about(solution, self._model, situation.window, assets, eligible)
        return decision_of(solution, notices)

    def warm_up(self, situation: Situation) -> Decision:
        """The portfolio nearest to equal weights that obeys the mandate."""
        equal = super().warm_up(situation)
        # With 1ᵀw = 1, ‖w‖² is ‖w − 1/N‖² plus a constant.
        model = limits_only(self._model_in(situation), ridge=1.0)
        cap = self._strategy.constraints.max_assets
        if obeys(equal.weights, model) and (cap is None or situation.window.shape[1] <= cap):
            return equal
        riskless = np.zeros((1, len(equal.weights)))
        solution = solve(riskless, model, equal.weights, self._job)
        _, solution, _ = self._amended(riskless, model, solution, situation.eligible)
        return Decision(solution.weights, equal.solver)

    def plan(self, periods: Indices) -> Plan | None:
        if self._strategy.minds_turnover or not self._starts_warm:
            return None
        return plan_all(self._strategy, self._model, self._table, periods, self._job)

    def attainable_return(self, situation: Situation) -> tuple[float, float]:
        """The range of expected returns that the mandate allows, `max_assets` aside."""
        window, model = self._problem(situation)
        return reach.attainable(reach.means_of(window), model, self._job)

    def least_risky_return(self, situation: Situation) -> float:
        """The expected return of the optimum when no return is asked for."""
        window, model = self._problem(situation)
        model = replace(model, min_return=-np.inf, max_return=np.inf)
        solution = solve(window, model, None, self._job)
        model, solution, _ = self._amended(window, model, solution, situation.eligible)
        return self._break_ties(window, model, solution, situation.eligible)[0].expected_return

    def _problem(self, situation: Situation) -> tuple[Floats, Model]:
        """The window and the model over all assets. Those left out are held at 0."""
        window = situation.window
        if situation.eligible is not None:
            window = np.zeros((len(window), len(self._table.assets)))
            window[:, situation.eligible] = situation.window
        return window, self._model_in(situation)

    def _model_in(self, situation: Situation) -> Model:
        model = self._model
        if situation.current is not None and self._strategy.minds_turnover:
            model = replace(
                model,
                anchor=situation.current,
                turnover_penalty=self._strategy.turnover_penalty,
                max_turnover=cap_or_infinity(self._strategy.constraints.max_turnover),
            )
        if situation.eligible is not None:
            model = pinned(model, situation.eligible, len(self._table.assets))
        return model

    def _break_ties(
        self, window: Floats, model: Model, solution: Solution, eligible: Indices | None
    ) -> tuple[Solution, tuple[Notice, ...]]:
        """A strategy may prefer another of the model's optima."""
        return solution, ()

    def _amended(
        self, window: Floats, model: Model, solution: Solution, eligible: Indices | None
    ) -> tuple[Model, Solution, tuple[Notice, ...]]:
        """Relax the return level and cap the assets as the settings ask, or else refuse."""
        asked, relax = model, self._strategy.if_unreachable == "relax"
        if solution.outcome == Outcome.INFEASIBLE:
            means = reach.means_of(window)
            level = reach.nearest_level(means, model, self._job) if relax else None
            if level is None:
                raise self._refusal(means, model, eligible)
            model = reach.at_level(model, level)
            solution = solve(window, model, self._previous, self._job)
        _require_weights(solution)
        notices: tuple[Notice, ...] = ()
        cap = self._strategy.constraints.max_assets
        if cap is not None and (held := int(np.count_nonzero(solution.weights))) > cap:
            model, solution = Search(window, model, cap, self._job).run(solution, relax)
            notices += (cautions.assets_capped(cap, held),)
        elif solution.outcome != OPTIMAL:
            notices += (cautions.NOT_CERTIFIED,)
        if model is not asked:
            notices += (cautions.level_relaxed(self._strategy, model.min_return),)
        return model, solution, notices

    def _refusal(self, means: Floats, model: Model, eligible: Indices | None) -> KmpaError:
        # An explanation takes many solves, and a backtest shows only the first.
        if self._has_refused:
            return InfeasibleError("No portfolio meets the constraints.")
        self._has_refused = True
        assets = self._table.assets
        return Refusal(self._strategy, assets, means, model, eligible, self._job).error()


def _require_weights(solution: Solution) -> None:
    if solution.outcome == Outcome.UNBOUNDED:
        raise UnboundedError(
            "No portfolio is best: a long-short position with no variance in the window earns "
            "more than it is charged, however large it grows. Raise kappa or tau, or set "
            "constraints.max_gross_exposure."
        )
    if solution.outcome not in (Outcome.OPTIMAL, Outcome.FEASIBLE):
        raise NumericalFailureError(reach.NUMERICAL_FAILURE)


def decision_of(solution: Solution, notices: tuple[Notice, ...]) -> Decision:
    certified = solution.outcome == OPTIMAL
    fields = {
        "status": "optimal" if certified else "feasible",
        "objective": solution.objective,
        "iterations": solution.iterations,
        "pivots": solution.pivots,
        "constraint_violation": solution.constraint_violation,
        "optimality_residual": solution.optimality_residual if certified else None,
    }
    figures = (solution.expected_return, solution.variance, solution.gross_exposure)
    return Decision(solution.weights, assembled(SolverReport, fields), notices, figures)
