"""The order in which warnings are given: each once, and the gravest first."""

from collections.abc import Iterable
from typing import TypeVar

from kmpa.schema import Notice

AnyNotice = TypeVar("AnyNotice", bound=Notice)

_INPUT_MAY_BE_WRONG = (
    "looks_like_prices",
    "looks_like_percentages",
    "looks_like_price_relatives",
    "looks_like_returns",
    "implausible_returns",
    "dates_look_swapped",
    "formulas_without_values",
    "suspect_jump",
    "stale_prices",
    "order_prices_differ",
    "risk_free_looks_yearly",
    "borrow_looks_yearly",
    "means_look_yearly",
    "view_looks_yearly",
    "cost_in_other_units",
    "weights_look_like_percent",
    "risk_in_other_units",
    "cap_looks_yearly",
    "market_weights_not_whole",
    "benchmark_not_whole",
    "order_assumed",
    "return_looks_yearly",
    "monthly_defaults",
    "short_window",
    "cap_looks_like_percent",
)
_ANSWER_MAY_MISLEAD = (
    "ruined",
    "not_converged",
    "orders_break_mandate",
    "not_certified",
    "zero_risk",
    "singular_covariance",
    "no_risk_parity",
    "few_scenarios",
    "costs_outweigh_return",
    "benchmark_mean_from_history",
    "high_gross_exposure",
    "total_loss",
    "constant_asset",
    "no_last_value",
)
_FOR_THE_RECORD = (
    "missing_periods",
    "rows_with_gaps_dropped",
    "columns_left_out",
    "rows_left_out",
    "codes_as_gaps",
    "risk_model_wider",
    "covariance_rounded",
    "holidays",
    "benchmark_holidays",
    "dates_moved",
    "rows_joined",
    "dates_sorted",
    "risk_free_sorted",
    "empty_rows_dropped",
    "index_ignored",
    "no_dates",
    "encoding_assumed",
)
_GRAVE = _INPUT_MAY_BE_WRONG + _ANSWER_MAY_MISLEAD
# Any other code has rank 0, between the grave ones and those for the record.
_RANKS = {code: rank for rank, code in enumerate((*_GRAVE, "", *_FOR_THE_RECORD), -len(_GRAVE))}


def in_order(notices: Iterable[AnyNotice]) -> list[AnyNotice]:
    """Warnings of equal rank keep the order in which they arose."""
    found = list(notices)
    if len(found) < 2:
        return found
    unique = {(notice.code, notice.message): notice for notice in found}
    return sorted(unique.values(), key=lambda notice: _RANKS.get(notice.code, 0))
