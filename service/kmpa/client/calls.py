"""Each call, described once for both clients: what to send, and how to read the answer."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from kmpa.backtesting.models import Backtest
from kmpa.backtesting.options import BacktestOptions, SweepOptions
from kmpa.backtesting.sweep.models import Sweep
from kmpa.client.answers import read_answer
from kmpa.client.bodies import Fields, file_parts, options_body, request_body
from kmpa.client.encoding import encode
from kmpa.client.exchange import Call, OnProgress
from kmpa.client.refusals import error_of
from kmpa.errors import InvalidInputError, KmpaError
from kmpa.files.reader import File
from kmpa.notices import in_order
from kmpa.portfolios.models import Frontier, Portfolio
from kmpa.portfolios.requests import FrontierOptions, OptimizeOptions
from kmpa.schema import Input, Notice
from kmpa.strategies.registry import StrategyInfo

Result = TypeVar("Result", Portfolio, Frontier, Backtest, Sweep)
_Prepared: TypeAlias = tuple[Fields, tuple[Notice, ...]] | KmpaError


def optimize(returns: Any = None, **arguments: Any) -> Call[Portfolio]:
    """The portfolio to hold next. The arguments are those of `kmpa.optimize`."""
    return _post("optimize", OptimizeOptions, Portfolio, returns, arguments)


def frontier(returns: Any = None, **arguments: Any) -> Call[Frontier]:
    """Portfolios along a range of returns. The arguments are those of `kmpa.frontier`."""
    return _post("frontier", FrontierOptions, Frontier, returns, arguments)


def backtest(
    returns: Any = None, *, on_progress: OnProgress | None = None, **arguments: Any
) -> Call[Backtest]:
    """As `kmpa.backtest`. `on_progress` is called with the fraction done."""
    return _post("backtest", BacktestOptions, Backtest, returns, arguments, on_progress)


def sweep(
    returns: Any = None, *, on_progress: OnProgress | None = None, **arguments: Any
) -> Call[Sweep]:
    """As `kmpa.sweep`. `on_progress` is called with the fraction done."""
    return _post("sweep", SweepOptions, Sweep, returns, arguments, on_progress)


def optimize_file(
    files: File | Sequence[File],
    *,
    kind: str | None = None,
    read: Mapping[str, Any] | None = None,
    **options: Any,
) -> Call[Portfolio]:
    """`optimize` on files, each a path or a (name, bytes) pair. `read` says how to read them."""
    form = _form(files, kind, read, options_body(OptimizeOptions, options))
    return Call("POST", "optimize/file", _reader(Portfolio), form=form)


def backtest_file(
    files: File | Sequence[File],
    *,
    kind: str | None = None,
    read: Mapping[str, Any] | None = None,
    on_progress: OnProgress | None = None,
    **options: Any,
) -> Call[Backtest]:
    """`backtest` on files, each a path or a (name, bytes) pair. `read` says how to read them."""
    form = _form(files, kind, read, options_body(BacktestOptions, options))
    return Call("POST", "backtest/file", _reader(Backtest), form=form, on_progress=on_progress)


def optimize_batch(problems: Iterable[Mapping[str, Any]]) -> Call[list[Portfolio | KmpaError]]:
    """As `kmpa.optimize_batch`: a portfolio or an error for each problem, in order."""
    prepared = [_prepare(problem) for problem in problems]

    def read(answer: Fields) -> list[Portfolio | KmpaError]:
        results = answer["results"][::-1]
        return [
            one if isinstance(one, KmpaError) else _outcome(results.pop(), one[1])
            for one in prepared
        ]

    bodies = [one[0] for one in prepared if not isinstance(one, KmpaError)]
    return Call("POST", "optimize/batch", read, {"problems": bodies})


def strategies() -> Call[list[StrategyInfo]]:
    """The service's strategies, each with its parameters and its source."""
    return Call(
        "GET", "strategies", lambda answer: [read_answer(StrategyInfo, each) for each in answer]
    )


def _post(
    path: str,
    options: type[Input],
    result: type[Result],
    returns: Any,
    arguments: Fields,
    on_progress: OnProgress | None = None,
) -> Call[Result]:
    body, notices = request_body(options, {"returns": returns, **arguments})
    return Call("POST", path, _reader(result, notices), body, on_progress=on_progress)


def _reader(result: type[Result], notices: Sequence[Notice] = ()) -> Callable[[Fields], Result]:
    def read(body: Fields) -> Result:
        answer: Result = read_answer(result, body)
        if notices:
            answer.warnings = in_order([*notices, *answer.warnings])
        return answer

    return read


def _prepare(problem: object) -> _Prepared:
    if not isinstance(problem, Mapping):
        return InvalidInputError("A problem must be a mapping of `optimize`'s arguments.")
    try:
        return request_body(OptimizeOptions, problem)
    except KmpaError as error:
        return error


def _outcome(body: Fields, notices: Sequence[Notice]) -> Portfolio | KmpaError:
    return error_of(body["error"]) if "error" in body else _reader(Portfolio, notices)(body)


def _form(
    files: File | Sequence[File], kind: str | None, read: Mapping[str, Any] | None, options: Fields
) -> Fields:
    if read:
        options["read"] = json.loads(json.dumps(dict(read), default=str))  # A date becomes text.
    texts: Fields = {"options": encode(options, packed=False)}
    return {"files": file_parts(files), "data": texts | ({"kind": kind} if kind else {})}
