"""One decision of a mean-variance strategy: state the problem, solve it, and say what happened."""

from functools import partial
from typing import Any

import numpy as np

from kmpa.data.table import Table
from kmpa.engine.problem import RETURN, Moments, Outcome, Problem, Solution
from kmpa.engine.solver import solve
from kmpa.errors import InfeasibleError, KmpaError, NumericalFailureError, UnboundedError
from kmpa.estimates.window import sample_moments
from kmpa.job import Job
from kmpa.mandates.feasible_range import (
    NUMERICAL_FAILURE,
    feasible_range,
    nearest_level,
    tied_means,
)
from kmpa.mandates.refusal import Refusal
from kmpa.schema import Floats, Indices, Notice
from kmpa.strategies.base import Allocator, Decision, Plan, Policy, Situation, SolverReport
from kmpa.strategies.mean_variance.allocators import warnings
from kmpa.strategies.mean_variance.allocators.local_search import LocalSearch
from kmpa.strategies.mean_variance.allocators.model import Model
from kmpa.strategies.mean_variance.allocators.rolling import plan_all
from kmpa.strategies.mean_variance.settings import MeanVariance


class MeanVarianceAllocator(Allocator):
    def __init__(self, model: Model, table: Table, job: Job) -> None:
        self._model = model
        self._strategy = model.strategy
        self._table = table
        self._job = job
        self._standing_notices = warnings.monthly_defaults(model.strategy, table)
        # With no ℓ¹ term, optima can tie without bound, and a chain of warm starts would drift
        # along them to ruinous leverage.
        self._starts_warm = model.goal.l1 != 0
        self._previous: Floats | None = None
        self._has_refused = False

    @classmethod
    def policy(cls, strategy: MeanVariance, assets: tuple[str, ...], **settings: Any) -> Policy:
        """`settings` are the further arguments of a subclass."""
        model = Model(strategy, assets)
        return Policy(model.mandate, partial(cls, model, **settings))

    def decide(self, situation: Situation) -> Decision:
        problem = self._problem(situation)
        solution, notices = self._solve(problem, self._previous, situation)
        means, floor = problem.moments.means, self._model.goal.min_return
        notices += warnings.about(solution, means, floor, situation, self._table.assets)
        return _decision_of(solution, self._standing_notices + notices)

    def warm_up(self, situation: Situation) -> Decision:
        """The portfolio nearest to equal weights that obeys the mandate."""
        equal = super().warm_up(situation)
        if not self._model.mandate.breaches(equal.weights, situation.current):
            return equal
        moments = Moments.riskless(np.zeros(len(equal.weights)))
        problem = self._model.problem(moments, situation.current, situation.eligible)
        problem = problem.at_return().seeking(ridge=1.0)  # ‖w‖² is ‖w − 1/N‖² plus a constant.
        solution = solve(problem, equal.weights, self._job)
        _, solution, _ = self._amended(problem, solution, situation.eligible)
        return Decision(solution.weights, equal.solver)

    def plan(self, periods: Indices) -> Plan | None:
        if self._strategy.minds_turnover or not self._starts_warm:
            return None
        return plan_all(self._model, self._table, periods, self._job)

    def attainable_return(self, situation: Situation) -> tuple[float, float]:
        """The range of expected returns that the mandate allows, `max_assets` aside."""
        problem = self._problem(situation)
        return feasible_range(tied_means(problem.moments), problem, self._job)

    def least_risky_return(self, situation: Situation) -> float:
        """The expected return of the optimum when no return is asked for."""
        return self._solve(self._problem(situation).at_return(), None, situation)[0].expected_return

    def _problem(self, situation: Situation) -> Problem:
        moments = sample_moments(situation.window_of_all())
        return self._model.problem(moments, situation.current, situation.eligible)

    def _solve(
        self, problem: Problem, start: Floats | None, situation: Situation
    ) -> tuple[Solution, tuple[Notice, ...]]:
        solution = solve(problem, start, self._job)
        problem, solution, changes = self._amended(problem, solution, situation.eligible)
        self._previous = solution.weights if self._starts_warm else None
        solution, ties = self._break_ties(problem, solution, situation)
        return solution, changes + ties

    def _break_ties(
        self, problem: Problem, solution: Solution, situation: Situation
    ) -> tuple[Solution, tuple[Notice, ...]]:
        """A strategy may prefer another of the problem's optima."""
        return solution, ()

    def _amended(
        self, problem: Problem, solution: Solution, eligible: Indices | None
    ) -> tuple[Problem, Solution, tuple[Notice, ...]]:
        """Relax the return level and cap the assets as the settings ask, or else refuse."""
        cap = self._model.mandate.max_assets
        if solution.outcome == Outcome.OPTIMAL and cap is None:
            return problem, solution, ()
        asked, relax = problem, self._strategy.if_unreachable == "relax"
        if solution.outcome == Outcome.INFEASIBLE:
            level = nearest_level(problem, self._job) if relax else None
            if level is None:
                raise self._refusal(problem, eligible)
            problem = problem.at_return(level, level)
            solution = solve(problem, self._previous, self._job)
        _require_weights(solution)
        notices: tuple[Notice, ...] = ()
        if cap is not None and (held := int(np.count_nonzero(solution.weights))) > cap:
            problem, solution = LocalSearch(problem, cap, self._job).run(solution, relax)
            notices += (warnings.assets_capped(cap, held),)
        elif solution.outcome != Outcome.OPTIMAL:
            notices += (warnings.NOT_CERTIFIED,)
        if problem is not asked:
            notices += (warnings.level_relaxed(self._strategy, problem.limits.band(RETURN)[0]),)
        return problem, solution, notices

    def _refusal(self, problem: Problem, eligible: Indices | None) -> KmpaError:
        # An explanation takes many solves, and a backtest shows only the first.
        if self._has_refused:
            return InfeasibleError("No portfolio meets the constraints.")
        self._has_refused = True
        fields = self._strategy.return_fields
        return Refusal(self._model.mandate, problem, fields, eligible, self._job).error()


def _require_weights(solution: Solution) -> None:
    if solution.outcome == Outcome.UNBOUNDED:
        raise UnboundedError(
            "No portfolio is best: a long-short position with no variance in the window earns "
            "more than it is charged, however large it grows. Raise kappa or tau, or set "
            "constraints.max_gross_exposure."
        )
    if not solution.has_weights:
        raise NumericalFailureError(NUMERICAL_FAILURE)


def _decision_of(solution: Solution, notices: tuple[Notice, ...]) -> Decision:
    certified = solution.outcome == Outcome.OPTIMAL
    report = SolverReport(
        status="optimal" if certified else "feasible",
        objective=solution.objective,
        iterations=solution.iterations,
        pivots=solution.pivots,
        constraint_violation=solution.constraint_violation,
        optimality_residual=solution.optimality_residual if certified else None,
    )
    return Decision(solution.weights, report, notices)
