"""Warnings for means and risk that seem to be in different units.

A wrong unit shows in nearly every asset, so a sample of them is enough to see it.
"""

import numpy as np

from kmpa.data.supplied import RiskModel
from kmpa.data.table import Table
from kmpa.schema import Floats, Notice

_ASSETS_SAMPLED = 64
_CREDIBLE_SHARPE = 4.0  # Of a typical single asset, over a year.
_CREDIBLE_RATIO = 8.0  # Of two estimates of one variance. A year is 12 months.
_FEWEST_ROWS = 12


def doubts_about_means(
    means: Floats, risk: RiskModel, periods_per_year: float | None, field: str
) -> tuple[Notice, ...]:
    """With no frequency, periods are taken for months."""
    some = _sample(len(means))
    squares, variances = means[some] ** 2, _variances(risk, some)
    known = (squares > 0) & (variances > 0)
    ratios = squares[known] / variances[known]
    if 2 * np.count_nonzero(ratios * (periods_per_year or 12) > _CREDIBLE_SHARPE**2) <= len(ratios):
        return ()
    message = (
        f"`{field}` is typically {np.median(ratios) ** 0.5:.3g} times an asset's volatility per "
        "period, which is not credible. The means may be yearly, or in percent, beside a risk per "
        "day or month. Send both per period, as fractions."
    )
    return (Notice(code="means_look_yearly", message=message),)


def doubts_about_risk(table: Table, field: str) -> tuple[Notice, ...]:
    """A risk model beside the history that came with it."""
    if table.risk_model is None or len(table.returns) < _FEWEST_ROWS:
        return ()
    some = _sample(len(table.assets))
    given, seen = _variances(table.risk_model, some), table.returns[:, some].var(axis=0)
    known = (given > 0) & (seen > 0)  # An asset with a gap has NaN, and is passed over.
    if not known.any():
        return ()
    ratio = float(np.median(given[known] / seen[known]))
    if 1 / _CREDIBLE_RATIO < ratio < _CREDIBLE_RATIO:
        return ()
    message = (
        f"The variances of `{field}` are typically {ratio:.3g} times those of the returns. It may "
        "be for another period, or in percent. Send it per period of the returns, as fractions."
    )
    return (Notice(code="risk_in_other_units", message=message),)


def _sample(count: int) -> slice:
    return slice(None, None, 1 + count // _ASSETS_SAMPLED)


def _variances(risk: RiskModel, some: slice) -> Floats:
    diagonal = None if risk.diagonal is None else risk.diagonal[some]
    return RiskModel(risk.factor[:, some], diagonal).variances()
