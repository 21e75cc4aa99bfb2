"""One decision of a mean-variance strategy: state the problem, solve it, and say what happened."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kmpa.data.table import Table
from kmpa.engine.branch_and_bound.method import Found
from kmpa.engine.problem import RETURN, Moments, Outcome, Problem, Solution
from kmpa.engine.solver import solve
from kmpa.errors import InfeasibleError, KmpaError, NumericalFailureError
from kmpa.estimates.estimator import Estimate
from kmpa.job import Job
from kmpa.mandates.feasible_range import (
    NUMERICAL_FAILURE,
    highest_return,
    lowest_return,
    nearest_level,
    reachable,
)
from kmpa.mandates.refusal import Refusal
from kmpa.mandates.sparse_refusal import SparseRefusal
from kmpa.mandates.unbounded import unbounded
from kmpa.schema import Floats, Indices, Notice
from kmpa.strategies.base import Policy
from kmpa.strategies.decision import Allocator, Decision, Plan
from kmpa.strategies.mean_variance.allocators import sparse, warnings
from kmpa.strategies.mean_variance.allocators.model import Model
from kmpa.strategies.mean_variance.allocators.rolling import plan_all
from kmpa.strategies.mean_variance.settings import MeanVariance
from kmpa.strategies.situation import Situation

_MAX_NODES = 10_000  # For one portfolio.

# The problem as it was solved, its solution, the warnings, and the search if there was one.
_Solved: TypeAlias = tuple[Problem, Solution, tuple[Notice, ...], Found | None]


class ReturnRange(NamedTuple):
    """The expected returns, net of costs, that a mandate allows. Sparsity is left aside."""

    floor: float
    ceiling: float
    least_risky: Callable[[], float]  # That of the optimum when no return is asked for.
    means: Floats  # Of the assets that may be held.


class MeanVarianceAllocator(Allocator):
    def __init__(self, model: Model, table: Table, job: Job) -> None:
        self._model = model.on(table)
        self._strategy = model.strategy
        self._table = table
        self._job = job
        self._previous: Floats | None = None
        self._has_refused = False

    @classmethod
    def policy(cls, strategy: MeanVariance, assets: tuple[str, ...], **settings: Any) -> Policy:
        """`settings` are the further arguments of a subclass."""
        model = Model(strategy, assets)
        return Policy(model.mandate, partial(cls, model, **settings))

    def decide(self, situation: Situation) -> Decision:
        return self.decide_on(situation, self._model.estimate(self._table, situation))

    def decide_on(self, situation: Situation, estimate: Estimate) -> Decision:
        model, table = self._model, self._table
        problem = self._problem(situation, estimate)
        is_only_decision = len(situation.history) == len(table.returns)
        problem, solution, notices, found = self._solve(
            problem, self._previous, estimate.eligible, _MAX_NODES * is_only_decision
        )
        if table.risk_model is None:
            notices += warnings.constant_assets(situation.window, table.assets, situation.eligible)
        notices += warnings.about(solution, estimate, model.floor_on_means, model.mandate.units)
        if model.goal.costs is not None and is_only_decision:
            notices += warnings.about_costs(model, problem, solution)
        return Decision(
            solution.weights,
            model.report(solution, found),
            estimate.notices + notices,
            partial(model.explain, problem, solution, estimate.has_means),
            model.mandate.under(estimate.moments),
        )

    def warm_up(self, situation: Situation) -> Decision:
        """The portfolio nearest to equal weights that obeys the mandate. Its risk is not known."""
        equal = super().warm_up(situation)
        if not self._model.mandate.breaches(equal.weights, situation.current):
            return equal
        moments = Moments.riskless(np.zeros(len(equal.weights)))
        problem = self._model.problem(moments, situation.current, situation.eligible)
        problem = problem._replace(limits=problem.limits._replace(max_risk=np.inf)).at_return()
        # ‖w − e‖² is ‖w‖² − 2eᵀw plus a constant.
        problem = problem.seeking(equal.weights, ridge=1.0, return_weight=2.0)
        solution = solve(problem, equal.weights, self._job)
        _, solution, _, _ = self._amended(problem, solution, situation.eligible, 0)
        return Decision(solution.weights, equal.solver)

    def plan(self, periods: Indices) -> Plan | None:
        if not self._model.is_rolling or self._table.forecasts is not None:
            return None
        return plan_all(self._model, self._table, periods, self._job)

    def return_range(self, situation: Situation) -> ReturnRange:
        estimate = self._model.estimate(self._table, situation)
        problem, means = self._problem(situation, estimate), estimate.moments.means

        def least_risky() -> float:
            _, solution, _, _ = self._solve(problem.at_return(), None, estimate.eligible, 0)
            return solution.expected_return - solution.cost

        return ReturnRange(
            reachable(lowest_return(problem, self._job), problem, 1.0),
            reachable(highest_return(problem, self._job), problem, -1.0),
            least_risky,
            means if estimate.eligible is None else means[estimate.eligible],
        )

    def _problem(self, situation: Situation, estimate: Estimate) -> Problem:
        return self._model.problem(estimate.moments, situation.current, estimate.eligible)

    def _solve(
        self, problem: Problem, start: Floats | None, eligible: Indices | None, default_nodes: int
    ) -> _Solved:
        solution = solve(problem, start, self._job)
        problem, solution, changes, found = self._amended(
            problem, solution, eligible, default_nodes
        )
        # Where optima can tie without bound, a chain of warm starts would drift along them to
        # ruinous leverage.
        is_bounded = self._model.goal.l1 != 0 or problem.moments.diagonal.any()
        self._previous = solution.weights if is_bounded else None
        if found is None:
            solution, ties = self._break_ties(problem, solution, eligible)
        else:  # Its multipliers hold for the chosen assets alone, so ties are only warned of.
            _, ties = self._break_ties(
                problem, solution._replace(outcome=Outcome.FEASIBLE), eligible
            )
        return problem, solution, changes + ties, found

    def _break_ties(
        self, problem: Problem, solution: Solution, eligible: Indices | None
    ) -> tuple[Solution, tuple[Notice, ...]]:
        """A strategy may prefer another of the problem's optima."""
        return solution, ()

    def _amended(
        self, problem: Problem, solution: Solution, eligible: Indices | None, default_nodes: int
    ) -> _Solved:
        """Relax the return level and choose the assets as the settings ask, or else refuse."""
        mandate, sparsity = self._model.mandate, self._model.sparsity
        if solution.outcome == Outcome.OPTIMAL and sparsity is None:
            return problem, solution, (), None
        asked, relax = problem, self._strategy.if_unreachable == "relax"
        if solution.outcome == Outcome.INFEASIBLE:
            level = nearest_level(problem, self._job) if relax else None
            if level is None:
                raise self._refusal(problem, eligible)
            has_ceiling = problem.limits.row_upper[RETURN] < np.inf
            problem = problem.at_return(level, level if has_ceiling else np.inf)
            solution = solve(problem, self._previous, self._job)
            if solution.outcome == Outcome.INFEASIBLE:
                raise self._refusal(problem, eligible)
        convex, found = solution, None
        if sparsity is not None and not (convex.has_weights and sparsity.allows(convex.weights)):
            nodes = default_nodes if self._strategy.max_nodes is None else self._strategy.max_nodes
            problem, found = sparse.search(problem, convex, sparsity, nodes, relax, self._job)
            solution = found.solution
            if solution.outcome == Outcome.INFEASIBLE:
                raise self._refusal(problem, eligible, nodes)
            if solution.outcome == Outcome.FAILED:
                raise sparse.none_found(mandate, found.nodes)
        if solution.outcome == Outcome.UNBOUNDED:
            advice = " Raise kappa or tau to charge it more." * hasattr(self._strategy, "kappa")
            raise unbounded(problem, mandate.units, advice, self._job)
        if not solution.has_weights:
            raise NumericalFailureError(NUMERICAL_FAILURE)
        notices: tuple[Notice, ...] = ()
        if found is not None:
            notices += sparse.notices_of(found, convex, mandate)
        elif solution.outcome != Outcome.OPTIMAL:
            notices += (warnings.NOT_CERTIFIED,)
        if problem is not asked:
            notices += (warnings.level_relaxed(self._strategy, problem.limits.band(RETURN)[0]),)
        return problem, solution, notices, found

    def _refusal(
        self, problem: Problem, eligible: Indices | None, max_nodes: int | None = None
    ) -> KmpaError:
        """`max_nodes` is given if it took a search to prove that there is no portfolio."""
        # An explanation takes many solves, and a backtest shows only the first.
        if self._has_refused:
            return InfeasibleError("No portfolio meets the constraints.")
        self._has_refused = True
        fields, benchmark = self._strategy.return_fields, self._table.benchmark
        column = None if benchmark is None else benchmark.column
        facts = self._model.mandate, problem, fields, eligible, column, self._job
        refusal = Refusal(*facts) if max_nodes is None else SparseRefusal(*facts, max_nodes)
        return warnings.with_likely_cause(refusal.error(), self._table.notices)
