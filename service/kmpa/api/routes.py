"""The routes that work with portfolios. With API keys set, each of them needs one."""

import functools

from fastapi import APIRouter, Request, Response
from pydantic_core import to_json

from kmpa.api import examples, media, operations
from kmpa.api.exchange import Exchange, Operation
from kmpa.api.openapi import describe_get, describe_post, form_body, json_body
from kmpa.api.operations import Batch, BatchRequest
from kmpa.api.uploads import BacktestFileOptions, OptimizeFileOptions
from kmpa.backtesting.models import Backtest, BacktestRequest, Sweep, SweepRequest
from kmpa.data.market_data import MarketData
from kmpa.data.sample import sample_data
from kmpa.portfolios.models import Frontier, FrontierRequest, OptimizeRequest, Portfolio
from kmpa.strategies.registry import StrategyInfo, describe_strategies

router = APIRouter()

_REPORT = (media.HTML,)
_REPORT_OR_STREAM = (media.HTML, media.NDJSON)


@router.post(
    "/optimize",
    tags=["Portfolios"],
    openapi_extra=describe_post(json_body(OptimizeRequest, examples.OPTIMIZE), Portfolio),
)
async def optimize(request: Request) -> Response:
    """The weights to hold in the next period, and with `holdings` the orders that lead there."""
    shortcut = operations.optimize_if_tiny
    return Exchange(request, Operation(operations.optimize, "optimize", work_if_tiny=shortcut))


@router.post(
    "/optimize/file",
    tags=["Portfolios"],
    openapi_extra=describe_post(
        form_body(OptimizeFileOptions, examples.OPTIMIZE_FILE_OPTIONS), Portfolio
    ),
)
async def optimize_file(request: Request) -> Response:
    """As /optimize, with the data in files. `reading` in the answer says how they were read."""
    return Exchange(request, Operation(operations.optimize_file, "optimize", takes=media.FORM))


@router.post(
    "/optimize/batch",
    tags=["Portfolios"],
    openapi_extra=describe_post(json_body(BatchRequest, examples.BATCH), Batch),
)
async def optimize_batch(request: Request) -> Response:
    """Many portfolios in one request. A bad problem gets its own error, and the rest are solved."""
    return Exchange(request, Operation(operations.optimize_batch, "study"))


@router.post(
    "/frontier",
    tags=["Portfolios"],
    openapi_extra=describe_post(json_body(FrontierRequest, examples.FRONTIER), Frontier, _REPORT),
)
async def frontier(request: Request) -> Response:
    """Portfolios along a range of expected returns."""
    return Exchange(request, Operation(operations.frontier, "study", offers=_REPORT))


@router.post(
    "/backtest",
    tags=["Backtests"],
    openapi_extra=describe_post(
        json_body(BacktestRequest, examples.BACKTEST), Backtest, _REPORT_OR_STREAM
    ),
)
async def backtest(request: Request) -> Response:
    """Walk strategies forward through the data, each decision seeing only earlier periods."""
    return Exchange(request, Operation(operations.backtest, "study", offers=_REPORT_OR_STREAM))


@router.post(
    "/backtest/file",
    tags=["Backtests"],
    openapi_extra=describe_post(
        form_body(BacktestFileOptions, examples.BACKTEST_FILE_OPTIONS), Backtest, _REPORT_OR_STREAM
    ),
)
async def backtest_file(request: Request) -> Response:
    """As /backtest, with the data in files. `reading` in the answer says how they were read."""
    operation = Operation(operations.backtest_file, "study", media.FORM, _REPORT_OR_STREAM)
    return Exchange(request, operation)


@router.post(
    "/sweep",
    tags=["Backtests"],
    openapi_extra=describe_post(json_body(SweepRequest, examples.SWEEP), Sweep, _REPORT_OR_STREAM),
)
async def sweep(request: Request) -> Response:
    """Backtest one strategy at every point of a grid of its settings."""
    return Exchange(request, Operation(operations.sweep, "study", offers=_REPORT_OR_STREAM))


@router.get("/strategies", tags=["Reference"], openapi_extra=describe_get(StrategyInfo, many=True))
def strategies() -> Response:
    """Each strategy, with its parameters and its source."""
    return Response(_catalogue(), media_type=media.JSON)


@router.get("/sample", tags=["Reference"], openapi_extra=describe_get(MarketData))
def sample() -> Response:
    """Synthetic monthly returns, as a body that /optimize, /frontier and /backtest take."""
    return Response(sample_data().model_dump_json(), media_type=media.JSON)


@functools.cache
def _catalogue() -> bytes:
    return to_json(describe_strategies())
