"""From flags and --options to the fields of a request."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from kmpa.cli import amounts, terminal
from kmpa.cli.flags import BacktestFlags, Flags, StrategyFlags, flag_of, given
from kmpa.cli.paths import read_bytes
from kmpa.errors import InvalidInputError
from kmpa.strategies.registry import STRATEGIES
from kmpa.wording import percent, quoted

Fields = dict[str, Any]

_HIGHEST_COST = 0.05  # From here, a bare number was more likely meant in percent.
_YARDSTICKS = ("equal_weight", "market")  # Nobody expects a mandate to bind these.


def parse_options(flags: Flags) -> Fields:
    if (text := flags.task.options) is None:
        return {}
    content = read_bytes(Path(text[1:])) if text.startswith("@") else text
    try:
        fields = json.loads(content, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InvalidInputError(
            f"--options is not valid JSON: {error}. Quote it for the shell, as in "
            """--options '{"risk_free": 0.001}', or name a file, as in --options @my.json."""
        ) from None
    if not isinstance(fields, dict):
        raise InvalidInputError("--options must be a JSON object, in braces.")
    return fields


def with_strategy(fields: Fields, flags: Flags) -> Fields:
    """--strategy and the mandate's flags join the settings that --options holds."""
    names = flags.task.strategies or []
    if len(names) > 1:
        raise InvalidInputError("This command takes one --strategy. `kmpa backtest` takes several.")
    if not names and not given(flags.strategy):
        return fields
    settings = _settings(fields.get("strategy", {}))
    if names:
        settings = merged(settings, {"name": names[0]}, "strategy.")
    return fields | {"strategy": _flagged([settings], flags.strategy)[0]}


def with_strategies(fields: Fields, flags: Flags, default: list[Fields]) -> Fields:
    if names := flags.task.strategies:
        fields = merged(fields, {"strategies": [{"name": name} for name in names]})
    strategies = fields.get("strategies", default)
    if not given(flags.strategy) or not isinstance(strategies, list):
        return fields
    return fields | {"strategies": _flagged(list(map(_settings, strategies)), flags.strategy)}


def with_trading(fields: Fields, flags: Flags) -> Fields:
    assert isinstance(flags.trading, BacktestFlags)
    if (schedule := flags.trading.rebalance_every) is not None:
        fields = merged(fields, {"rebalance_every": amounts.count_or_word(schedule)})
    return merged(fields, cost_field(flags.trading.round_trip_cost))


def cost_field(text: str | None) -> Fields:
    if text is None:
        return {}
    cost = amounts.fraction(text, "--cost", "0.2%, 20bp or 0.002")
    if _HIGHEST_COST <= cost < 1 and text.strip()[-1].isdigit():
        terminal.tell("Warning", f"--cost {cost:g} is {percent(cost)}. You may mean {cost:g}%.")
    return {"round_trip_cost": cost}


def with_grid(fields: Fields, axes: Sequence[str]) -> Fields:
    for axis in axes:
        field, _, values = axis.partition("=")
        try:
            numbers = [_grid_value(value) for value in values.split(",")]
        except InvalidInputError:
            raise InvalidInputError(
                f"--grid {quoted(axis)} is not a field and its numbers, as in --grid tau=0.1,1. "
                "The numbers are in the strategy's `units`."
            ) from None
        fields = merged(fields, {"grid": {field: numbers}})
    return fields


def merged(fields: Any, flags: Fields, prefix: str = "") -> Fields:
    """Objects are merged field by field. A value that both have must be the same."""
    if not isinstance(fields, dict):
        raise InvalidInputError(f"In --options, `{prefix[:-1]}` must be a JSON object.")
    both = dict(fields)
    for name, value in flags.items():
        if isinstance(value, dict):
            value = merged(fields.get(name, {}), value, f"{prefix}{name}.")
        elif fields.get(name, value) != value:
            raise InvalidInputError(f"`{prefix}{name}` is given twice, with different values.")
        both[name] = value
    return both


def _settings(strategy: object) -> Fields:
    return strategy if isinstance(strategy, dict) else {"name": strategy}


def _flagged(strategies: list[Fields], flags: StrategyFlags | None) -> list[Fields]:
    """Each flag goes to every strategy that has such a setting, and at least one must."""
    names = [str(strategy.get("name", "mpaerl")) for strategy in strategies]
    if not set(names) <= STRATEGIES.keys():
        return strategies  # The request's own rules say what is wrong with the name.
    for flag, settings in _settings_of(flags or StrategyFlags()):
        takers = [
            name for name, it in STRATEGIES.items() if settings.keys() <= it.model_fields.keys()
        ]
        lacking = [name for name in dict.fromkeys(names) if name not in takers]
        complaint = f"{flag} does not apply to {', '.join(lacking)}."
        if set(names).isdisjoint(takers):
            raise InvalidInputError(f"{complaint} These take it: {', '.join(takers)}.")
        if not set(lacking) <= set(_YARDSTICKS):
            terminal.tell("Warning", complaint)
        strategies = [
            merged(strategy, settings, "strategy.") if name in takers else strategy
            for name, strategy in zip(names, strategies, strict=True)
        ]
    return strategies


def _settings_of(flags: StrategyFlags) -> Iterator[tuple[str, Fields]]:
    for field, value in given(flags).items():
        flag = flag_of(field)
        if field == "window":
            yield flag, {field: amounts.count_or_word(value)}
        elif field == "min_return":
            level, is_yearly = amounts.rate(value, flag)
            yield flag, {field: level} | ({"units": "year"} if is_yearly else {})
        else:
            limit = amounts.fraction(value, flag) if isinstance(value, str) else value
            yield flag, {"constraints": {field: limit}}


def _grid_value(text: str) -> float | str:
    value = amounts.count_or_word(text)
    if isinstance(value, int) or (value[:1].isdigit() and value[-1] in "dwmy" and "/" not in value):
        return value
    return amounts.fraction(text, "--grid")


def _without_repeats(pairs: list[tuple[str, Any]]) -> Fields:
    fields: Fields = {}
    for name, value in pairs:
        if name in fields:
            raise ValueError(f"the key {name!r} is repeated")
        fields[name] = value
    return fields
