"""What every result offers in Python: a short text, a chart, and a display in a notebook."""

import importlib
from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING

from kmpa.schema import Notice, Output
from kmpa.wording import counted

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Brief(Output):
    """Shown as one line. `model_dump()` has every field."""

    def _facts(self) -> list[str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {'; '.join(filter(None, self._facts()))}>"

    __str__ = __repr__


class Result(Brief):
    def plot(self) -> "Figure":
        """The main chart of its report, as a Plotly figure."""
        from plotly.graph_objects import Figure

        return Figure(_reports().figure_of(self))

    def _repr_html_(self) -> str:
        return str(_reports().render_brief(self))


def warned(warnings: Sequence[Notice]) -> str:
    codes = list(dict.fromkeys(warning.code for warning in warnings))
    return f"{counted(len(warnings), 'warning')} ({some(codes)})" if codes else ""


def some(items: list[str], most: int = 3) -> str:
    return ", ".join(items[:most]) + ", …" * (len(items) > most)


def _reports() -> ModuleType:
    """Reports are built on results, so a result finds them by name, as one finds a backend."""
    return importlib.import_module("kmpa.reports.render")
