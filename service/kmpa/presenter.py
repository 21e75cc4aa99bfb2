"""How a result reaches what draws it.

Reports are built on results, so results cannot import them. The package, which is above both,
installs here a way to load them, as a plotting backend is installed.
"""

from collections.abc import Callable
from typing import Any, Protocol


class Presenter(Protocol):
    def figure_of(self, result: Any) -> dict[str, Any]: ...

    def render_brief(self, result: Any) -> str: ...


_load: Callable[[], Presenter]


def install(load: Callable[[], Presenter]) -> None:
    global _load
    _load = load


def presenter() -> Presenter:
    return _load()
