"""The choice of whole lots, as arrays.

    minimise ‖w − target‖²   over the positions v that lots can reach,   w = v / wealth(v),

    such that   lower ≤ w ≤ upper,   each |wᵢ| is 0 or at least min_positionᵢ,
                low ≤ measures(w) ≤ high.

The measures are Σw, ‖w‖₁, ‖w − held‖₁, the number of assets, the risk, and the linear rows.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from kmpa.engine import problem as engine
from kmpa.mandates.mandate import Mandate
from kmpa.portfolios.orders.lots import Lots
from kmpa.portfolios.orders.risk import Risk
from kmpa.schema import Flags, Floats, Indices

INVESTED, GROSS, TURNOVER, COUNT, RISK, FIRST_ROW = range(6)
TOLERANCE = 1e-13  # Of wealth: the rounding in a sum of weights.


class Choice(NamedTuple):
    """Positions, and all that is judged about them."""

    values: Floats
    wealth: float
    weights: Floats
    distance: float  # ‖w − target‖²
    measures: Floats
    misses: Floats  # By how much each measure is out of its range, or 0.


@dataclass(frozen=True, slots=True)
class Problem:
    lots: Lots
    target: Floats
    lower: Floats
    upper: Floats
    min_position: Floats
    rows: Floats
    low: Floats
    high: Floats
    risk: Risk | None = None

    @classmethod
    def of(cls, lots: Lots, target: Floats, mandate: Mandate) -> Self:
        """The mandate's limits. A level of return is a strategy's aim, and not among them."""
        limits = mandate.limits
        # An exposure has any unit. Scaled, every row's misses compare with those of a weight.
        scales = np.abs(limits.rows).max(axis=1, initial=1e-100)
        rows = limits.rows / scales[:, None]
        low, high = (
            it[engine.FIRST_GROUP :] / scales for it in (limits.row_lower, limits.row_upper)
        )
        least, most = limits.band(engine.BUDGET)
        if (least, most) != (1, 1):  # Otherwise what lots leave over is simply cash.
            rows = np.vstack([rows, np.ones(len(target))])
            low, high = np.append(low, least), np.append(high, most)
        risk = Risk.capped_by(mandate.risk_cap) if mandate.risk_cap else None
        caps = np.empty(FIRST_ROW)
        caps[INVESTED] = most if most > 0 else 1.0
        caps[GROSS], caps[TURNOVER] = limits.row_upper[[engine.GROSS, engine.TURNOVER]]
        caps[COUNT] = mandate.max_assets or np.inf
        caps[RISK] = 1.0 if risk else np.inf
        low, high = np.append(np.full(FIRST_ROW, -np.inf), low), np.append(caps, high)
        min_position = mandate.min_position
        return cls(lots, target, limits.lower, limits.upper, min_position, rows, low, high, risk)

    @property
    def borrows(self) -> bool:
        """Whether the mandate's budget lets cash fall below 0."""
        return bool(self.high[INVESTED] > 1)

    @property
    def is_fixed(self) -> Flags:
        """The measures held to one value, which lots can approach but hardly ever meet."""
        return self.high - self.low <= TOLERANCE

    def among(self, kept: Flags) -> Self:
        """The problem without some assets, which are not held and will not be."""
        return replace(
            self,
            lots=Lots(self.lots.held[kept], self.lots.size[kept], self.lots.fee),
            target=self.target[kept],
            lower=self.lower[kept],
            upper=self.upper[kept],
            min_position=self.min_position[kept],
            rows=self.rows[:, kept],
            risk=self.risk and self.risk.among(kept),
        )

    def box(self, wealth: float) -> tuple[Floats, Floats]:
        """The lowest and the highest position of each asset."""
        return self.lots.between(
            self.lower * wealth, self.upper * wealth, self.min_position * wealth
        )

    def choice(self, values: Floats) -> Choice:
        """These positions, brought within their bounds, which move with the wealth."""
        wealth = self._wealth(values)
        for _ in range(8):
            if self.out_of_bounds(values / wealth).max(initial=0.0) <= TOLERANCE:
                break
            allowed = self.lots.nearest(values, self.min_position * wealth)
            before, values = values, np.clip(allowed, *self.box(wealth))
            if np.array_equal(before, values):
                break
            wealth = self._wealth(values)
        return self.judged(values)

    def judged(self, values: Floats) -> Choice:
        wealth = self._wealth(values)
        weights = values / wealth
        errors, measures = weights - self.target, self.measures(weights)
        return Choice(
            values, wealth, weights, float(errors @ errors), measures, self.misses(measures)
        )

    def measures(self, weights: Floats) -> Floats:
        """Of one portfolio, or of one a row."""
        measures = np.empty((*weights.shape[:-1], len(self.low)))
        measures[..., INVESTED] = weights.sum(axis=-1)
        measures[..., GROSS] = np.abs(weights).sum(axis=-1)
        measures[..., TURNOVER] = np.abs(weights - self.lots.held).sum(axis=-1)
        measures[..., COUNT] = (weights != 0).sum(axis=-1)
        measures[..., RISK] = self.risk.of(weights) if self.risk else 0.0
        measures[..., FIRST_ROW:] = weights @ self.rows.T
        return measures

    def misses(self, measures: Floats, which: Indices | slice = slice(None)) -> Floats:
        """The last axis runs over the measures, or over those in `which`."""
        excess = np.maximum(measures - self.high[which], self.low[which] - measures)
        return np.where(excess > TOLERANCE, excess, 0.0)

    def out_of_bounds(self, weights: Floats) -> Floats:
        """By how much each weight misses its bounds or its least size. Negative if it has room."""
        outside = np.maximum(self.lower - weights, weights - self.upper)
        too_small: Floats = (self.min_position - np.abs(weights)) * (weights != 0)
        return np.maximum(outside, too_small, out=too_small)

    def slopes(self, weights: Floats) -> Floats:
        """The gradient of each measure, one a row."""
        first = np.zeros((FIRST_ROW, len(weights)))
        first[INVESTED] = 1.0
        first[GROSS] = np.sign(weights)
        first[TURNOVER] = np.sign(weights - self.lots.held)
        if self.risk:
            first[RISK] = self.risk.slope(weights)
        return np.concatenate([first, self.rows])

    def _wealth(self, values: Floats) -> float:
        """If costs take everything, a wealth near 0 makes the choice as bad as it is."""
        return max(self.lots.wealth(values), 1e-9)
