"""From values of any kind to returns, refusing the impossible and doubting the implausible."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from kmpa.data.autocorrelation import von_neumann_ratio
from kmpa.engine.jit import kernel
from kmpa.errors import InvalidInputError
from kmpa.schema import Flags, Floats, Notice
from kmpa.wording import listed

LARGEST_RETURN = 1e6  # Far above any real return, and far below where its powers overflow.
LARGE_RETURN = 0.5

Blame: TypeAlias = Callable[[int, int, str], InvalidInputError]
"""Makes the error for a row and column, from the rest of a sentence that begins with its value."""

_LOOKS = {
    "percentages": "If 2.5 means 2.5%, divide by 100.",
    "price_relatives": "If 1.01 means a gain of 1%, send them as `price_relatives`.",
    "prices": "If so, send them as `prices`.",
    "returns": "If 0.01 means a gain of 1%, send them as `returns`.",
}


@kernel
def count_unusual(returns: Floats) -> tuple[int, int, int]:
    """How many returns are gaps, large, and impossible. Counts, unlike extremes, vectorise."""
    gaps = large = impossible = 0
    for row in range(returns.shape[0]):
        for column in range(returns.shape[1]):
            value = returns[row, column]
            gaps += value != value
            large += abs(value) > LARGE_RETURN
            impossible += (value < -1.0) | (value > LARGEST_RETURN)
    return gaps, large, impossible


def returns_from_prices(prices: Floats, blame: Blame) -> Floats:
    """r = p / (the last known p) − 1, so that the return after a gap spans the gap."""
    wrong = (prices <= 0) | np.isinf(prices)
    if wrong.any():
        advice = "Use a gap (null) where there is no price."
        if np.count_nonzero(prices < 0) > 0.1 * prices.size:
            advice = "The values look like returns or percentages; if so, send them as such."
        raise blame(*_first(wrong), f"but a price must be positive and finite. {advice}")
    earlier = prices[:-1]
    if np.isnan(earlier).any():
        rows = np.where(np.isnan(earlier), 0, np.arange(len(earlier))[:, None])
        earlier = np.take_along_axis(earlier, np.maximum.accumulate(rows), axis=0)
    with np.errstate(over="ignore", under="ignore"):
        return prices[1:] / earlier - 1.0


def impossible_value(field: str, values: Floats, returns: Floats, blame: Blame) -> Exception:
    """The error for the first return below −100% or beyond reason."""
    row, column = _first((returns < -1.0) | (returns > LARGEST_RETURN))
    if field == "prices":
        return blame(row + 1, column, "over a million times the price before it. Correct it.")
    look = _look(values[:, column])
    advice = "Correct it, or use a gap (null) if it is a code for a missing value."
    if look != field and np.isfinite(values[row, column]):
        advice = f"The values look like {look.replace('_', ' ')}. {_LOOKS[look]}"
    elif field == "returns" and -99 < values[row, column] < -1:
        advice = f"The values may be percentages. {_LOOKS['percentages']}"
    if returns[row, column] < -1.0:
        return blame(row, column, f"a loss of more than 100%, which is impossible. {advice}")
    return blame(row, column, f"more than a millionfold gain, which is not credible. {advice}")


def doubts(field: str, values: Floats, returns: Floats, assets: tuple[str, ...]) -> list[Notice]:
    """Warn if large returns are the rule, in the whole table or for some assets."""
    large = np.count_nonzero(np.abs(returns) > LARGE_RETURN, axis=0)
    known = np.count_nonzero(~np.isnan(returns), axis=0)
    if large.sum() > 0.25 * known.sum():
        subject, suspects = f"The values sent as `{field}`", values
    elif (odd := np.flatnonzero((large > 0.5 * known) & (known >= 5))).size:
        names = listed([assets[column] for column in odd])
        subject, suspects = f"The values sent as `{field}` for {names}", values[:, odd]
    else:
        return []
    look = _look(suspects)
    if look == field or field == "prices":
        message = f"{subject} often mean a move of over 50% in one period. Check their kind."
        return [Notice(code="implausible_returns", message=message)]
    return [_looks_like(look, subject)]


def doubts_about_prices(prices: Floats) -> list[Notice]:
    if len(prices) >= 12 and _look(prices) == "price_relatives" and von_neumann_ratio(prices) > 1:
        return [_looks_like("price_relatives", "The values sent as `prices`")]
    return []


def _looks_like(look: str, subject: str) -> Notice:
    message = f"{subject} look like {look.replace('_', ' ')}. {_LOOKS[look]}"
    return Notice(code=f"looks_like_{look}", message=message)


def _look(values: Floats) -> str:
    """The kind that values of this size usually are."""
    known = values[np.isfinite(values)]
    if np.count_nonzero(np.abs(known) > LARGE_RETURN) <= 0.25 * known.size:
        return "returns"
    if known.min() < 0:
        mostly_one = np.mean(np.abs(known - 1) < LARGE_RETURN) > 0.9
        return "price_relatives" if mostly_one else "percentages"
    if np.mean(np.abs(known - 1) < LARGE_RETURN) > 0.75:
        return "price_relatives"
    return "prices" if np.mean(known > 1) > 0.75 else "percentages"


def _first(flags: Flags) -> tuple[int, int]:
    return divmod(int(flags.argmax()), len(flags[0]))
