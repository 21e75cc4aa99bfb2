"""A user's text and numbers in a message: short, printable, and with a suggestion for a typo."""

import difflib
from collections.abc import Iterable, Sequence


def printable(text: str, limit: int = 60) -> str:
    """Cut the text short, and escape whatever a terminal or a JSON encoder would trip over."""
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text[:limit])
    return shown + "…" * (len(text) > limit)


def quoted(text: object) -> str:
    return f"'{printable(str(text))}'"


def listed(names: Sequence[str], limit: int = 8) -> str:
    shown = ", ".join(map(quoted, names[:limit]))
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def json_pointer(*keys: str | int) -> str:
    """The place in a request that these keys lead to (RFC 6901)."""
    shown = (printable(str(key), 200) for key in keys)
    return "".join("/" + key.replace("~", "~0").replace("/", "~1") for key in shown)


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, led by a space; or nothing."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(typed[:200].casefold(), by_folded, n=1)
    return f" Did you mean {quoted(by_folded[nearest[0]])}?" if nearest else ""


def digits_of(number: float) -> int:
    """How many to show: all of a number that was typed, and six of one that was computed."""
    return 10 if float(f"{number:.10g}") == float(f"{number:.14g}") else 6


def percent(fraction: float, digits: int | None = None) -> str:
    digits = digits or digits_of(fraction)
    rounded = float(f"{100 * fraction:.{digits}g}") + 0.0  # Adding 0 turns −0 into 0.
    return f"{rounded:,.15g}%"


def percent_beside(fraction: float, other: float) -> str:
    """A percentage with three digits or more: enough to tell it from the other one."""
    fewest = 3 if abs(fraction) < 10 else 6
    differing = (n for n in range(fewest, 15) if percent(fraction, n) != percent(other, n))
    return percent(fraction, next(differing, 15))
