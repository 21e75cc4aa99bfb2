"""Warnings for means, risk and weights that seem to be in the wrong units.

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
    """A risk model beside the history that came with it, or else beside any market."""
    assert table.risk_model is not None
    some = _sample(len(table.assets))
    given = _variances(table.risk_model, some)
    if len(table.returns) < _FEWEST_ROWS:
        message = (
            f"`{field}` gives most assets a volatility of 100% a period or more. It may hold "
            "correlations, or be in percent. Send it as fractions: 2% is a variance of 0.0004."
        )
        is_huge = 2 * np.count_nonzero(given > 0.999) > len(given)
        return (Notice(code="risk_in_other_units", message=message),) if is_huge else ()
    seen = table.returns[:, some].var(axis=0)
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


def doubts_about_benchmark(total: float) -> tuple[Notice, ...]:
    """`total` is the sum of its weights. A benchmark of cash has 0."""
    if total == 0 or abs(total - 1) <= 0.05:
        return ()
    message = (
        f"The benchmark's weights add up to {total:.4g}, and are taken as they are. If they are "
        "percentages or capitalisations, or only part of an index, divide them by that sum."
    )
    return (Notice(code="benchmark_not_whole", message=message),)


def _sample(count: int) -> slice:
    return slice(None, None, 1 + count // _ASSETS_SAMPLED)


def _variances(risk: RiskModel, some: slice) -> Floats:
    diagonal = None if risk.diagonal is None else risk.diagonal[some]
    return RiskModel(risk.factor[:, some], diagonal).variances()
