"""A mandate taken apart, into requirements that can be named and tried one by one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from kmpa.engine.problem import Model
from kmpa.schema import Floats
from kmpa.strategies.mean_variance.constraints import Constraints
from kmpa.strategies.mean_variance.mandate import columns_of, membership
from kmpa.wording import quoted


class Quantity(IntEnum):
    """What a requirement limits. A refusal is told from the last one that takes part in it."""

    WEIGHT = 0
    GROUP = 1
    GROSS = 2
    TURNOVER = 3
    RETURN = 4


@dataclass(slots=True, eq=False)
class Requirement:
    """low ≤ quantity ≤ high."""

    name: str  # As `InfeasibleError.conflict` lists it.
    words: str  # As a message says it.
    quantity: Quantity
    low: float = -np.inf
    high: float = np.inf
    column: int | None = None  # The one asset whose weight it limits, if not every asset's.
    members: Floats | None = None  # A group's row.
    parts: Sequence["Requirement"] = ()  # A map by asset stands for its entries.


def percent(fraction: float, digits: int = 12) -> str:
    rounded = float(f"{100 * fraction:.{digits}g}") + 0.0  # Adding 0 turns −0 into 0.
    return f"{rounded:,.15g}%"


def percent_beside(fraction: float, other: float) -> str:
    """A percentage with three digits or more: enough to tell it from the other one."""
    fewest = 3 if abs(fraction) < 10 else 6
    differing = (n for n in range(fewest, 15) if percent(fraction, n) != percent(other, n))
    return percent(fraction, next(differing, 15))


def requirements_of(
    constraints: Constraints, assets: tuple[str, ...], model: Model
) -> list[Requirement]:
    """Every convex constraint of the caller's that is in force in the model."""
    found = []
    if constraints.long_only:
        found.append(Requirement("long_only", "long_only", Quantity.WEIGHT, low=0.0))
    if constraints.min_weight is not None:
        found.append(_on_weights("min_weight", constraints.min_weight, assets))
    if constraints.max_weight is not None:
        found.append(_on_weights("max_weight", constraints.max_weight, assets))
    found += _on_groups(constraints, assets)
    if (cap := model.max_gross) < np.inf:
        name = "max_gross_exposure"
        found.append(Requirement(name, f"{name} of {percent(cap)}", Quantity.GROSS, high=cap))
    if (cap := model.max_turnover) < np.inf:
        name = "max_turnover"
        found.append(Requirement(name, f"{name} of {percent(cap)}", Quantity.TURNOVER, high=cap))
    return found


def model_of(requirements: Sequence[Requirement], base: Model, count: int) -> Model:
    """The base with these requirements added. It may have bounds, but no other constraint."""
    lower, upper = np.zeros(count) + base.lower, np.zeros(count) + base.upper
    terms: dict[str, Any] = {"lower": lower, "upper": upper}
    for one in (part for whole in requirements for part in whole.parts or [whole]):
        if one.quantity is Quantity.WEIGHT:
            where = slice(None) if one.column is None else one.column
            lower[where] = np.maximum(lower[where], one.low)
            upper[where] = np.minimum(upper[where], one.high)
        elif one.quantity is Quantity.GROSS:
            terms["max_gross"] = one.high
        elif one.quantity is Quantity.TURNOVER:
            terms["max_turnover"] = one.high
        elif one.quantity is Quantity.RETURN:
            terms["min_return"], terms["max_return"] = one.low, one.high
    if groups := [one for one in requirements if one.quantity is Quantity.GROUP]:
        terms["rows"] = np.array([group.members for group in groups])
        terms["row_lower"] = np.array([group.low for group in groups])
        terms["row_upper"] = np.array([group.high for group in groups])
    return replace(base, **terms)


def _on_weights(
    field: str, setting: float | Mapping[str, float], assets: tuple[str, ...]
) -> Requirement:
    def limit(name: str, words: str, value: float, column: int | None) -> Requirement:
        low, high = (value, np.inf) if field == "min_weight" else (-np.inf, value)
        words = f"{field} of {percent(value)}{words}"
        return Requirement(name, words, Quantity.WEIGHT, low, high, column)

    if not isinstance(setting, Mapping):
        return limit(field, "", setting, None)
    columns = columns_of(setting, assets, f"/strategy/constraints/{field}")
    parts = [
        limit(f"{field}[{asset}]", f" for {quoted(asset)}", value, column)
        for (asset, value), column in zip(setting.items(), columns, strict=True)
    ]
    return Requirement(field, f"{field} for {len(parts):,} assets", Quantity.WEIGHT, parts=parts)


def _on_groups(constraints: Constraints, assets: tuple[str, ...]) -> Iterator[Requirement]:
    rows = membership(tuple(group.assets for group in constraints.groups), assets)
    for index, (group, row) in enumerate(zip(constraints.groups, rows, strict=True)):
        place = f"groups[{index}]"
        title = f"group {quoted(group.name)}" if group.name else place
        if group.min is not None:
            words = f"the min of {percent(group.min)} for {title}"
            yield Requirement(f"{place}.min", words, Quantity.GROUP, low=group.min, members=row)
        if group.max is not None:
            words = f"the max of {percent(group.max)} for {title}"
            yield Requirement(f"{place}.max", words, Quantity.GROUP, high=group.max, members=row)
