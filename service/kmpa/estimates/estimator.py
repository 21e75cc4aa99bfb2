"""The means and risk for one decision: the caller's own where given, or else from the window."""

from typing import NamedTuple

import numpy as np

from kmpa.data.supplied import MatchedBenchmark, RiskModel
from kmpa.data.table import Table
from kmpa.engine.problem import Moments
from kmpa.errors import InvalidInputError
from kmpa.estimates.black_litterman import Posterior
from kmpa.estimates.window_risk import centred, ledoit_wolf, principal_components, row_shares
from kmpa.estimates.plausibility import doubts_about_means
from kmpa.estimates.settings import Estimates
from kmpa.estimates.window import sample_moments
from kmpa.schema import Flags, Floats, Indices, Notice
from kmpa.wording import listed, percent

_POINTER = "/strategy/estimates"
_SAMPLE = Estimates.model_construct()


class Estimate(NamedTuple):
    moments: Moments  # Of all the assets. What is unknown is 0.
    eligible: Indices | None  # The assets that may be held. None means all of them.
    has_means: bool = True
    has_benchmark: bool = False  # Whether the moments can measure risk against it.
    notices: tuple[Notice, ...] = ()


class Estimator:
    """A strategy's `estimates`, with durations in rows. It never changes, so threads may share it."""

    def __init__(self, settings: Estimates | None, assets: tuple[str, ...], risk_free: float = 0.0):
        self.settings = settings = settings or _SAMPLE
        self.is_sample = settings == _SAMPLE
        views = settings.black_litterman
        self._posterior = None if views is None else Posterior(views, assets, risk_free)

    def check(self, table: Table, needs_means: bool, needs_benchmark: str | None) -> None:
        """Refuse what this table lacks or overrides. `needs_benchmark` is the setting that does."""
        settings, has_history = self.settings, len(table.returns) > 0
        means, risk = _given_means(table), _given_risk(table)
        if self._posterior is not None and means:
            raise _overridden("black_litterman", f"`{means}`")
        if settings.covariance != "sample" and risk:
            raise _overridden("covariance", f"`{risk}`")
        takes_means = has_history and not means and self._posterior is None
        if settings.mean_window is not None and not takes_means:
            raise _overridden("mean_window", f"`{means}`" if means else "no history")
        if settings.half_life is not None and risk and not takes_means:
            raise _overridden("half_life", f"`{risk}` and no means from a history")
        if needs_means and not (has_history or means or self._posterior):
            raise InvalidInputError.at(
                "/expected_returns",
                "This strategy needs means, and the request has only a risk model. Send "
                "`expected_returns` or a history, or use markowitz with the objective min_variance.",
            )
        if needs_benchmark is not None:
            self._check_benchmark(table, needs_benchmark)

    def _check_benchmark(self, table: Table, setting: str) -> None:
        if table.benchmark is None:
            detail = f"{setting} needs a `benchmark`. Send one, or remove that setting."
            raise InvalidInputError.at("/benchmark", detail)
        if not self._covers(table, table.benchmark):
            risk = _given_risk(table) or self.settings.covariance
            raise InvalidInputError.at(
                "/benchmark",
                f"{setting} cannot be measured against a benchmark's returns with the risk from "
                f"`{risk}`, which says nothing of them: even an exact replica would seem to stray. "
                "Give the benchmark as `weights`, or use the sample covariance.",
            )

    def _covers(self, table: Table, benchmark: MatchedBenchmark) -> bool:
        if benchmark.returns is None:
            return True
        if table.risk_model is not None:
            return benchmark.column is not None
        return self.settings.covariance == "sample"

    def estimate(
        self, table: Table, period: int, window: Floats, eligible: Indices | None
    ) -> Estimate:
        """`window` holds the eligible assets' rows before row `period`."""
        if self.is_sample and eligible is None and not table.has_supplied:
            return Estimate(sample_moments(window), None)
        rows, count = slice(period - len(window), period), len(table.assets)
        benchmark = table.benchmark
        if benchmark is not None and not self._covers(table, benchmark):
            benchmark = None
        known, notices = _with_constituents(table, benchmark, eligible)
        if known is not eligible:
            window = np.nan_to_num(table.returns[rows] if known is None else table.returns[rows, known])
        risk = table.risk_model or _spread_risk(self._risk(window), known, count)
        means, eligible, about_means = self._means(table, period, window, risk, known, eligible)
        diagonal = np.zeros(count) if risk.diagonal is None else _writable(risk.diagonal)
        moments = Moments.of(np.zeros(count) if means is None else _writable(means), risk.factor, diagonal)
        against = benchmark and self._against(benchmark, moments, table, rows, means is not None)
        return Estimate(
            against or moments, eligible, means is not None, bool(against), notices + about_means
        )

    def _risk(self, window: Floats) -> RiskModel:
        settings, shares = self.settings, self._shares(len(window))
        rows = centred(window, shares) if settings.half_life else sample_moments(window).factor
        if settings.covariance == "ledoit_wolf":
            return ledoit_wolf(rows, shares)
        return principal_components(rows, settings.factors) if settings.factors else RiskModel(rows)

    def _shares(self, rows: int) -> Floats:
        assert not isinstance(self.settings.half_life, str)
        return row_shares(rows, self.settings.half_life)

    def _mean_of(self, window: Floats) -> Floats:
        assert not isinstance(self.settings.mean_window, str)
        latest = window[-(self.settings.mean_window or len(window)) :]
        means: Floats = self._shares(len(latest)) @ latest
        return means

    def _means(
        self,
        table: Table,
        period: int,
        window: Floats,
        risk: RiskModel,
        known: Indices | None,
        eligible: Indices | None,
    ) -> tuple[Floats | None, Indices | None, tuple[Notice, ...]]:
        count, per_year = len(table.assets), table.periods_per_year
        if self._posterior is not None:
            unknown = None if known is None or table.risk_model else ~_flags(known, count)
            means, notices = self._posterior.means(risk, unknown)
            return means, eligible, self._posterior.notices + notices
        if (given := table.expected_returns) is not None:
            return given, eligible, doubts_about_means(given, risk, per_year, "expected_returns")
        if table.forecasts is None:
            own = _spread(self._mean_of(window), known, count) if len(window) else None
            return own, eligible, ()
        means = table.forecasts[period]
        notices = doubts_about_means(means, risk, per_year, "forecasts")
        if (is_missing := np.isnan(means)).any():
            # What is not held may still be part of the benchmark, whose mean must be known.
            means = np.where(is_missing, _spread(self._mean_of(window), known, count), means)
            eligible, about_gaps = _with_forecasts(table, period, is_missing, eligible)
            notices += about_gaps
        return means, eligible, notices

    def _against(
        self, benchmark: MatchedBenchmark, moments: Moments, table: Table, rows: slice, has_means: bool
    ) -> Moments | None:
        """None if the benchmark's returns are needed, and have a gap."""
        weights = benchmark.weights
        if benchmark.returns is None or table.risk_model is not None:
            assert weights is not None
            return moments.against(moments.factor @ weights, _writable(weights), moments.means @ weights)
        series = benchmark.returns[rows, np.newaxis]
        if np.isnan(series).any():
            return None
        mean = self._mean_of(series)[0] if weights is None else moments.means @ weights
        image = centred(series, self._shares(len(series))).ravel()
        return moments.against(image, np.zeros(len(moments.means)), mean)


def _given_means(table: Table) -> str | None:
    if table.expected_returns is not None:
        return "expected_returns"
    return None if table.forecasts is None else "forecasts"


def _given_risk(table: Table) -> str | None:
    if table.risk_model is None:
        return None
    return "covariance" if table.risk_model.loadings is None else "factor_model"
