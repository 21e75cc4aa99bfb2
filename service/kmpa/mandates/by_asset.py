"""Settings that name assets, as arrays in the order of the data's columns."""

from collections.abc import Iterable, Mapping

import numpy as np

from kmpa.errors import InvalidInputError
from kmpa.schema import Floats
from kmpa.wording import quoted, suggestion


def by_asset(
    setting: float | Mapping[str, float] | None,
    assets: tuple[str, ...],
    default: float,
    pointer: str,
) -> Floats:
    """A setting that is absent, one number, or a map by asset. `pointer` is its field."""
    if not isinstance(setting, Mapping):
        return np.full(len(assets), default if setting is None else setting, float)
    array = np.full(len(assets), default, float)
    array[columns_of(setting, index_of(assets), pointer)] = list(setting.values())
    return array


def index_of(assets: tuple[str, ...]) -> dict[str, int]:
    return {name: column for column, name in enumerate(assets)}


def columns_of(names: Iterable[str], index: Mapping[str, int], pointer: str) -> list[int]:
    """Where these assets are in the data. `pointer` is the field that names them."""
    try:
        return [index[name] for name in names]
    except KeyError as error:
        name = error.args[0]
        advice = suggestion(name, index) or " Add its column to the data, or remove it here."
        detail = f"{pointer} names {quoted(name)}, which is not in the data.{advice}"
        raise InvalidInputError.at(pointer, detail) from None
