"""Files that the command line names."""

import sys
from pathlib import Path

from kmpa.errors import InvalidInputError


def read_bytes(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if path == Path("-") else path.read_bytes()
    except OSError as error:
        raise InvalidInputError(f"Cannot read {path}: {error.strerror}.") from None


def named_bytes(path: Path) -> tuple[str, bytes]:
    # A name that is not UTF-8 reaches Python with surrogates, which JSON cannot carry.
    name = "stdin" if path == Path("-") else path.name.encode(errors="replace").decode()
    return name, read_bytes(path)
