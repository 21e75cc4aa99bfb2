"""How kernels are compiled, cached and interrupted."""

import functools
import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic

from kmpa.schema import Flags

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning, unlike under fastmath.
_REORDER_SUMS = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls: without the GIL, and cached on disk."""
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return _compile(function, cache=bool(folder))
    finally:
        numba.config.CACHE_DIR = users_folder


def routine(function: Function) -> Function:
    """Compile a function that only other compiled code calls. It is cached with its callers."""
    return _compile(function, no_cpython_wrapper=True)


def vectorised(function: Function) -> Function:
    """A `routine` whose sums may be reordered, and so use SIMD."""
    return _compile(function, no_cpython_wrapper=True, fastmath=_REORDER_SUMS)


def _compile(function: Function, **options: object) -> Function:
    options = {"fastmath": False, "no_cfunc_wrapper": True, "error_model": "numpy", **options}
    return cast(Function, numba.njit(nogil=True, **options)(function))


@functools.cache
def _cache_folder(package: Path) -> str:
    """A writable folder named after the package's compiled source, or "" if there is none.

    numba's own check misses edits to a function that a kernel calls in another file.
    """
    sources = (path.read_bytes() for path in sorted(package.glob("*.py")))
    compiled = [source for source in sources if b"kmpa.engine.jit" in source]
    digest = hashlib.sha256(b"".join([Path(__file__).read_bytes(), *compiled])).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folder = Path(os.environ.get("KMPA_CACHE_DIR") or Path(home, "kmpa"), digest)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return ""
    return str(folder)


def _load_afresh(_typing_context: Any, flag: Any) -> tuple[Any, Callable[..., Any]]:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address = context.make_array(flag)(context, builder, arguments[0]).data
        byte = builder.load_atomic(address, "monotonic", 1)
        return builder.icmp_unsigned("!=", byte, byte.type(0))

    return numba.boolean(flag), generate


stopped: Callable[[Flags], bool] = intrinsic(_load_afresh)
"""In compiled code, read `Job.stop_flag`. A plain read could be hoisted out of its loop."""
