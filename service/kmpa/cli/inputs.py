"""From flags and paths to validated options and a table."""

import dataclasses
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kmpa.cli import terminal
from kmpa.cli.flags import FileFlags
from kmpa.errors import InvalidInputError
from kmpa.files import FileData, ReadOptions, read_files
from kmpa.reports.disclosures import reading_facts
from kmpa.validation.translate import validated

Fields = dict[str, Any]


def parse_options(text: str | None) -> Fields:
    if text is None:
        return {}
    content = _read_bytes(Path(text[1:])) if text.startswith("@") else text
    try:
        fields = json.loads(content, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InvalidInputError(
            f"--options is not valid JSON: {error}. Quote it for the shell, as in "
            """--options '{"round_trip_cost": 0.001}', or name a file, as in --options @my.json."""
        ) from None
    if not isinstance(fields, dict):
        raise InvalidInputError("--options must be a JSON object, in braces.")
    return fields


def with_strategy(fields: Fields, names: Sequence[str] | None) -> Fields:
    """--strategy names the strategy whose other settings --options may hold."""
    if not names:
        return fields
    if len(names) > 1:
        raise InvalidInputError("This command takes one --strategy. `kmpa backtest` takes several.")
    settings = fields.get("strategy", {})
    if not isinstance(settings, dict):
        settings = {"name": settings}
    return fields | {"strategy": _merged(settings, {"name": names[0]}, "strategy.")}


def with_strategies(fields: Fields, names: Sequence[str] | None) -> Fields:
    return _merged(fields, {"strategies": [{"name": name} for name in names]}) if names else fields


def with_grid(fields: Fields, axes: Sequence[str]) -> Fields:
    for axis in axes:
        field, _, values = axis.partition("=")
        try:
            numbers = [_number(value) for value in values.split(",")]
        except ValueError:
            detail = f"--grid {axis} is not a field and its numbers, as in --grid tau=0.1,1."
            raise InvalidInputError(detail) from None
        grid = _merged(_object(fields.get("grid", {}), "grid"), {field: numbers}, "grid.")
        fields = fields | {"grid": grid}
    return fields


def read_source(source: FileFlags, read: object) -> FileData:
    """Read the files as the flags and the `read` of --options say, and tell how that went."""
    flags = {name: flag for name, flag in dataclasses.asdict(source).items() if flag is not None}
    del flags["files"]
    if source.table and source.table.isdecimal() and len(source.table) < 4:  # 2020 is a title.
        flags["table"] = int(source.table)
    options = validated(ReadOptions, _merged(_object(read, "read"), flags, "read."))
    data = read_files([(_name(path), _read_bytes(path)) for path in source.files], options)
    terminal.tell("", data.reading.summary())
    for name, how, omissions in reading_facts(data.reading):
        terminal.tell(f"  {name}", f"{how} {omissions}".strip())
    return data


def _read_bytes(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if path == Path("-") else path.read_bytes()
    except OSError as error:
        raise InvalidInputError(f"Cannot read {path}: {error.strerror}.") from None


def _name(path: Path) -> str:
    """A name that is not UTF-8 reaches Python with surrogates, which JSON cannot carry."""
    return "stdin" if path == Path("-") else path.name.encode(errors="replace").decode()


def _number(text: str) -> float:
    return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)


def _object(value: object, field: str) -> Fields:
    if not isinstance(value, dict):
        raise InvalidInputError(f"In --options, `{field}` must be a JSON object.")
    return value


def _merged(fields: Fields, flags: Fields, prefix: str = "") -> Fields:
    for name, value in flags.items():
        if fields.get(name, value) != value:
            raise InvalidInputError(f"`{prefix}{name}` is given twice, with different values.")
    return fields | flags


def _without_repeats(pairs: list[tuple[str, Any]]) -> Fields:
    fields: Fields = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"the key {name!r} is repeated")
        fields[name] = value
    return fields
