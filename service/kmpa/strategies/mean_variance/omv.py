"""Markowitz's portfolio."""

from typing import Literal

from kmpa.engine.problem import Model
from kmpa.strategies.mean_variance.constraints import Signed
from kmpa.strategies.mean_variance.family import MeanVariance


class Omv(MeanVariance):
    """Markowitz's portfolio: the least variance at an expected return, or overall."""

    source = "Markowitz 1952"

    name: Literal["omv"] = "omv"
    """Which strategy."""
    target_return: Signed | None = None
    """The expected return per period (0.01 is 1%). Without it, the least variance overall."""

    def model(self) -> Model:
        if self.target_return is None:
            return Model()
        return Model(min_return=self.target_return, max_return=self.target_return)
