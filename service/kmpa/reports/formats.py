"""Numbers and names as a reader wants to see them."""

import math

UNDEFINED = "–"


def number(value: float | None, decimals: int = 2) -> str:
    if value is None or not math.isfinite(value):
        return UNDEFINED
    if abs(value) >= 1e9:
        return f"{value:.2e}"
    return f"{value:z,.{decimals}f}"


def percent(value: float | None, decimals: int = 1) -> str:
    text = number(None if value is None else 100 * value, decimals)
    return text if text == UNDEFINED else f"{text}%"


def small_percent(value: float | None) -> str:
    """A return per period, which on daily data needs a third decimal."""
    return percent(value, 3 if value and abs(value) < 1e-3 else 2)


def exact_percent(value: float) -> str:
    """A setting, with the digits that it was given."""
    return f"{100 * value:.6g}%"


def wealth(value: float | None) -> str:
    """Only ruin reads as zero."""
    if value and value < 0.1:
        return f"{value:.2g}"
    return number(value, 0 if value and value >= 1e4 else 2)


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else number(value, 3)


def confidence(value: float | None) -> str:
    """Never rounded up to certainty."""
    return ">99.9%" if value is not None and value > 0.999 else percent(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else noun + 's'}"


def shortened(text: str, longest: int) -> str:
    """Cut from the middle, since similar names tend to differ at their ends."""
    if len(text) <= longest:
        return text
    tail = (longest - 1) // 2
    return f"{text[: longest - 1 - tail]}…{text[-tail:]}"
