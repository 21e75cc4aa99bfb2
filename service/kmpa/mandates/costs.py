"""The costs of trading and of borrowing, which an optimiser weighs and a backtest charges.

A change Δw costs Σ tradeᵢ·|Δwᵢ| + impactᵢ·|Δwᵢ|^1.5 once, and holding w costs
Σ borrowᵢ·max(−wᵢ, 0) every period, both as fractions of wealth.
"""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field

from kmpa.data.time.units import RATE
from kmpa.estimates.by_asset import by_asset
from kmpa.schema import LARGEST_SETTING, Floats, Input, Name, Number, Unsigned
from kmpa.validation.labelled import BY_LABEL

_Rates: TypeAlias = Annotated[Unsigned | dict[Name, Unsigned], BY_LABEL]


@dataclass(frozen=True, slots=True)
class CostRates:
    """`Costs`, with one rate for each asset."""

    trade: Floats
    impact: Floats
    borrow: Floats
    horizon: float

    def of_trading(self, change: Floats) -> float:
        size = np.abs(change)
        return float(self.trade @ size + self.impact @ (size * np.sqrt(size)))

    def of_borrowing(self, weights: Floats) -> float:
        return float(self.borrow @ np.maximum(-weights, 0.0))

    def per_period(self, weights: Floats, current: Floats | None) -> float:
        """What an optimiser weighs. With no current weights, everything is bought from cash."""
        change = weights if current is None else weights - current
        return self.of_trading(change) / self.horizon + self.of_borrowing(weights)


class Costs(Input):
    """Costs as fractions of wealth. Each rate is one number, or a map by asset (0 if left out)."""

    trade: _Rates = 0.0
    """The cost of each unit of weight bought or sold (0.0005 is 5 basis points, one way)."""
    impact: _Rates = 0.0
    """Market impact: a change Δw in a weight costs impact·|Δw|^1.5."""
    borrow: Annotated[_Rates, RATE] = 0.0
    """The fee for each unit of weight held short, per period."""
    horizon: Annotated[Number, Field(ge=1e-9, le=LARGEST_SETTING)] = 1.0
    """The number of periods over which a trade must pay for itself: an optimiser divides `trade`
    and `impact` by it. A backtest charges a trade in full when it is made."""

    def rates(self, assets: tuple[str, ...], pointer: str) -> CostRates:
        """`pointer` is where these costs stand in the request."""
        return CostRates(
            by_asset(self.trade, assets, 0.0, f"{pointer}/trade"),
            by_asset(self.impact, assets, 0.0, f"{pointer}/impact"),
            by_asset(self.borrow, assets, 0.0, f"{pointer}/borrow"),
            self.horizon,
        )
