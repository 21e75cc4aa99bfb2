"""The one way in: any data, checked and turned into a `Table`."""

from typing import Any

import numpy as np

from kmpa.data import values as checks
from kmpa.data.dates import Timeline, timeline_of
from kmpa.data.labels import checked_names, date_texts, default_names, open_frame
from kmpa.data.matrix import as_matrix
from kmpa.data.table import Table
from kmpa.errors import InvalidInputError
from kmpa.schema import Floats, Notice
from kmpa.wording import quoted


def build_table(
    returns: Any = None,
    price_relatives: Any = None,
    prices: Any = None,
    assets: Any = None,
    dates: Any = None,
) -> Table:
    """Check one kind of data (lists, an array or a frame). The caller's data is never changed."""
    field, data = the_one_kind(returns, price_relatives, prices)
    notices: tuple[Notice, ...] = ()
    if type(data) is not np.ndarray and hasattr(data, "to_numpy"):
        data, assets, dates, notices = open_frame(data, assets, dates)
    values = as_matrix(data, field)
    rows, columns = values.shape
    if not columns or rows <= (field == "prices"):
        least = "two rows, since a return needs two prices," if field == "prices" else "one row"
        raise InvalidInputError.at(f"/{field}", f"`{field}` needs at least {least} and one asset.")
    names = default_names(columns) if assets is None else checked_names(assets, columns)
    if dates is None:
        return _table(field, values, names, None, notices)
    timeline = timeline_of(date_texts(dates, rows))
    if timeline.order is not None:
        values = values[timeline.order]
    return _table(field, values, names, timeline, notices + timeline.notices)


def the_one_kind(returns: Any, price_relatives: Any, prices: Any) -> tuple[str, Any]:
    """The name and the content of the only field that holds data."""
    if returns is not None and price_relatives is None and prices is None:
        return "returns", returns
    fields = {"returns": returns, "price_relatives": price_relatives, "prices": prices}
    given = [name for name, data in fields.items() if data is not None]
    if len(given) == 1:
        return given[0], fields[given[0]]
    found = " and ".join(f"`{name}`" for name in given) or "none of them"
    raise InvalidInputError.at(
        f"/{given[-1] if given else 'returns'}",
        "Send exactly one of `returns` (0.01 is 1%), `price_relatives` (1.01) or `prices`;"
        f" the request has {found}.",
    )


def _table(
    field: str,
    values: Floats,
    assets: tuple[str, ...],
    timeline: Timeline | None,
    notices: tuple[Notice, ...],
) -> Table:
    if field == "prices":
        returns = checks.returns_from_prices(values, _blame(field, values, assets, timeline))
        notices += tuple(checks.doubts_about_prices(values))
    else:
        returns = values if field == "returns" else values - 1.0
    gaps, large, impossible = checks.count_unusual(returns)
    if impossible:
        blame = _blame(field, values, assets, timeline)
        raise checks.impossible_value(field, values, returns, blame)
    if gaps and gaps == returns.size:
        detail = f"`{field}` gives no return at all, only gaps. Send some numbers."
        raise InvalidInputError.at(f"/{field}", detail)
    if large and (gaps or 4 * large > len(returns)):  # With fewer, no asset can be suspect.
        notices += tuple(checks.doubts(field, values, returns, assets))
    if timeline is None:
        return Table(returns, assets, None, None, gaps > 0, notices)
    dates = timeline.dates[len(values) - len(returns) :]
    periods_per_year = timeline.frequency.periods_per_year if timeline.frequency else None
    return Table(returns, assets, dates, periods_per_year, gaps > 0, notices)


def _blame(
    field: str, values: Floats, assets: tuple[str, ...], timeline: Timeline | None
) -> checks.Blame:
    def blame(row: int, column: int, complaint: str) -> InvalidInputError:
        sent = row if timeline is None or timeline.order is None else timeline.order[row]
        date = f" ({timeline.dates[row]})" if timeline else ""
        return InvalidInputError.at(
            f"/{field}/{sent}/{column}",
            f"In `{field}`, {quoted(assets[column])} in row {sent + 1}{date} is"
            f" {values[row, column]:.10g}, {complaint}",
        )

    return blame
