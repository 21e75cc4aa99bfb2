"""Many independent portfolios. One bad problem does not fail the others."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from kmpa.data.market_data import MarketData
from kmpa.errors import DeadlineExceededError, InvalidInputError, KmpaError
from kmpa.job import UNWATCHED, Job
from kmpa.portfolios.models import Portfolio
from kmpa.portfolios.optimize import run_optimize
from kmpa.portfolios.requests import OptimizeOptions, OptimizeRequest
from kmpa.validation.translate import validated


def optimize_batch(problems: Iterable[Mapping[str, Any]]) -> list[Portfolio | KmpaError]:
    """Solve each problem, a dict of `optimize`'s keywords. An error takes its problem's place."""
    return _each(problems, _solve_keywords, UNWATCHED)


def run_batch(
    problems: Iterable[Mapping[str, Any]],
    job: Job,
    check: Callable[[OptimizeRequest], None] | None = None,
) -> list[Portfolio | KmpaError]:
    """Solve each request body. `check` may refuse one before any costly work is done on it."""

    def solve(problem: Mapping[str, Any]) -> Portfolio:
        request = validated(OptimizeRequest, problem)
        if check is not None:
            check(request)
        return run_optimize(request.to_table(), request, job)

    return _each(problems, solve, job)


def _solve_keywords(problem: Mapping[str, Any]) -> Portfolio:
    """As a request body is solved, except that the data may be an array or a frame."""
    if not isinstance(problem, Mapping):
        raise InvalidInputError('Each problem must be a dict, such as {"returns": ...}.')
    fields = dict(problem)
    data = {name: fields.pop(name, None) for name in MarketData.model_fields}
    options = validated(OptimizeOptions, fields)
    return run_optimize(options.table_with(data), options, UNWATCHED)


def _each(
    problems: Iterable[Mapping[str, Any]], solve: Callable[[Mapping[str, Any]], Portfolio], job: Job
) -> list[Portfolio | KmpaError]:
    results: list[Portfolio | KmpaError] = []
    for problem in problems:
        job.check()
        try:
            results.append(solve(problem))
        except DeadlineExceededError:
            raise
        except KmpaError as error:
            results.append(error.with_traceback(None))  # A traceback would keep the data alive.
    return results
