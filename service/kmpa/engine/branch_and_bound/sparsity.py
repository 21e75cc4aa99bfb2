"""The two limits that make a problem non-convex, and the convex problems into which they split."""

from typing import Any, NamedTuple

import numpy as np

from kmpa.engine.branch_and_bound.relaxation import HELD, LONG, OPEN, OUT, SHORT, States
from kmpa.engine.certificate import MAX_VIOLATION
from kmpa.engine.problem import BUDGET, Limits
from kmpa.schema import Flags, Floats


class Sparsity(NamedTuple):
    max_assets: int  # No more than there are assets.
    min_position: Floats  # ℓ: each |wᵢ| is 0 or at least this.

    @classmethod
    def of(cls, max_assets: int | None, min_position: Floats) -> "Sparsity":
        assets = len(min_position)
        return cls(min(int(max_assets or assets), assets), np.array(min_position, float))

    def allows(self, weights: Floats) -> Any:
        """For one portfolio, or for each row."""
        is_few = (weights != 0).sum(axis=-1) <= self.max_assets
        return is_few & ~self.slight(weights).any(axis=-1)

    def slight(self, weights: Floats) -> Flags:
        """Which positions are under their minimum."""
        return np.asarray((weights != 0) & (np.abs(weights) < self.min_position))

    def narrowed(self, limits: Limits) -> Limits:
        """Without a side on which no position is large enough. Bounds cross if one is needed."""
        lower, upper, least = limits.lower, limits.upper, self.min_position
        return limits._replace(
            lower=np.where(
                lower > 0, np.maximum(lower, least), np.where(lower > -least, 0.0, lower)
            ),
            upper=np.where(
                upper < 0, np.minimum(upper, -least), np.where(upper < least, 0.0, upper)
            ),
        )

    def rules_out(self, limits: Limits) -> bool:
        """Whether counting shows that `narrowed` limits allow no portfolio."""
        lower, upper, (low, high) = limits.lower, limits.upper, limits.band(BUDGET)
        if (lower > upper).any() or np.sum((lower > 0) | (upper < 0)) > self.max_assets:
            return True
        # With k assets held, the sum of the weights lies between those of the k extreme ones.
        is_allowed = (lower < 0) | (upper > 0)
        least = np.where(lower < 0, lower, np.maximum(lower, self.min_position))[is_allowed]
        most = np.where(upper > 0, upper, np.minimum(upper, -self.min_position))[is_allowed]
        lows = np.append(0.0, np.sort(least)[: self.max_assets].cumsum())
        highs = np.append(0.0, -np.sort(-most)[: self.max_assets].cumsum())
        return not ((lows <= high + MAX_VIOLATION) & (highs >= low - MAX_VIOLATION)).any()

    def first_states(self, limits: Limits) -> States:
        """What `narrowed` limits leave to decide."""
        states = np.full(len(limits.lower), OPEN, np.int8)
        if self.max_assets == len(states):
            states[self.min_position == 0] = HELD
        states[(limits.lower == 0) & (limits.upper == 0)] = OUT
        states[limits.lower > 0] = LONG
        states[limits.upper < 0] = SHORT
        return states

    def within(self, limits: Limits, states: States) -> Limits:
        """The bounds of a node. An open asset keeps its whole range."""
        lower = np.where(states == LONG, np.maximum(limits.lower, self.min_position), limits.lower)
        upper = np.where(
            states == SHORT, np.minimum(limits.upper, -self.min_position), limits.upper
        )
        is_out = states == OUT
        lower[is_out] = upper[is_out] = 0.0
        return limits._replace(lower=lower, upper=upper)

    def states_of(self, weights: Floats) -> States:
        """The node that holds just these assets, each on its present side."""
        sides = np.where(self.min_position == 0, HELD, np.where(weights > 0, LONG, SHORT))
        return np.where(weights == 0, OUT, sides).astype(np.int8)
