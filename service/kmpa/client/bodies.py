"""From the library's arguments to request bodies."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from kmpa.data.build import build_table, the_one_kind
from kmpa.data.labels import checked_names, date_texts, open_frame
from kmpa.data.market_data import MarketData
from kmpa.data.matrix import as_matrix
from kmpa.data.settings import TableSettings
from kmpa.errors import InvalidInputError
from kmpa.schema import Input, Notice
from kmpa.validation.translate import validated

Fields: TypeAlias = dict[str, Any]
File: TypeAlias = str | os.PathLike[str] | tuple[str, bytes]


def request_body(
    model: type[Input], arguments: Mapping[str, Any]
) -> tuple[Fields, tuple[Notice, ...]]:
    """The body, and the warnings about a frame, which the service never sees."""
    given = {
        name: value for name, value in arguments.items() if name not in MarketData.model_fields
    }
    options = options_body(model, given)
    data, notices = _data_body(**{name: arguments.get(name) for name in MarketData.model_fields})
    return data | options, notices


def options_body(model: type[Input], arguments: Mapping[str, Any]) -> Fields:
    """Only what the caller set, since the service chooses defaults by what was not given.

    It is checked here, so that the library's own models turn typed objects into plain ones.
    """
    given = {name: value for name, value in arguments.items() if value is not None}
    options = validated(model, given)
    body = options.model_dump(exclude_unset=True, by_alias=True)
    # A typed strategy has its name by default.
    if "strategy" in body:
        body["strategy"]["name"] = vars(options)["strategy"].name
    for settings, strategy in zip(
        body.get("strategies", ()), vars(options).get("strategies", ()), strict=False
    ):
        settings["name"] = strategy.name
    return body


def file_parts(files: File | Sequence[File]) -> list[tuple[str, tuple[str, bytes]]]:
    """Read whole, so that a retry can send them again."""
    several: Any = [files] if isinstance(files, str | os.PathLike) or _is_named(files) else files
    if not several:
        raise InvalidInputError.at("/file", "Give one file or more.")
    return [
        ("file", file if _is_named(file) else (Path(file).name, Path(file).read_bytes()))
        for file in several
    ]


def _is_named(file: object) -> bool:
    return isinstance(file, tuple) and len(file) == 2 and isinstance(file[1], bytes)


def _data_body(
    assets: Any, dates: Any, periods_per_year: Any, gaps: Any, **kinds: Any
) -> tuple[Fields, tuple[Notice, ...]]:
    """The values go as they came, unsorted, so that the service gives the library's warnings."""
    field, data = the_one_kind(**kinds)
    notices: tuple[Notice, ...] = ()
    if hasattr(data, "to_numpy"):
        data, assets, dates, notices = open_frame(data, assets, dates)
    values = as_matrix(data, field)
    if np.isinf(values).any():  # JSON has no infinity, so the library names the cell.
        build_table(**{field: values}, assets=assets, dates=dates)
    body = options_body(TableSettings, {"periods_per_year": periods_per_year, "gaps": gaps})
    body[field] = values
    if assets is not None:
        body["assets"] = checked_names(assets, values.shape[1])
    if dates is not None:
        body["dates"] = date_texts(dates, len(values))
    return body, notices
