"""How a command ends: a refusal is one message and an exit code, never a traceback."""

import functools
import os
import sys
from collections.abc import Callable
from typing import Any

from typer import Exit

FAILED, BAD_INPUT, NO_PORTFOLIO = 1, 2, 3
PIPE_CLOSED = 141  # As a shell reports SIGPIPE. Typer gives 130 for Ctrl-C.

_BY_CODE = {
    "invalid_input": BAD_INPUT,
    "unsupported_format": BAD_INPUT,
    "limit_exceeded": BAD_INPUT,
    "infeasible": NO_PORTFOLIO,
    "unbounded": NO_PORTFOLIO,
    "no_portfolio_found": NO_PORTFOLIO,
}


def with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        from kmpa.cli import terminal
        from kmpa.errors import KmpaError

        try:
            command(**arguments)
        except KmpaError as error:
            terminal.show_refusal(error)
            raise Exit(_BY_CODE.get(error.code, FAILED)) from None
        except BrokenPipeError:
            _drop_output()
            raise Exit(PIPE_CLOSED) from None
        except OSError as error:  # Such as a full disk behind standard output.
            terminal.tell("Error", f"{error}.")
            _drop_output()
            raise Exit(FAILED) from None
        except MemoryError:
            terminal.tell("Error", "Out of memory. Use fewer assets, periods or strategies.")
            raise Exit(FAILED) from None

    return guarded


def _drop_output() -> None:
    """Python flushes standard output as it exits, which would fail a second time."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
