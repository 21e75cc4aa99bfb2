"""Whether a panel holds returns, percentages, relatives or prices. Doubt is a refusal."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from kmpa.data.autocorrelation import von_neumann_ratio
from kmpa.data.dates import days_since_epoch, frequency_of
from kmpa.data.reading import Kind
from kmpa.errors import InvalidInputError
from kmpa.files.layout.vocabulary import Role, role_of
from kmpa.files.table.panel import Panel
from kmpa.schema import Flags, Floats
from kmpa.wording import quoted

# The median size of a return, as a fraction, that even the wildest assets stay under.
_WILDEST = {"intraday": 0.02, "daily": 0.05, "weekly": 0.09, "quarterly": 0.2, "annual": 0.4}
_WILDEST_MONTHLY = 0.13
_SAYS_PERCENT = re.compile(
    r"[(\[] ?% ?[)\]]|\bin %|\bpercent\b|^%( %)*$|Kenneth R\. French|file was created (by|using)",
    re.IGNORECASE | re.MULTILINE,
)
_SAYS_LOG = re.compile(r"(?<![a-z])(log|ln|logarithmic)[-_ ]?re?t", re.IGNORECASE)
_NO_RETURNS = re.compile(
    r"number of firms|firm size|market cap|sum of BE|average of", re.IGNORECASE
)
_SETTLE = (
    "Set the option `kind` to `returns` (0.01 is 1%), `percent` (1 is 1%), `price_relatives`"
    " (1.01) or `prices`."
)


class Verdict(NamedTuple):
    kind: Kind
    reason: str


def infer_kind(panel: Panel) -> Verdict:
    _refuse_by_title(panel)
    if panel.is_marked.all() and _typical(panel.values) < 0.75:  # Not an index shown as 105%.
        return Verdict("percent", "they are shown with a percent sign")
    if panel.is_marked.any():
        raise _doubt(
            panel, "only some columns have percent signs, or they are near 100%", panel.is_marked
        )
    role = role_of(panel.source.field or "")
    if role in (Role.ADJUSTED, Role.CLOSE, Role.PRICE):
        return Verdict("prices", f"the field is {quoted(panel.source.field)}")
    says_percent = _SAYS_PERCENT.search(panel.words) is not None
    is_level = _is_level(panel.values)
    # A few percentages in a row can be near each other by chance.
    is_price = is_level & (
        _medians(panel.values) > (2 if is_level.all() or len(panel.values) > 11 else 30)
    )
    if says_percent and not is_price.all():
        return _percent_or_fraction(panel, says_percent)
    if is_price.any():
        if says_percent or not is_level[_moves(panel.values)].all():
            mixed = "this column looks like prices, but others, or the header, do not"
            raise _doubt(panel, f"{mixed} (`read.assets` selects columns)", is_price)
        return Verdict("prices", "they are positive and each is near the one before")
    is_positive = np.count_nonzero(panel.values < 0) <= max(1, 0.02 * panel.values.size)
    if is_positive and (verdict := _kind_of_positives(panel, is_level)):
        return verdict
    return _percent_or_fraction(panel, says_percent)


def refuse_quotes_as_assets(panel: Panel) -> None:
    """Open, high, low and close under names that we do not know must not become four assets."""
    values = panel.values[~np.isnan(panel.values).any(axis=1)][:500]
    if len(values) < 10 or not 4 <= values.shape[1] <= 8:
        return
    is_under = np.all(values[:, :, None] <= values[:, None, :], axis=0)
    for low, high in np.argwhere(is_under):
        between = [
            c for c in np.flatnonzero(is_under[low] & is_under[:, high]) if c not in (low, high)
        ]
        if low == high or np.median(values[:, high] / values[:, low]) > 1.25:
            continue
        for one, other in itertools.combinations(between, 2):
            if np.mean(np.diff(values[:, one] > values[:, other])) > 0.25:
                raise panel.error(
                    0,
                    int(high),
                    "the columns look like one asset's open, high, low and close. Name the close in"
                    " the option `read.field`; or, if they are assets, list them in `read.assets`.",
                )


def _refuse_by_title(panel: Panel) -> None:
    table = panel.source.table
    if panel.source.other_tables and _NO_RETURNS.search(table):
        raise panel.error(
            0,
            0,
            f"the table {quoted(table)} holds neither returns nor prices, by its title. Choose"
            " another with the option `read.table`, or set `kind` to read it anyway.",
        )
    if role_of(panel.source.field or "") is None and _SAYS_LOG.search(
        f"{panel.grid.file} {panel.words}"
    ):
        problem = "the name or header speaks of log returns. Convert them with exp(r) − 1"
        raise panel.error(0, 0, f"{problem}, or set the option `kind` if they are not.")


def _kind_of_positives(panel: Panel, is_level: Flags) -> Verdict | None:
    """Small positive values: relatives, low prices, or a run of gains (None)."""
    values = panel.values
    known = values[~np.isnan(values)]
    is_near_one = np.mean(np.abs(known - 1) < 0.5) > 0.8 and abs(np.median(known) - 1) < 0.2
    if not is_near_one and (not is_level.all() or len(values) < 8):
        return None
    rough = von_neumann_ratio(values) if len(values) >= 8 else np.nan
    if is_near_one and rough > 1:
        return Verdict("price_relatives", "they scatter around 1")
    if is_near_one and np.abs(_medians(values) - 1).max() < 0.01 and rough > 0.25:
        raise _doubt(panel, "values around 1 could be price relatives or prices")
    # Interest rates wander too, but they are the only returns that do, and are rarely this large.
    if rough < 0.6 and np.median(known) > 0.75:
        return Verdict("prices", "they are positive and each is near the one before")
    raise _doubt(panel, "these positive values could be prices, price relatives or returns")


def _percent_or_fraction(panel: Panel, says_percent: bool) -> Verdict:
    frequency = frequency_of(days_since_epoch(panel.dates)) if panel.dates else None
    wildest = _WILDEST.get(frequency.name if frequency else "", _WILDEST_MONTHLY)
    typical = _typical(panel.values)
    size = f"their typical size is {typical:.2g}"
    has_losses = (panel.values < 0).any()
    is_beyond_ruin = (panel.values < -1).any(axis=0)
    if typical <= wildest:
        if says_percent:
            raise _doubt(
                panel, f"the file speaks of percent, but {size}, as if they were fractions"
            )
        if is_beyond_ruin.any():
            row, column = np.argwhere(panel.values < -1)[0]
            raise panel.error(
                row,
                column,
                f"{panel.values[row, column]:g} is a loss of over 100% if the values are fractions,"
                " as most seem to be. Correct it, or set the option `kind` to `percent`.",
            )
        return Verdict("returns", f"{size}, too small for percent")
    if says_percent:
        return Verdict("percent", f"the file's own words say so, and {size}")
    if is_beyond_ruin.any() or (has_losses and typical > 1):
        return Verdict("percent", f"{size}, too large for fractions")
    raise _doubt(panel, f"the values could be percent or fractions: {size}, and none is below −1")


def _doubt(panel: Panel, problem: str, suspects: Flags | None = None) -> InvalidInputError:
    column = 0 if suspects is None else int(suspects.argmax())
    row = int(np.isnan(panel.values[:, column]).argmin())
    return panel.error(row, column, f"{problem}. {_SETTLE}")


def _is_level(values: Floats) -> Flags:
    """Whether each column moves by a fraction of itself, as prices do and returns do not."""
    flags = []
    for column in values.T:
        known = column[column > 0]
        steps = np.abs(np.diff(np.log(known)))
        is_positive = len(known) >= 0.65 * np.count_nonzero(~np.isnan(column))
        is_clean = len(known) >= 10 or len(known) >= np.count_nonzero(~np.isnan(column)) - 1
        flags.append(bool(is_positive and is_clean and (not steps.size or np.median(steps) < 0.35)))
    return np.array(flags)


def _moves(values: Floats) -> Flags:
    """Whether each column has values enough to tell how it moves."""
    enough: Flags = np.count_nonzero(~np.isnan(values), axis=0) >= min(len(values), 6)
    return enough


def _medians(values: Floats) -> Floats:
    medians: Floats = np.nanmedian(values, axis=0)
    return medians


def _typical(values: Floats) -> float:
    sizes = np.abs(values[np.abs(values) > 0])
    return float(np.median(sizes)) if sizes.size else 0.0
