"""Backtest several strategies on the same data."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from kmpa.backtesting.backtester import Backtester, share_of
from kmpa.backtesting.models import Backtest
from kmpa.backtesting.options import BacktestOptions
from kmpa.data.build import build_table
from kmpa.data.table import Table
from kmpa.errors import DeadlineExceededError, InvalidInputError, KmpaError
from kmpa.job import UNWATCHED, Job
from kmpa.strategies.base import Strategy
from kmpa.validation.translate import validated
from kmpa.wording import quoted


def backtest(
    returns: Any = None,
    *,
    price_relatives: Any = None,
    prices: Any = None,
    log_returns: Any = None,
    assets: Sequence[str] | None = None,
    dates: Sequence[Any] | None = None,
    strategies: Sequence[Strategy | Mapping[str, Any] | str] | None = None,
    **settings: Any,
) -> Backtest:
    """Walk strategies forward through the data, each decision seeing only earlier periods.

    Give one of `returns`, `price_relatives` and `prices`, as rows, an array or a frame. The default
    `strategies` are `mpaerl`, `equal_weight` and `market`. The `settings` are `round_trip_cost`,
    `risk_free`, `periods_per_year`, `rebalance_every`, `conventions`, `cost_curve` and
    `include_weights`, as `BacktestSettings` describes them.
    """
    if strategies is not None:
        settings["strategies"] = strategies
    options = validated(BacktestOptions, settings)
    data = returns, price_relatives, prices, assets, dates
    table = build_table(*data, log_returns=log_returns, **options.table_settings())
    return run_backtest(table, options)


def run_backtest(table: Table, options: BacktestOptions, job: Job = UNWATCHED) -> Backtest:
    strategies = _labelled(options.strategies)
    backtester = Backtester(table, options, job)
    results = []
    for index, strategy in enumerate(strategies):
        try:
            results.append(backtester.run(strategy, share_of(job, index, len(strategies))).result)
        except KmpaError as error:
            _blame(error, index, strategy)
            raise
    return Backtest(results=results, **backtester.describe())


def _labelled(strategies: Sequence[Strategy]) -> list[Strategy]:
    """Refuse a label that is given twice, and number the default labels that would repeat."""
    taken: set[str] = set()
    for index, strategy in enumerate(strategies):
        if strategy.label in taken:
            detail = f"Two strategies have the label {quoted(strategy.label)}. Give each its own."
            raise InvalidInputError.at(f"/strategies/{index}/label", detail)
        if strategy.label:
            taken.add(strategy.label)

    numbers: Counter[str] = Counter()
    labelled = []
    for strategy in strategies:
        label = strategy.label or strategy.name
        while not strategy.label and label in taken:
            numbers[strategy.name] += 1
            label = f"{strategy.name} ({numbers[strategy.name] + 1})"
        taken.add(label)
        labelled.append(strategy.model_copy(update={"label": label}))
    return labelled


def _blame(error: KmpaError, index: int, strategy: Strategy) -> None:
    """Make an error about `/strategy` say which of the strategies it is about."""
    if isinstance(error, DeadlineExceededError):
        return
    error.detail = f"Strategy {quoted(strategy.label or strategy.name)}: {error.detail}"
    error.args = (error.detail,)
    for field in error.errors:
        if f"{field.pointer}/".startswith("/strategy/"):
            field.pointer = f"/strategies/{index}{field.pointer.removeprefix('/strategy')}"
