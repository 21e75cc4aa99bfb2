"""From a mandate in the caller's names to the engine's arrays."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from kmpa.engine.problem import Model
from kmpa.errors import InvalidInputError
from kmpa.schema import Floats, Indices
from kmpa.strategies.mean_variance.constraints import NO_CONSTRAINTS, Constraints
from kmpa.strategies.mean_variance.family import Goal
from kmpa.wording import quoted, suggestion

_POINTER = "/strategy/constraints"
_Bound: TypeAlias = float | tuple[tuple[str, float], ...] | None


def standing_model(goal: Goal, constraints: Constraints, assets: tuple[str, ...]) -> Model:
    """The part of the model that is the same in every period.

    Calls with the same settings share one, which spares laying it out and packing it again.
    """
    if constraints is NO_CONSTRAINTS:
        return _unconstrained(goal)
    return _constrained(
        goal,
        assets,
        constraints.long_only,
        _hashable(constraints.min_weight),
        _hashable(constraints.max_weight),
        tuple([(group.assets, group.min, group.max) for group in constraints.groups]),
        constraints.max_gross_exposure,
    )


@functools.lru_cache(maxsize=64)
def _unconstrained(goal: Goal) -> Model:
    return Model(**goal._asdict())


@functools.lru_cache(maxsize=4)
def _constrained(
    goal: Goal,
    assets: tuple[str, ...],
    long_only: bool,
    min_weight: _Bound,
    max_weight: _Bound,
    groups: tuple[tuple[tuple[str, ...], float | None, float | None], ...],
    max_gross: float | None,
) -> Model:
    def limits(bound: _Bound, absent: float, field: str) -> float | Floats:
        setting = dict(bound) if isinstance(bound, tuple) else bound
        return by_asset(setting, assets, absent, f"{_POINTER}/{field}")

    lower = limits(min_weight, -np.inf, "min_weight")
    model = Model(
        **goal._asdict(),
        lower=np.maximum(lower, 0.0) if long_only else lower,
        upper=limits(max_weight, np.inf, "max_weight"),
        max_gross=cap_or_infinity(max_gross),
    )
    if not groups:
        return model
    members, lows, highs = zip(*groups, strict=True)
    return replace(
        model,
        rows=membership(members, assets),
        row_lower=np.array([-np.inf if low is None else low for low in lows]),
        row_upper=np.array([cap_or_infinity(high) for high in highs]),
    )


def _hashable(bound: float | dict[str, float] | None) -> _Bound:
    return tuple(bound.items()) if isinstance(bound, dict) else bound


def cap_or_infinity(cap: float | None) -> float:
    return np.inf if cap is None else cap


def by_asset(
    setting: float | Mapping[str, float] | None,
    assets: tuple[str, ...],
    default: float,
    pointer: str,
) -> float | Floats:
    """A setting that is absent, one number, or a map by asset, as a number or an array."""
    if setting is None:
        return default
    if isinstance(setting, float | int):
        return setting
    return spread_map(setting, assets, default, pointer)


def spread_map(
    values: Mapping[str, float], assets: tuple[str, ...], default: float, pointer: str
) -> Floats:
    """A map by asset as an array in the order of the assets."""
    array = np.full(len(assets), default)
    array[columns_of(values, assets, pointer)] = list(values.values())
    return array


def columns_of(names: Iterable[str], assets: tuple[str, ...], pointer: str) -> list[int]:
    """Where these assets are in the data. `pointer` is the field that names them."""
    columns = _columns(assets)
    try:
        return [columns[name] for name in names]
    except KeyError as error:
        name = error.args[0]
        advice = suggestion(name, assets) or " Add its column to the data, or remove it here."
        detail = f"{pointer} names {quoted(name)}, which is not in the data.{advice}"
        raise InvalidInputError.at(pointer, detail) from None


@functools.lru_cache(maxsize=4)
def _columns(assets: tuple[str, ...]) -> dict[str, int]:
    return {name: column for column, name in enumerate(assets)}


def membership(groups: tuple[tuple[str, ...], ...], assets: tuple[str, ...]) -> Floats:
    """One row a group, with 1 for each member."""
    rows = np.zeros((len(groups), len(assets)))
    for index, members in enumerate(groups):
        rows[index, columns_of(members, assets, f"{_POINTER}/groups/{index}/assets")] = 1.0
    return rows


def pinned(model: Model, allowed: Indices, count: int) -> Model:
    """The model with every other asset held at 0. A minimum on such an asset still stands."""
    room = np.zeros(count)
    room[allowed] = np.inf
    return replace(model, lower=np.maximum(model.lower, -room), upper=np.minimum(model.upper, room))


def limits_only(model: Model, **objective: Any) -> Model:
    """The model's mandate, without its return level, and with another objective."""
    return Model(
        lower=model.lower,
        upper=model.upper,
        rows=model.rows,
        row_lower=model.row_lower,
        row_upper=model.row_upper,
        max_gross=model.max_gross,
        anchor=model.anchor,
        max_turnover=model.max_turnover,
        **objective,
    )


def obeys(weights: Floats, model: Model) -> bool:
    """Whether fully invested weights meet the model's mandate, but for rounding."""
    excesses = [
        model.lower - weights,
        weights - model.upper,
        np.abs(weights).sum() - model.max_gross,
        np.abs(weights - model.anchor).sum() - model.max_turnover,
    ]
    if not (model.rows is None or model.row_lower is None or model.row_upper is None):
        sums = model.rows @ weights
        excesses += [model.row_lower - sums, sums - model.row_upper]
    return all(np.max(excess) <= 1e-13 for excess in excesses)
