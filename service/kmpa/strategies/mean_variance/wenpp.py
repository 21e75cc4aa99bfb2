"""The weighted elastic net penalised portfolio."""

from typing import Annotated, Literal

from pydantic import Field

from kmpa.engine.problem import Model
from kmpa.schema import Integer, Name, Number
from kmpa.strategies.mean_variance.constraints import Unsigned
from kmpa.strategies.mean_variance.family import MeanVariance


class Wenpp(MeanVariance):
    """Variance less expected return, with an elastic net weighted by each asset's estimation error.

    The source has no budget constraint. Here the weights add up to 1.
    """

    source = "Ho, Sun and Xin 2015, with the budget 1ᵀw = 1 added"

    name: Literal["wenpp"] = "wenpp"
    """Which strategy."""
    tau: Unsigned | dict[Name, Unsigned] | None = None
    """τᵢ, the price of |wᵢ| in return per period: one number, or a map by asset. Where it is not
    given, it is the bootstrap error of the asset's mean."""
    kappa: Unsigned | dict[Name, Unsigned] | None = None
    """κᵢ, the price of wᵢ² in units of variance: one number, or a map by asset. Where it is not
    given, it is the bootstrap error of the asset's variance."""
    quantile: Annotated[Number, Field(ge=0, le=1)] = 0.75
    """Which quantile of the absolute bootstrap errors to take, from 0 to 1."""
    resamples: Annotated[Integer, Field(ge=1, le=2000)] = 200
    """How many times the bootstrap redraws the window's rows."""
    seed: Annotated[Integer, Field(ge=0, lt=2**63)] = 0
    """The seed of the bootstrap."""

    def model(self) -> Model:
        return Model(return_reward=1.0)
