"""Weights that the caller chooses: the rows of `target_weights`, or in Python a function's."""

import importlib
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from kmpa.data.table import Table
from kmpa.data.time.calendar import UNDATED, Calendar
from kmpa.data.time.dates import moments_of
from kmpa.data.time.units import ROWS, or_duration
from kmpa.errors import InvalidInputError
from kmpa.estimates.by_asset import ByAsset, in_order
from kmpa.job import Job
from kmpa.schema import OR_NUMPY, Floats, Indices, Input, Integer, Notice, is_none
from kmpa.strategies.decision import Allocator, Decision, Plan, SolverReport
from kmpa.strategies.rule import Rule
from kmpa.strategies.situation import Situation
from kmpa.validation.translate import validated
from kmpa.wording import listed

Function: TypeAlias = Callable[[Any, Any], Any]
_Count: TypeAlias = Annotated[Integer, Field(ge=0), OR_NUMPY]


class Given(Rule):
    """In a backtest, hold row t of `target_weights` in period t. What is left over is cash.

    In Python, `function(window, current_weights)` may give the weights instead.
    """

    source = "Your own weights"
    default_window = 18

    name: Literal["given"] = "given"
    """Which strategy."""
    min_history: Annotated[int, or_duration(_Count), ROWS] = 0
    """How many periods start in equal weights, or a duration. For a function the default is a
    year, or 12 periods."""
    function: SkipJsonSchema[Function | None] = Field(default=None, exclude_if=is_none)

    def defaults(self, calendar: Calendar, periods: int | None) -> dict[str, Any]:
        defaults = super().defaults(calendar, periods)
        return defaults if self.function is None else defaults | self.years_back(calendar)

    def for_optimize(self, periods: int, calendar: Calendar = UNDATED) -> Self:
        detail = "The strategy `given`, and a function, are for backtests. Name another here."
        raise InvalidInputError.at("/strategy/name", detail)

    def allocator(self, table: Table, job: Job) -> Allocator:
        if self.function is not None:
            return _FunctionAllocator(self.function, table)
        if table.target_weights is None:
            detail = "`given` holds the rows of `target_weights`. Send them beside the data."
            raise InvalidInputError.at("/target_weights", detail)
        return _RowAllocator(table.target_weights, table)


class _RowAllocator(Allocator):
    """A row with no value at all asks for no trade. One that falls between decisions waits."""

    def __init__(self, targets: Floats, table: Table) -> None:
        self._targets, self._table = targets, table
        numbers = np.where(np.isnan(targets).all(axis=1), -1, np.arange(len(targets)))
        self._latest = np.maximum.accumulate(numbers)

    def trades_in(self, periods: Indices) -> Indices:
        return periods[np.diff(self._latest[periods], prepend=-1) > 0]

    def decide(self, situation: Situation) -> Decision:
        plan = self.plan(np.array([len(situation.history)]))
        notices = tuple(notice for notice, _ in plan.notices)
        return Decision(plan.weights[0], SolverReport(status="feasible"), notices)

    def plan(self, periods: Indices) -> Plan:
        weights, notices = np.nan_to_num(self._targets[self._latest[periods]]), []
        if (worthless := self._table.worthless) is not None:
            barred = worthless[periods - 1] & (periods > 0)[:, None] & (weights != 0)
            weights[barred] = 0
            if (rows := np.asarray(barred.any(axis=1))).any():
                names = listed([self._table.assets[at] for at in barred[rows][0].nonzero()[0]])
                message = f"{names} lost everything, so the weight given to it stays in cash."
                notices.append((Notice(code="worthless_assets_left_out", message=message), rows))
        return Plan(weights, {"feasible": np.ones(len(periods), np.bool_)}, notices)


class _Answer(Input):
    function: ByAsset


class _FunctionAllocator(Allocator):
    """The function gets copies, so that it can neither change the data nor reach the future."""

    def __init__(self, function: Function, table: Table) -> None:
        self._function, self._table = function, table
        self._library = table.library and importlib.import_module(table.library)

    def decide(self, situation: Situation) -> Decision:
        table, period = self._table, len(situation.history)
        if not period:
            detail = "A function needs a window to decide on. Give it a `min_history` of 1 or more."
            raise InvalidInputError.at("/strategy/min_history", detail)
        names = table.assets
        if situation.eligible is not None:
            names = tuple(names[column] for column in situation.eligible)
        current = np.zeros(len(table.assets)) if situation.current is None else situation.current
        arguments = self._labelled(
            situation.window.copy(), situation.select(current), names, period
        )
        try:
            answer = self._function(*arguments)
        except Exception as error:
            error.add_note(f"The function was deciding for {table.period_name(period)}.")
            raise
        try:
            given = validated(_Answer, {"function": answer}).function
            weights = situation.spread(in_order(given, names, "/function", 0.0).copy())
        except InvalidInputError as error:
            raise InvalidInputError.at(
                "/strategy/function",
                f"For {table.period_name(period)} the function must return weights for the "
                f"{len(names):,} columns of its window. {error.detail}",
            ) from None
        return Decision(weights, SolverReport(status="feasible"))

    def _labelled(
        self, window: Floats, current: Floats, names: tuple[str, ...], period: int
    ) -> tuple[Any, Any]:
        """As a frame of the caller's library. Only pandas has an index, and a series by name."""
        if not (library := self._library):
            return window, current
        if library.__name__ != "pandas":
            import narwhals

            return narwhals.from_numpy(window, list(names), backend=library).to_native(), current
        index: Any = range(period - len(window), period)
        if dates := self._table.dates:
            is_zoned = moments_of(dates[:1])[0].tzinfo is not None
            index = library.to_datetime(dates[index.start : period], format="ISO8601", utc=is_zoned)
        return library.DataFrame(window, index, list(names)), library.Series(current, list(names))
