"""How kernels are compiled, cached and interrupted."""

import functools
import hashlib
import inspect
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import UserProvidedCacheLocator
from numba.extending import intrinsic, overload

from kmpa.schema import Flags

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning, unlike under fastmath.
_REORDER_SUMS = {"reassoc", "contract", "nsz"}


class Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """The folder is named after the sources, so installations of the same code can share it."""

    @classmethod
    def get_suitable_cache_subpath(cls, _py_file: str) -> str:
        return "kernels"


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: without the GIL, and cached on disk."""
    folder = _cache_folder(Path(inspect.getfile(function)))
    users = numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = folder, f"{__name__}.Locator"
    try:
        return _compile(function, cache=bool(folder))
    finally:
        numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = users


def routine(function: Function) -> Function:
    """Compile a function that only other compiled code calls. It is cached with its callers."""
    return _compile(function, no_cpython_wrapper=True)


def in_place(function: Function) -> Function:
    """A `routine` that neither makes nor returns arrays, and so need not count references to them.

    The counts are atomic, and on a small problem they would cost more than the arithmetic.
    """
    return _compile(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def vectorised(function: Function) -> Function:
    """An `in_place` routine whose sums may be reordered, and so use SIMD."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, fastmath=_REORDER_SUMS)


def inlined(function: Function) -> Function:
    """A part of a kernel that is compiled as the kernel's own text.

    numba optimises a routine anew inside each of its callers, so a level less saves seconds.
    """
    return _compile(function, inline="always")


def _compile(function: Function, **options: object) -> Function:
    # Unless they are stated, a function inherits these two from whichever caller compiles it.
    options = {"fastmath": False, "forceinline": False, **options}
    compiler = numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)
    return cast(Function, compiler(function))


def _sources(path: Path, found: dict[Path, str]) -> dict[Path, str]:
    """The text of a file, and of the files that it imports from the engine or from beside it."""
    if path not in found and path.is_file():
        found[path] = path.read_text(encoding="utf-8")
        for package, names in re.findall(r"^from kmpa\.(\S+) import (.*)", found[path], re.M):
            for module in (package, *(f"{package}.{name}" for name in names.split(", "))):
                _sources(path.with_name(f"{module.rpartition('.')[2]}.py"), found)
                if module.startswith("engine."):
                    _sources(Path(__file__).parents[1] / f"{module.replace('.', '/')}.py", found)
    return found


@functools.cache
def _cache_folder(path: Path) -> str:
    """A writable folder named after a kernel's sources, or "" if there is none.

    numba's own check misses edits to a function that a kernel calls in another file.
    """
    sources = _sources(path, _sources(Path(__file__), {}))
    digest = hashlib.sha256("".join(sources.values()).encode()).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = Path(os.environ.get("KMPA_CACHE_DIR") or Path(home, "kmpa"), digest)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return ""
    return str(folder)


def _atomic_load(_typing_context: Any, flag: Any) -> tuple[Any, Callable[..., Any]]:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address = context.make_array(flag)(context, builder, arguments[0]).data
        byte = builder.load_atomic(address, "monotonic", 1)
        return builder.icmp_unsigned("!=", byte, byte.type(0))

    return numba.boolean(flag), generate


def stopped(stop_flag: Flags) -> bool:
    """Read `Job.stop_flag`. Compiled, a plain read could be hoisted out of its loop."""
    return bool(stop_flag[0])


_load_afresh = intrinsic(_atomic_load)
overload(stopped, inline="always")(lambda stop_flag: lambda stop_flag: _load_afresh(stop_flag))
