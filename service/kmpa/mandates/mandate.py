"""The caller's constraints laid out for some assets: the one judge of whether weights comply."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kmpa.mandates.constraints import Constraints
from kmpa.mandates.requirements import Requirement, limits_of, requirements_of
from kmpa.schema import Floats

_ROUNDING = 1e-13


class Breach(NamedTuple):
    name: str  # As `InfeasibleError.conflict` lists it.
    words: str  # The limit, as a message says it.
    excess: float  # By how much it is missed, in its own unit.


class Mandate:
    """It never changes, so threads may share it."""

    def __init__(self, constraints: Constraints, assets: tuple[str, ...]) -> None:
        self.assets = assets
        self.requirements = list(requirements_of(constraints, assets))
        self.limits = limits_of(self.requirements, len(assets))
        self.max_assets = constraints.max_assets

    def breaches(
        self, weights: Floats, current: Floats | None = None, tolerance: float = _ROUNDING
    ) -> list[Breach]:
        """The limits that these weights miss. With no `current` weights, turnover is free."""
        found = []
        for whole in self.requirements:
            if whole.excess(weights, current) > tolerance:
                parts: Sequence[Requirement] = whole.parts()
                for one in parts or [whole]:
                    if (excess := one.excess(weights, current)) > tolerance:
                        found.append(Breach(one.name, one.words, excess))
        if self.max_assets and (extra := int(np.count_nonzero(weights)) - self.max_assets) > 0:
            found.append(Breach("max_assets", f"max_assets of {self.max_assets:,}", extra))
        return found
