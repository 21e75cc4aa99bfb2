"""A mandate as the caller writes it."""

from collections import Counter
from typing import Annotated

from pydantic import Field, field_validator

from kmpa.schema import OR_NUMPY, Input, Integer, Name, Signed, Switch, Unsigned
from kmpa.wording import quoted


class Group(Input):
    """Limits on the summed weight of some assets, such as a sector. Groups may overlap."""

    name: Name | None = None
    """What messages call the group."""
    assets: Annotated[tuple[Name, ...], Field(min_length=1)]
    """The names of its members."""
    min: Signed | None = None
    """The least that their weights may add up to (0.1 is 10% of wealth)."""
    max: Signed | None = None
    """The most that their weights may add up to (0.3 is 30% of wealth)."""

    @field_validator("assets")
    @classmethod
    def _each_once(cls, assets: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(assets)) < len(assets):
            repeated = Counter(assets).most_common(1)[0][0]
            raise ValueError(f"{quoted(repeated)} is in the group more than once. List it once")
        return assets


class Constraints(Input):
    """Limits on the weights, in any combination. The weights always add up to 1."""

    long_only: Switch = False
    """Forbid short positions."""
    min_weight: Signed | dict[Name, Signed] | None = None
    """The lowest weight (-0.2 is a short of 20% of wealth): one number, or a map by asset."""
    max_weight: Signed | dict[Name, Signed] | None = None
    """The highest weight (0.1 is 10% of wealth): one number, or a map by asset."""
    groups: Annotated[tuple[Group, ...], Field(max_length=1000)] = ()
    """Limits on the summed weights of sets of assets. At most 1,000."""
    max_gross_exposure: Unsigned | None = None
    """The cap on longs plus shorts, ‖w‖₁, as a multiple of wealth (1.6 is a 130/30 portfolio)."""
    max_turnover: Unsigned | None = None
    """The cap on purchases plus sales, ‖w − current weights‖₁, as a fraction of wealth."""
    max_assets: Annotated[Integer, Field(ge=1, le=10**9), OR_NUMPY] | None = None
    """The most assets to hold. Where it binds, a local search chooses them."""


NO_CONSTRAINTS = Constraints()
