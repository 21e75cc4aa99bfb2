"""A mandate taken apart, into requirements that can be named, measured and tried one by one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from kmpa.engine.problem import BUDGET, FIRST_GROUP, GROSS, Limits, Moments
from kmpa.schema import Floats, Indices
from kmpa.wording import percent, quoted


@dataclass(frozen=True, slots=True, eq=False)
class Bound:
    """A floor or a ceiling on each weight, or on the weights that a map names."""

    name: str  # As `InfeasibleError.conflict` lists it.
    words: str  # As a message says it.
    is_floor: bool
    level: float | Floats
    columns: slice | Indices = field(default_factory=lambda: slice(None))
    assets: Sequence[str] = ()  # Those of a map.

    def parts(self) -> list["Bound"]:
        """A map's entries."""
        if not isinstance(self.level, np.ndarray) or isinstance(self.columns, slice):
            return []
        words = f"{self.name} of {{}} for {{}}".format
        parts = []
        for at, (asset, level) in enumerate(zip(self.assets, self.level.tolist(), strict=True)):
            name, said = f"{self.name}[{asset}]", words(percent(level), quoted(asset))
            parts.append(Bound(name, said, self.is_floor, level, self.columns[at : at + 1]))
        return parts

    def excess(self, weights: Floats, _current: Floats | None) -> float:
        above = weights[self.columns] - self.level
        return float((-above if self.is_floor else above).max(initial=-np.inf))


@dataclass(frozen=True, slots=True, eq=False)
class RowLimit:
    """low ≤ a row of the engine's limits ≤ high. Only one of the two is finite."""

    name: str
    words: str
    row: int
    low: float = -np.inf
    high: float = np.inf
    values: Floats | None = None  # The row's entries, if it is a row of A.
    subject: str = ""  # What a message calls the row's value,
    is_fraction: bool = True  # and whether it gives that in percent.
    factor: str | None = None  # The factor whose loadings are still to become the entries.

    def excess(self, weights: Floats, current: Floats | None) -> float:
        if self.values is not None:
            value = float(self.values @ weights)
        elif self.row == BUDGET:
            value = weights.sum()
        elif self.row == GROSS:
            value = np.abs(weights).sum()
        else:
            value = 0.0 if current is None else np.abs(weights - current).sum()
        return float(max(self.low - value, value - self.high))


@dataclass(frozen=True, slots=True, eq=False)
class RiskCap:
    """A cap on the volatility or the tracking error. It judges weights once it has moments."""

    name: str
    words: str
    cap: float
    is_active: bool
    moments: Moments | None = None

    def size(self, weights: Floats) -> float:
        common, own, diagonal = self._deviations(weights)
        return float(np.sqrt(common @ common + own @ (diagonal * own)))

    def gradient(self, weights: Floats) -> Floats:
        """Of `size`, and 0 where there is no risk."""
        assert self.moments is not None
        common, own, diagonal = self._deviations(weights)
        return (common @ self.moments.factor + diagonal * own) / (self.size(weights) or 1.0)

    def excess(self, weights: Floats, _current: Floats | None) -> float:
        return -np.inf if self.moments is None else self.size(weights) - self.cap

    def _deviations(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        assert self.moments is not None
        _, factor, diagonal, image, benchmark, _ = self.moments
        if self.is_active:
            return factor @ weights - image, weights - benchmark, diagonal
        return factor @ weights, weights, diagonal


@dataclass(frozen=True, slots=True, eq=False)
class SparseLimit:
    """`max_assets` or `min_position`. They are not convex, so only the search can try them."""

    name: str
    words: str


Requirement = Bound | RowLimit | RiskCap


def limits_of(requirements: Sequence[Requirement], assets: int, fully_invested: bool) -> Limits:
    """As the engine takes them. Unless `fully_invested`, only a requirement sets the budget."""
    limits = Limits.of(assets) if fully_invested else Limits.of(assets).with_band(BUDGET)
    on_rows = [one for one in requirements if isinstance(one, RowLimit)]
    values = {one.row: one.values for one in on_rows if one.values is not None}
    if values:
        no_limit = np.full(len(values), np.inf)
        limits = limits.with_rows(np.array(list(values.values())), -no_limit, no_limit)
    places = {row: place for place, row in enumerate(values, FIRST_GROUP)}
    for one in requirements:
        if isinstance(one, RowLimit):
            place = places.get(one.row, one.row)
            limits.row_lower[place] = max(limits.row_lower[place], one.low)
            limits.row_upper[place] = min(limits.row_upper[place], one.high)
        elif isinstance(one, RiskCap):
            limits = limits._replace(max_risk=float(one.cap), caps_active=one.is_active)
        elif one.is_floor:
            limits.lower[one.columns] = np.maximum(limits.lower[one.columns], one.level)
        else:
            limits.upper[one.columns] = np.minimum(limits.upper[one.columns], one.level)
    return limits
