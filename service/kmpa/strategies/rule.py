"""What the rule-based strategies share. They are long-only and fully invested by construction."""

from abc import abstractmethod
from typing import Any

import numpy as np
from pydantic import model_validator

from kmpa.schema import Floats
from kmpa.strategies.base import Allocator, Decision, Situation, SolverReport, Strategy

_MANDATE_FIELDS = ("constraints", "turnover_penalty")


class Rule(Strategy):
    """A strategy that follows a fixed rule, and so cannot obey a mandate."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_mandate(cls, fields: Any) -> Any:
        for field in _MANDATE_FIELDS:
            if isinstance(fields, dict) and field in fields:
                raise ValueError(
                    f"{cls.model_fields['name'].default} follows a fixed long-only rule and cannot "
                    f"honour `{field}`. Remove it, or use mpaerl, ssmp, omv or wenpp"
                )
        return fields


class RuleAllocator(Allocator):
    """Follows a rule, and remembers its last decision for the rules that build on it."""

    _last_weights: Floats | None = None
    _last_period = 0

    @abstractmethod
    def choose(self, situation: Situation) -> Floats:
        """The weights of the eligible assets."""

    def decide(self, situation: Situation) -> Decision:
        weights = situation.spread(self.choose(situation))
        return self._remember(situation, Decision(weights, SolverReport(status="feasible")))

    def warm_up(self, situation: Situation) -> Decision:
        return self._remember(situation, super().warm_up(situation))

    def previous_weights(self, situation: Situation) -> Floats:
        """The last decision before drift, as shares of what it put in the assets eligible now."""
        if self._last_weights is not None:
            weights = situation.select(self._last_weights)
            if (total := weights.sum()) > 0:
                return np.divide(weights, total)
        count = situation.window.shape[1]
        return np.full(count, 1 / count)

    def _remember(self, situation: Situation, decision: Decision) -> Decision:
        self._last_weights, self._last_period = decision.weights, len(situation.history)
        return decision
