"""Limits that look as if they were written in percent. A cap of 20 for 20% never binds."""

from collections.abc import Iterator

from kmpa.mandates.constraints import Constraints
from kmpa.schema import Notice
from kmpa.wording import percent, printable

# Beyond these sizes a limit is taken for a percentage. Far beyond, it means to have none.
_LIKELY_PERCENT = {
    "max_gross_exposure": (50, 1000),
    "max_turnover": (4, 200),
    "max_volatility": (1, 100),
    "max_tracking_error": (0.5, 100),
}


def caps_in_percent(constraints: Constraints) -> tuple[Notice, ...]:
    found = [(name, cap) for name, cap, low, high in _caps(constraints) if low < abs(cap) <= high]
    if not found:
        return ()
    name, cap = found[0]
    others = f" The same goes for {len(found) - 1:,} more." if len(found) > 1 else ""
    message = (
        f"Limits are fractions, so the {name} of {cap:g} means {percent(cap)}. "
        f"If you meant {cap:g}%, send {cap / 100:g}.{others}"
    )
    return (Notice(code="cap_looks_like_percent", message=message),)


def _caps(constraints: Constraints) -> Iterator[tuple[str, float, float, float]]:
    """Each cap's name and value, and the sizes between which it is in doubt."""
    weight = (1 if constraints.long_only else 2), 100
    for name in ("max_weight", "min_weight"):
        setting = getattr(constraints, name)
        if isinstance(setting, dict):
            for asset, cap in setting.items():
                yield f"{name}[{printable(asset)}]", cap, *weight
        elif setting is not None:
            yield name, setting, *weight
    for index, group in enumerate(constraints.groups):
        if group.max is not None:
            yield f"groups[{index}].max", group.max, *weight
    for name, sizes in _LIKELY_PERCENT.items():
        if (cap := getattr(constraints, name, None)) is not None:
            yield name, cap, *sizes
