"""The commands. Each imports its work when it runs, so that `--help` is quick."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Option, Typer

from kmpa.cli.exits import with_exit_codes
from kmpa.cli.flags import FileFlags, Task, with_flag_groups

app = Typer(
    name="kmpa",
    help="Certified sparse Markowitz portfolios and their backtests. Start with: kmpa demo",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _command(function: Callable[..., None]) -> Callable[..., None]:
    return app.command()(with_flag_groups(with_exit_codes(function)))


@_command
def demo(task: Task) -> None:
    """Backtest the synthetic sample, and write a report.

    The report is kmpa-demo.html, unless --report names another.
    """
    from kmpa.cli import work

    work.backtest(None, dataclasses.replace(task, report=task.report or Path("kmpa-demo.html")))


@_command
def optimize(source: FileFlags, task: Task) -> None:
    """Find the portfolio to hold next."""
    from kmpa.cli import work

    work.optimize(source, task)


@_command
def backtest(source: FileFlags, task: Task) -> None:
    """Walk strategies forward through the data."""
    from kmpa.cli import work

    work.backtest(source, task)


@_command
def sweep(
    source: FileFlags,
    task: Task,
    grid: Annotated[
        list[str] | None,
        Option(metavar="FIELD=A,B,...", help="Values to try, such as tau=0.1,1. Repeatable."),
    ] = None,
) -> None:
    """Backtest a strategy over a grid of its settings.

    It runs on all cores, or on Dask if KMPA_DASK_SCHEDULER is set.
    """
    from kmpa.cli import work

    work.sweep(source, task, grid or [])


@_command
def frontier(source: FileFlags, task: Task) -> None:
    """Find portfolios along a range of expected returns."""
    from kmpa.cli import work

    work.frontier(source, task)


@_command
def convert(
    source: FileFlags,
    options: Annotated[
        str | None, Option(metavar="JSON", help='The reader\'s options: {"read": {...}}.')
    ] = None,
) -> None:
    """Print the data as read: JSON, always as returns."""
    from kmpa.cli import work

    work.convert(source, options)


@_command
def serve(
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, Option(min=1, help="How many processes answer requests.")] = 1,
) -> None:
    """Run the HTTP service and its page.

    KMPA_* environment variables hold its other settings.
    """
    from kmpa.api import server

    server.serve(host, port, workers)


def main() -> None:
    app()
