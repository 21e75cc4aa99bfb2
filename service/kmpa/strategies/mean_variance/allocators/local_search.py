"""`max_assets`: a local search over which assets to hold. Each choice is solved exactly.

From a few starts, the search swaps one asset at a time while that lowers the objective. A start
that cannot meet the constraints is first repaired by the same swaps, aimed at the least weight
that must lie outside it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from kmpa.engine.problem import RETURN, Moments, Objective, Outcome, Problem, Solution
from kmpa.engine.solver import solve
from kmpa.errors import NoPortfolioFoundError
from kmpa.job import Job
from kmpa.schema import Floats
from kmpa.strategies.mean_variance.allocators.subset import gains_from_adding, solve_among
from kmpa.wording import percent_beside

Choice: TypeAlias = frozenset[int]

# Effort is counted in solves and not in seconds, so that the same request has the same answer.
_MOST_SOLVES = 3000
_SOLVES_A_PASS = 200
_LEAVERS_TRIED = 6
_SIGNIFICANT = 1e-12


class _Trial(NamedTuple):
    choice: Choice
    cost: float  # Infinite if the choice has no portfolio.
    solution: Solution


class LocalSearch:
    def __init__(self, problem: Problem, cap: int, job: Job) -> None:
        self._problem, self._cap, self._job = problem, cap, job
        self._required = (problem.limits.lower > 0) | (problem.limits.upper < 0)
        self._trials: dict[Choice, _Trial] = {}
        self._solves = self._iterations = self._pivots = 0

    def run(self, uncapped: Solution, relax: bool) -> tuple[Problem, Solution]:
        """The best portfolio found, and its problem, whose return level `relax` may have moved."""
        problem, best = self._problem, self._best(uncapped.weights)
        if best is None and relax and np.isfinite(problem.limits.band(RETURN)).all():
            problem, best = self._at_nearest_level(uncapped.weights)
        if best is None:
            raise NoPortfolioFoundError(self._apology())
        return problem, best.solution._replace(
            outcome=Outcome.FEASIBLE,
            iterations=uncapped.iterations + self._iterations,
            pivots=uncapped.pivots + self._pivots,
        )

    def _best(self, weights: Floats) -> _Trial | None:
        if self._required.sum() > self._cap:
            return None
        ends = []
        for start in dict.fromkeys(self._starts(weights)):
            trial = self._try(start)
            if trial.cost == np.inf:
                repaired = self._descend(self._leak(start), self._leak, self._leaking)
                trial = self._try(repaired.choice)
            if trial.cost < np.inf:
                ends.append(self._descend(trial, self._try, self._gains))
        return min(ends, key=lambda trial: trial.cost, default=None)

    def _starts(self, weights: Floats) -> Iterator[Choice]:
        yield self._thinned(weights)
        yield self._largest(weights, self._cap)
        if np.any(self._problem.anchor):  # Under a turnover cap, little else may be feasible.
            yield self._largest(self._problem.anchor, self._cap)

    def _thinned(self, weights: Floats) -> Choice:
        """Drop the smallest positions a few at a time, letting the others adjust."""
        while (held := int(np.count_nonzero(weights))) > self._cap:
            trial = self._try(self._largest(weights, max(self._cap, held - 1 - held // 10)))
            if trial.cost == np.inf:
                break
            weights = trial.solution.weights
        return self._largest(weights, self._cap)

    def _largest(self, weights: Floats, count: int) -> Choice:
        sizes = np.where(self._required, np.inf, np.abs(weights))
        return frozenset(_top(sizes, count))

    def _descend(
        self,
        trial: _Trial,
        attempt: Callable[[Choice], _Trial],
        appeal: Callable[[_Trial], Floats],
    ) -> _Trial:
        """Take the first better neighbour, again and again."""
        while True:
            bar = trial.cost - _SIGNIFICANT * abs(trial.cost)
            neighbours = self._neighbours(trial.choice, bar, attempt, appeal(trial))
            better = next((other for other in neighbours if other.cost < bar), None)
            if better is None:
                return trial
            trial = better

    def _neighbours(
        self, choice: Choice, bar: float, attempt: Callable[[Choice], _Trial], appeal: Floats
    ) -> Iterator[_Trial]:
        appeal[list(choice)] = 0.0
        for entrant in _top(appeal, _SOLVES_A_PASS // (1 + min(self._cap, _LEAVERS_TRIED))):
            if self._solves >= _MOST_SOLVES:
                return
            wider = attempt(choice | {entrant})
            if len(wider.choice) <= self._cap:
                yield wider
            elif wider.cost < bar:  # Or else no swap that brings this asset in can help.
                sizes = np.abs(wider.solution.weights)
                leavers = sorted((sizes[i], i) for i in choice if not self._required[i])
                for _, leaver in leavers[:_LEAVERS_TRIED]:
                    yield attempt(wider.choice - {leaver})

    def _try(self, choice: Choice) -> _Trial:
        if choice not in self._trials:
            solution = solve_among(self._problem, np.array(sorted(choice)), self._job)
            self._trials[choice] = self._counted(choice, solution)
        return self._trials[choice]

    def _gains(self, trial: _Trial) -> Floats:
        return gains_from_adding(self._problem, trial.solution)

    def _leak(self, choice: Choice) -> _Trial:
        """The least weight that the constraints force outside the choice."""
        outside = np.ones(len(self._required))
        outside[list(choice)] = 0.0
        return self._counted(choice, solve(self._problem.seeking(l1=outside), None, self._job))

    def _leaking(self, trial: _Trial) -> Floats:
        return np.abs(trial.solution.weights)

    def _counted(self, choice: Choice, solution: Solution) -> _Trial:
        self._solves += 1
        self._iterations += solution.iterations
        self._pivots += solution.pivots
        return _Trial(choice, solution.objective if solution.has_weights else np.inf, solution)

    def _at_nearest_level(self, weights: Floats) -> tuple[Problem, _Trial | None]:
        """Search for the return nearest to the band, and then for the best portfolio there."""
        problem, (low, high) = self._problem, self._problem.limits.band(RETURN)
        # With this one row as its factor, the variance is the squared distance from mid-band.
        distance = problem.at_return()._replace(objective=Objective.of(len(weights)))
        moments = Moments.riskless(problem.moments.means)
        moments = moments._replace(factor=moments.means[None] - (low + high) / 2)
        search = LocalSearch(distance._replace(moments=moments), self._cap, self._job)
        nearest = search._best(weights)
        if nearest is None:
            return problem, None
        weights, level = nearest.solution.weights, nearest.solution.expected_return
        problem = problem if low <= level <= high else problem.at_return(level, level)
        return problem, LocalSearch(problem, self._cap, self._job)._best(weights)

    def _apology(self) -> str:
        uppers = np.sort(self._problem.limits.upper)
        if (required := self._required.sum()) > self._cap:
            why = f"The limits on weights keep {required:,} assets from being 0."
        elif (most := uppers[-self._cap :].clip(min=0).sum()) < 1 - 1e-9:
            why = f"That many of the largest max_weight add up to only {percent_beside(most, 1)}."
        else:
            why = "The search is local, so one may still exist."
        return (
            f"The search found no portfolio within max_assets of {self._cap:,}. {why} "
            "The other constraints can be met with more assets: raise max_assets, or loosen them."
        )


def _top(scores: Floats, count: int) -> list[int]:
    """The positions of the highest scores, highest first. Only positive scores count."""
    order = np.argsort(-scores, kind="stable")[:count]
    positions: list[int] = order[scores[order] > 0].tolist()
    return positions
