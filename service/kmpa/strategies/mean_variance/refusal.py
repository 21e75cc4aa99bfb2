"""Why no portfolio exists, in the caller's words and numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kmpa.engine.problem import Model
from kmpa.errors import InfeasibleError, KmpaError, NumericalFailureError
from kmpa.job import Job
from kmpa.schema import Floats, Indices
from kmpa.strategies.mean_variance import reach
from kmpa.strategies.mean_variance.conflict import irreducible, smallest
from kmpa.strategies.mean_variance.family import MeanVariance
from kmpa.strategies.mean_variance.mandate import limits_only, pinned
from kmpa.strategies.mean_variance.requirements import (
    Quantity,
    Requirement,
    model_of,
    percent,
    percent_beside,
    requirements_of,
)
from kmpa.wording import listed, quoted

_MOST_NAMED = 8


@dataclass(slots=True)
class Refusal:
    """A model that the engine found infeasible, and what it takes to say why.

    The budget and the gaps in the data are facts. Only the caller's settings are blamed.
    """

    strategy: MeanVariance
    assets: tuple[str, ...]
    means: Floats
    model: Model
    eligible: Indices | None
    job: Job

    def error(self) -> KmpaError:
        """The error to raise: infeasible, if a conflict bears the engine's finding out."""
        low, high = reach.attainable(self.means, self.model, self.job)
        requirements = requirements_of(self.strategy.constraints, self.assets, self.model)
        level_is_to_blame = high > -np.inf
        if level_is_to_blame:
            requirements.append(self._return_level(too_high=self.model.min_return > high))
        conflict = smallest(requirements, self._clashes)
        if not conflict:
            return NumericalFailureError(reach.NUMERICAL_FAILURE)
        conflict = self._down_to_assets(conflict)
        detail = f"No portfolio meets the constraints: {self._reason(conflict)}.{self._gaps()}"
        names = [one.name for one in conflict]
        if not level_is_to_blame:
            remedy = "Loosen or remove " + ("one of them." if len(conflict) > 1 else "it.")
            return InfeasibleError(f"{detail} {remedy}", conflict=names)
        return InfeasibleError(
            f"{detail} {_advice_on_level(conflict[-1], low, high)}",
            conflict=names,
            attainable_return=(low if low > -np.inf else None, high if high < np.inf else None),
        )

    def _return_level(self, too_high: bool) -> Requirement:
        name = self.strategy.return_fields[0 if too_high else -1]
        level = self.model.min_return if too_high else self.model.max_return
        low, high = (level, np.inf) if too_high else (-np.inf, level)
        words = f"{name} of {percent(level)} a period"
        return Requirement(name, words, Quantity.RETURN, low, high)

    def _model_of(self, requirements: Sequence[Requirement]) -> Model:
        """These requirements alone, with ‖w‖₁ as the objective: its optima are sparse and quick."""
        base = Model(l1=1.0, anchor=self.model.anchor)
        if self.eligible is not None:
            base = pinned(base, self.eligible, len(self.assets))
        return model_of(requirements, base, len(self.assets))

    def _clashes(self, requirements: Sequence[Requirement]) -> bool:
        return reach.minimum(self.means, self._model_of(requirements), self.job) == np.inf

    def _down_to_assets(self, conflict: list[Requirement]) -> list[Requirement]:
        """Put in place of each map by asset the entries to blame, if they are few."""
        for whole in [one for one in conflict if one.parts]:
            at = conflict.index(whole)
            entries = self._entries_to_blame(whole, conflict[:at] + conflict[at + 1 :])
            conflict[at : at + 1] = entries or [whole]
        return conflict

    def _entries_to_blame(
        self, whole: Requirement, others: list[Requirement]
    ) -> list[Requirement] | None:
        return irreducible(whole.parts, lambda some: self._clashes([*others, *some]), _MOST_NAMED)

    def _reason(self, conflict: list[Requirement]) -> str:
        *others, last = conflict
        model = self._model_of(others)
        if last.quantity is Quantity.WEIGHT:
            return self._reason_in_bounds(conflict)
        given = f"with {_joined(others)}" if others else "with weights that add up to 100%"
        if last.quantity in (Quantity.GROSS, Quantity.TURNOVER):
            subject = "gross exposure"
            if last.quantity is Quantity.TURNOVER:
                subject, model = "turnover", limits_only(model, turnover_penalty=1.0)
            least = percent_beside(reach.minimum(self.means, model, self.job), last.high)
            return f"{given}, the {subject} is at least {least}, above {last.words}"
        values = self.means if last.members is None else last.members
        subject = "the expected return" if last.members is None else "the group's weight"
        low, high = reach.attainable(values, model, self.job)
        if last.low > -np.inf:
            extent = f"at most {percent_beside(high, last.low)}, below"
        else:
            extent = f"at least {percent_beside(low, last.high)}, above"
        return f"{given}, {subject} is {extent} {last.words}"

    def _reason_in_bounds(self, conflict: list[Requirement]) -> str:
        model = self._model_of(conflict)
        lower, upper = np.asarray(model.lower), np.asarray(model.upper)
        given = f"with {_joined(conflict)}"
        if (lower > upper).any():
            column = int((lower > upper).argmax())
            return (
                f"{given}, the weight of {quoted(self.assets[column])} must be at least "
                f"{percent(lower[column])} and at most {percent(upper[column])}"
            )
        limits, kind = (lower, "minimum") if lower.sum() > 1 else (upper, "maximum")
        count, total = np.count_nonzero(limits), percent_beside(limits.sum(), 1.0)
        summed = f"{kind} is" if count == 1 else f"{count or len(limits):,} {kind}s add up to"
        return f"{given}, the {summed} {total}, but the weights must add up to 100%"

    def _gaps(self) -> str:
        if self.eligible is None:
            return ""
        left_out = np.delete(np.arange(len(self.assets)), self.eligible)
        names = listed([self.assets[column] for column in left_out])
        return f" A gap in the window holds {names} at weight 0."


def _advice_on_level(level: Requirement, low: float, high: float) -> str:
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
