"""A mandate taken apart, into requirements that can be named, measured and tried one by one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from kmpa.engine.problem import FIRST_GROUP, GROSS, TURNOVER, Limits
from kmpa.mandates.by_asset import columns_of, index_of
from kmpa.mandates.constraints import Constraints
from kmpa.schema import Floats
from kmpa.wording import percent, quoted

_POINTER = "/strategy/constraints"


@dataclass(frozen=True, slots=True, eq=False)
class Bound:
    """A floor or a ceiling on each weight, or on the weights that a map names."""

    name: str  # As `InfeasibleError.conflict` lists it.
    words: str  # As a message says it.
    is_floor: bool
    level: float | Floats
    columns: slice | list[int] = field(default_factory=lambda: slice(None))
    assets: Sequence[str] = ()  # Those of a map.

    def parts(self) -> list["Bound"]:
        """A map's entries."""
        if not isinstance(self.level, np.ndarray) or isinstance(self.columns, slice):
            return []
        words = f"{self.name} of {{}} for {{}}".format
        return [
            Bound(f"{self.name}[{asset}]", words(percent(x), quoted(asset)), self.is_floor, x, [at])
            for asset, x, at in zip(self.assets, self.level.tolist(), self.columns, strict=True)
        ]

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

    def parts(self) -> list["RowLimit"]:
        return []

    def excess(self, weights: Floats, current: Floats | None) -> float:
        if self.values is not None:
            value = float(self.values @ weights)
        elif self.row == GROSS:
            value = np.abs(weights).sum()
        else:
            value = 0.0 if current is None else np.abs(weights - current).sum()
        return float(max(self.low - value, value - self.high))


Requirement = Bound | RowLimit


def requirements_of(constraints: Constraints, assets: tuple[str, ...]) -> Iterator[Requirement]:
    """Every convex constraint of the caller's. A refusal is told from the last that takes part."""
    if constraints.long_only:
        yield Bound("long_only", "long_only", True, 0.0)
    for name in ("min_weight", "max_weight"):
        if (setting := getattr(constraints, name)) is not None:
            yield _on_weights(name, setting, assets)
    yield from _on_groups(constraints, assets)
    for name, row in (("max_gross_exposure", GROSS), ("max_turnover", TURNOVER)):
        if (cap := getattr(constraints, name)) is not None:
            yield RowLimit(name, f"{name} of {percent(cap)}", row, high=cap)


def limits_of(requirements: Sequence[Requirement], assets: int) -> Limits:
    """These requirements and the budget, as the engine takes them."""
    limits = Limits.of(assets)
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
        elif one.is_floor:
            limits.lower[one.columns] = np.maximum(limits.lower[one.columns], one.level)
        else:
            limits.upper[one.columns] = np.minimum(limits.upper[one.columns], one.level)
    return limits


def _on_weights(name: str, setting: float | Mapping[str, float], assets: tuple[str, ...]) -> Bound:
    is_floor = name == "min_weight"
    if not isinstance(setting, Mapping):
        return Bound(name, f"{name} of {percent(setting)}", is_floor, setting)
    columns = columns_of(setting, index_of(assets), f"{_POINTER}/{name}")
    levels = np.array(list(setting.values()), dtype=float)
    return Bound(name, f"{name} for {len(levels):,} assets", is_floor, levels, columns, [*setting])


def _on_groups(constraints: Constraints, assets: tuple[str, ...]) -> Iterator[RowLimit]:
    columns = index_of(assets) if constraints.groups else {}
    row = FIRST_GROUP
    for index, group in enumerate(constraints.groups):
        members = np.zeros(len(assets))
        members[columns_of(group.assets, columns, f"{_POINTER}/groups/{index}/assets")] = 1.0
        place = f"groups[{index}]"
        title = f"group {quoted(group.name)}" if group.name else place
        if group.min is not None:
            words = f"the min of {percent(group.min)} for {title}"
            yield RowLimit(f"{place}.min", words, row, low=group.min, values=members)
        if group.max is not None:
            words = f"the max of {percent(group.max)} for {title}"
            yield RowLimit(f"{place}.max", words, row, high=group.max, values=members)
        row += group.min is not None or group.max is not None
