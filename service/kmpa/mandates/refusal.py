"""Why no portfolio exists, in the caller's words and numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kmpa.engine.problem import GROSS, RETURN, TURNOVER, Problem
from kmpa.errors import InfeasibleError, KmpaError, NumericalFailureError
from kmpa.job import Job
from kmpa.mandates.conflict import irreducible, smallest
from kmpa.mandates.feasible_range import NUMERICAL_FAILURE, feasible_range, minimum, tied_means
from kmpa.mandates.mandate import Mandate
from kmpa.mandates.requirements import Bound, Requirement, RowLimit, limits_of
from kmpa.schema import Indices
from kmpa.wording import listed, percent, percent_beside, quoted

_MOST_NAMED = 8


@dataclass(slots=True)
class Refusal:
    """A problem that the engine found infeasible, and what it takes to say why.

    The budget and the gaps in the data are facts. Only the caller's settings are blamed.
    """

    mandate: Mandate
    problem: Problem
    return_fields: tuple[str, ...]  # The settings of the return band, low to high.
    eligible: Indices | None
    job: Job

    def error(self) -> KmpaError:
        """The error to raise: infeasible, if a conflict bears the engine's finding out."""
        low, high = feasible_range(tied_means(self.problem.moments), self.problem, self.job)
        requirements = [one for one in self.mandate.requirements if self._is_in_force(one)]
        level_is_to_blame = high > -np.inf
        level = self._return_level(high)
        if level_is_to_blame and level:
            requirements.append(level)
        conflict = smallest(requirements, self._clashes)
        if not conflict:
            return NumericalFailureError(NUMERICAL_FAILURE)
        conflict = self._down_to_assets(conflict)
        detail = f"No portfolio meets the constraints: {self._reason(conflict)}.{self._gaps()}"
        names = [one.name for one in conflict]
        if not (level_is_to_blame and level):
            remedy = "Loosen or remove " + ("one of them." if len(conflict) > 1 else "it.")
            return InfeasibleError(f"{detail} {remedy}", conflict=names)
        return InfeasibleError(
            f"{detail} {_advice_on_level(level, low, high)}",
            conflict=names,
            attainable_return=(low if low > -np.inf else None, high if high < np.inf else None),
        )

    def _is_in_force(self, one: Requirement) -> bool:
        """A first purchase has no turnover to cap."""
        is_turnover = isinstance(one, RowLimit) and one.row == TURNOVER
        return not is_turnover or self.problem.limits.row_upper[TURNOVER] < np.inf

    def _return_level(self, highest: float) -> RowLimit | None:
        """The end of the return band that may be out of reach."""
        if not self.return_fields:
            return None
        floor, ceiling = self.problem.limits.band(RETURN)
        low, high = (floor, np.inf) if floor > highest else (-np.inf, ceiling)
        name = self.return_fields[0 if floor > highest else -1]
        level = floor if floor > highest else ceiling
        return RowLimit(name, f"{name} of {percent(level)} a period", RETURN, low, high)

    def _problem_of(self, requirements: Sequence[Requirement]) -> Problem:
        """These requirements alone, with ‖w‖₁ as the objective: its optima are sparse and quick."""
        limits = limits_of(requirements, len(self.mandate.assets))
        if self.eligible is not None:
            limits = limits.only(self.eligible)
        means = tied_means(self.problem.moments)
        return self.problem._replace(limits=limits).seeking(means, l1=1.0)

    def _clashes(self, requirements: Sequence[Requirement]) -> bool:
        return minimum(self._problem_of(requirements), self.job) == np.inf

    def _down_to_assets(self, conflict: list[Requirement]) -> list[Requirement]:
        """Put in place of each map by asset the entries to blame, if they are few."""
        for whole in [one for one in conflict if isinstance(one, Bound) and one.assets]:
            at = conflict.index(whole)
            entries = self._entries_to_blame(whole, conflict[:at] + conflict[at + 1 :])
            conflict[at : at + 1] = entries or [whole]
        return conflict

    def _entries_to_blame(
        self, whole: Bound, others: list[Requirement]
    ) -> list[Requirement] | None:
        return irreducible(whole.parts(), lambda some: self._clashes([*others, *some]), _MOST_NAMED)

    def _reason(self, conflict: list[Requirement]) -> str:
        *others, last = conflict
        problem = self._problem_of(others)
        if isinstance(last, Bound):
            return self._reason_in_bounds(conflict)
        given = f"with {_joined(others)}" if others else "with weights that add up to 100%"
        if last.row in (GROSS, TURNOVER):
            subject = "gross exposure"
            if last.row == TURNOVER:
                subject, problem = "turnover", problem.seeking(turnover_penalty=1.0)
            least = percent_beside(minimum(problem, self.job), last.high)
            return f"{given}, the {subject} is at least {least}, above {last.words}"
        values = problem.moments.means if last.values is None else last.values
        subject = "the expected return" if last.values is None else "the group's weight"
        low, high = feasible_range(values, problem, self.job)
        if last.low > -np.inf:
            extent = f"at most {percent_beside(high, last.low)}, below"
        else:
            extent = f"at least {percent_beside(low, last.high)}, above"
        return f"{given}, {subject} is {extent} {last.words}"

    def _reason_in_bounds(self, conflict: list[Requirement]) -> str:
        lower, upper, *_ = self._problem_of(conflict).limits
        given = f"with {_joined(conflict)}"
        if (lower > upper).any():
            column = int((lower > upper).argmax())
            return (
                f"{given}, the weight of {quoted(self.mandate.assets[column])} must be at least "
                f"{percent(lower[column])} and at most {percent(upper[column])}"
            )
        limits, kind = (lower, "minimum") if lower.sum() > 1 else (upper, "maximum")
        count, total = np.count_nonzero(limits), percent_beside(limits.sum(), 1.0)
        summed = f"{kind} is" if count == 1 else f"{count or len(limits):,} {kind}s add up to"
        return f"{given}, the {summed} {total}, but the weights must add up to 100%"

    def _gaps(self) -> str:
        if self.eligible is None:
            return ""
        left_out = np.delete(np.arange(len(self.mandate.assets)), self.eligible)
        names = listed([self.mandate.assets[column] for column in left_out])
        return f" A gap in the window holds {names} at weight 0."


def _advice_on_level(level: RowLimit, low: float, high: float) -> str:
    nearest = high if level.low > -np.inf else low
    asked = level.low if level.low > -np.inf else level.high
    return (
        f"The nearest return that all the constraints allow is {percent_beside(nearest, asked)} "
        f"a period. Change {level.name}, loosen the constraints, or set if_unreachable to 'relax'."
    )


def _joined(requirements: Sequence[Requirement]) -> str:
    words = [one.words for one in requirements]
    if len(words) > 2 * _MOST_NAMED:
        words[_MOST_NAMED:] = [f"{len(words) - _MOST_NAMED:,} more (see `conflict`)"]
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"
