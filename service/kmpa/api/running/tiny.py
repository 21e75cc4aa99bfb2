"""Which requests are surely one short run of the certified solver, and may hold the event loop.

It lists what is known to be quick. Any other field, now or added later, sends the work to a lane:
orders, searches, risk models, estimates and caps on risk all take several solves, or a long one.
"""

import functools
import json

from pydantic import BaseModel

from kmpa.data.market_data import MarketData
from kmpa.portfolios.optimize import Optimizer
from kmpa.portfolios.requests import OptimizeRequest
from kmpa.strategies.mean_variance.mpaerl import Mpaerl
from kmpa.strategies.mean_variance.ssmp import Ssmp

_VALUES, _ASSETS, _GROUPS = 5_000, 128, 16
_QUICK_FIELDS = {*MarketData.model_fields, "strategy", "current_weights", "expected_returns"}
_QUICK_CONSTRAINTS = {
    "long_only",
    "min_weight",
    "max_weight",
    "groups",
    "max_gross_exposure",
    "max_turnover",
}


def is_tiny(request: OptimizeRequest) -> bool:
    strategy, (rows, assets) = request.strategy, request.shape
    return (
        (isinstance(strategy, Ssmp) or (isinstance(strategy, Mpaerl) and strategy.solver == "kmpa"))
        and rows * assets <= _VALUES
        and assets <= _ASSETS
        and len(strategy.constraints.groups) <= _GROUPS
        and "estimates" not in strategy.model_fields_set
        and _sets_only(request, _QUICK_FIELDS)
        and _sets_only(strategy.constraints, _QUICK_CONSTRAINTS)
    )


def optimizer_of(request: OptimizeRequest) -> Optimizer:
    """Preparing a strategy takes longer than a tiny solve, and callers repeat theirs. An
    `Optimizer` remembers no data and no answer, so a reply is the same with or without one."""
    strategy = request.strategy
    is_bare = strategy.model_fields_set <= {"name"}
    return _optimizer(
        strategy.name, "{}" if is_bare else strategy.model_dump_json(exclude_unset=True)
    )


@functools.lru_cache(maxsize=32)
def _optimizer(name: str, settings: str) -> Optimizer:
    return Optimizer(json.loads(settings) | {"name": name})


def _sets_only(model: BaseModel, fields: set[str]) -> bool:
    return all(getattr(model, name) is None for name in model.model_fields_set - fields)
