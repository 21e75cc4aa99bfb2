"""A cap on volatility or tracking error, as the search for whole lots measures it."""

from typing import NamedTuple

import numpy as np

from kmpa.mandates.requirements import RiskCap
from kmpa.schema import Flags, Floats


class Risk(NamedTuple):
    """√(‖F(w − b)‖² + Σ dᵢ(wᵢ − bᵢ)²), in units of its cap, written as ‖Fw − f‖² + … + rest."""

    factors: Floats  # F
    offset: Floats  # f
    specific: Floats  # d
    centre: Floats  # b
    rest: float = 0.0  # The variance of the assets that were left out.

    @classmethod
    def capped_by(cls, limit: RiskCap) -> "Risk | None":
        if (moments := limit.moments) is None:
            return None
        unit, factors = max(limit.cap, 1e-12), moments.factor
        offset, centre = np.zeros(len(factors)), np.zeros(len(moments.diagonal))
        if limit.is_active:
            offset, centre = moments.benchmark_image, moments.benchmark_weights
        return cls(factors / unit, offset / unit, moments.diagonal / unit**2, centre)

    def of(self, weights: Floats) -> Floats:
        common = ((weights @ self.factors.T - self.offset) ** 2).sum(axis=-1)
        return np.asarray(
            np.sqrt(common + (weights - self.centre) ** 2 @ self.specific + self.rest)
        )

    def slope(self, weights: Floats) -> Floats:
        common = (self.factors @ weights - self.offset) @ self.factors
        return (common + self.specific * (weights - self.centre)) / (self.of(weights) + 1e-30)

    def among(self, kept: Flags) -> "Risk":
        rest = self.rest + float(self.specific[~kept] @ self.centre[~kept] ** 2)
        return Risk(
            self.factors[:, kept], self.offset, self.specific[kept], self.centre[kept], rest
        )
