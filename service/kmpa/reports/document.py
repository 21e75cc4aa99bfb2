"""What a report is made of, and how that becomes HTML."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from kmpa.reports import assets
from kmpa.reports.charts import Chart

if TYPE_CHECKING:
    from jinja2 import Template


class Fact(NamedTuple):
    name: str
    value: str
    note: str = ""


@dataclass(frozen=True, slots=True)
class Facts:
    facts: Sequence[Fact]


@dataclass(frozen=True, slots=True)
class Tabulation:
    """A table. The first cell of a row names it."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    note: str = ""


@dataclass(frozen=True, slots=True)
class Panels:
    """Small charts side by side, by title."""

    charts: dict[str, Chart]


@dataclass(frozen=True, slots=True)
class Fold:
    """A chart that the reader can open and close."""

    title: str
    chart: Chart
    is_open: bool


Block: TypeAlias = Chart | Facts | Tabulation | Panels | Fold


@dataclass(frozen=True, slots=True)
class Section:
    """Left out if it has no blocks."""

    title: str
    note: str
    blocks: Sequence[Block]


@dataclass(frozen=True, slots=True)
class Document:
    kind: str
    title: str
    scope: str
    flags: Sequence[str]  # What nobody should read the figures without knowing.
    summary: str
    key_figures: Sequence[Fact]
    sections: Sequence[Section]

    def html(self) -> str:
        return _template().render(report=self, assets=assets)


@functools.cache
def _template() -> "Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("kmpa.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("report.html")
