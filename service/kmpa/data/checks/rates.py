"""A yearly rate that was given where a rate per period belongs."""

import numpy as np

from kmpa.data.time.calendar import Calendar
from kmpa.schema import Floats, Notice

HIGHEST_INTEREST = 0.119  # A year. A little under 1% a month.
HIGHEST_BORROWING_FEE = 0.5  # A year.


def yearly_rate(
    field: str, rate: float, calendar: Calendar, highest: float, returns: Floats | None = None
) -> list[Notice]:
    """Warn if `rate`, taken per period, comes to more than `highest` a year."""
    per_year, code = calendar.periods_per_year, f"{field.rpartition('.')[2]}_looks_yearly"
    if per_year and per_year > 1 and rate * per_year > highest:
        meant = (1 + rate) ** (1 / per_year) - 1
        message = (
            f"`{field}` is per period, so {rate:.4g} means about {rate * per_year:,.0%} a year. "
            f"If {100 * rate:.4g}% is the yearly rate, send {meant:.4g}."
        )
        return [Notice(code=code, message=message)]
    if per_year or 12 * rate <= highest or returns is None:
        return []
    # With no frequency, the assets' moves tell: no interest is near them in size.
    usual_move = float(np.nanmean(np.abs(returns)))
    message = (
        f"`{field}` is per period, and {100 * rate:.4g}% is large beside the assets' usual move of "
        f"{100 * usual_move:.2g}%. If it is a yearly rate, divide it by the periods in a year."
    )
    return [Notice(code=code, message=message)] if rate > 0.4 * usual_move else []
