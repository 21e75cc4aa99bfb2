"""What each command does: check the options, read the data, compute, and give the answer."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from kmpa.backtesting.backtest import run_backtest
from kmpa.backtesting.executors import sweep_executor
from kmpa.backtesting.models import Backtest, BacktestOptions, Sweep, SweepOptions
from kmpa.backtesting.sweep import run_sweep
from kmpa.cli import inputs, terminal
from kmpa.cli.flags import FileFlags, Task
from kmpa.cli.report_file import check_report_path, write_report
from kmpa.data.market_data import MarketData
from kmpa.data.sample import sample_data
from kmpa.data.table import Table
from kmpa.errors import InvalidInputError
from kmpa.job import Job
from kmpa.portfolios.frontier import run_frontier
from kmpa.portfolios.models import Frontier, FrontierOptions, OptimizeOptions, Portfolio
from kmpa.portfolios.optimize import run_optimize
from kmpa.reports.brief import brief_of
from kmpa.reports.render import for_report, render_report
from kmpa.schema import Input
from kmpa.validation.translate import validated

Options = TypeVar("Options", bound=Input)
Result = TypeVar("Result", Portfolio, Frontier, Backtest, Sweep)


def optimize(source: FileFlags, task: Task) -> None:
    fields = inputs.with_strategy(inputs.parse_options(task.options), task.strategies)
    options, read = _split(OptimizeOptions, fields)
    _answer(_compute(source, read, task, run_optimize, options), task)


def frontier(source: FileFlags, task: Task) -> None:
    fields = inputs.with_strategy(inputs.parse_options(task.options), task.strategies)
    options, read = _split(FrontierOptions, fields)
    _answer(_compute(source, read, task, run_frontier, options), task)


def backtest(source: FileFlags | None, task: Task) -> None:
    """With no source, on the sample."""
    fields = inputs.with_strategies(inputs.parse_options(task.options), task.strategies)
    options, read = _split(BacktestOptions, fields)
    full = _compute(
        source, read, task, run_backtest, for_report(options) if task.report else options
    )
    _answer(_as_asked(full, options), task, reported=full)


def sweep(source: FileFlags, task: Task, grid: list[str]) -> None:
    fields = inputs.with_strategy(inputs.parse_options(task.options), task.strategies)
    options, read = _split(SweepOptions, inputs.with_grid(fields, grid))
    _answer(_compute(source, read, task, _run_sweep, options), task)


def convert(source: FileFlags, options: str | None) -> None:
    _, read = _split(Input, inputs.parse_options(options))
    table = inputs.read_source(source, read).table
    for notice in table.notices:
        terminal.tell("Warning", notice.message)
    terminal.show_json(MarketData.from_table(table).model_dump_json())


def _split(model: type[Options], fields: inputs.Fields) -> tuple[Options, object]:
    """The command's own options, and the reader's."""
    read = fields.pop("read", {})
    return validated(model, fields), read


def _run_sweep(table: Table, options: SweepOptions, job: Job) -> Sweep:
    with sweep_executor(os.environ.get("KMPA_DASK_SCHEDULER")) as executor:
        return run_sweep(table, options, job, executor)


def _compute(
    source: FileFlags | None,
    read: object,
    task: Task,
    run: Callable[[Table, Options, Job], Result],
    options: Options,
) -> Result:
    check_report_path(task.report)
    if source is None:
        if read:
            raise InvalidInputError("The demo reads no file. Remove `read` from --options.")
        terminal.tell("", "The sample is synthetic: it shows how this works, not what works.")
        return _watched(functools.partial(run, sample_data().to_table(), options))
    data = inputs.read_source(source, read)
    result = _watched(functools.partial(run, data.table, options))
    return result.model_copy(update={"reading": data.reading})


def _watched(work: Callable[[Job], Result]) -> Result:
    """Work on another thread: compiled loops do not see Ctrl-C, but they do see their job stop."""
    with terminal.progress_bar("Working") as show_progress, ThreadPoolExecutor(1) as thread:
        job = Job(show_progress)
        try:
            return thread.submit(work, job).result()
        finally:
            job.stop()


def _as_asked(backtest: Backtest, options: BacktestOptions) -> Backtest:
    """The answer without what only the report needed."""
    asked = {"include_weights": options.include_weights, "cost_curve": options.cost_curve}
    cleared: dict[str, object] = {} if options.include_weights else {"weights": None}
    if not options.cost_curve:
        cleared["cost_curve"] = options.cost_curve  # None, or an empty list.
    results = [result.model_copy(update=cleared) for result in backtest.results]
    settings = backtest.settings.model_copy(update=asked)
    return backtest.model_copy(update={"results": results, "settings": settings})


def _answer(result: Result, task: Task, reported: Result | None = None) -> None:
    brief = brief_of(result)
    terminal.warn(brief.warnings)
    if task.report:  # First, so that a reader who closes the pipe still gets it.
        write_report(task.report, render_report(reported or result))
    if task.as_json:
        terminal.show_json(result.model_dump_json())
        return
    for part in brief.parts:
        if isinstance(part, str):
            terminal.show_line(part)
        else:
            terminal.show_grid(part)
