"""The flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option


@dataclass(frozen=True, kw_only=True)
class FileFlags:
    """The files, and how to read them. All but `files` are the fields of `ReadOptions`."""

    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE",
            readable=False,  # We say why a file cannot be read.
            help="CSV, TSV or xlsx, or zip or gzip of those. Several are joined on the date. "
            "A dash reads standard input.",
        ),
    ]
    kind: Annotated[
        Literal["returns", "percent", "price_relatives", "prices"] | None,
        Option(help="What the values are, if the file does not show it."),
    ] = None
    table: Annotated[
        str | None, Option(metavar="NAME|N", help="The table or sheet, by title or number.")
    ] = None
    field: Annotated[
        str | None, Option(metavar="NAME", help="The column to read of several, such as Open.")
    ] = None
    assets: Annotated[
        list[str] | None, Option("--asset", metavar="NAME", help="Keep this asset. Repeatable.")
    ] = None
    start: Annotated[str | None, Option(metavar="DATE", help="The first date to keep.")] = None
    end: Annotated[str | None, Option(metavar="DATE", help="The last date to keep.")] = None
    resample: Annotated[
        Literal["weekly", "monthly"] | None, Option(help="Compound to weeks or months.")
    ] = None
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 03/04/2020.")
    ] = None
    decimal: Annotated[Literal[".", ","] | None, Option(help="The decimal mark.")] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The text's encoding, such as cp1250.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class Task:
    """What to compute, and how to give the answer."""

    strategies: Annotated[
        list[str] | None,
        Option("--strategy", metavar="NAME", help="A strategy. A backtest takes several."),
    ] = None
    options: Annotated[
        str | None,
        Option(metavar="JSON", help="The HTTP body without its data, or @file that holds it."),
    ] = None
    as_json: Annotated[bool, Option("--json", help="Print the HTTP route's body.")] = False
    report: Annotated[
        Path | None, Option(metavar="OUT.html", readable=False, help="Also write a report.")
    ] = None


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer a `FileFlags` or `Task` parameter as its fields, and gather them for the call."""
    own = inspect.signature(command).parameters
    groups = {name: p.annotation for name, p in own.items() if p.annotation in (FileFlags, Task)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def gathered(**flags: Any) -> None:
        for name, group in groups.items():
            flags[name] = group(**{field: flags.pop(field) for field in fields[name]})
        command(**flags)

    spread = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name in own
        for parameter in fields.get(name, {name: own[name]}).values()
    ]
    gathered.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return gathered
