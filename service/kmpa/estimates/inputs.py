"""What a request for one decision may hold beside its history, or in place of it."""

from dataclasses import replace
from typing import Self, TypeAlias

from pydantic import Field, model_validator

from kmpa.data.labels import checked_names, default_names
from kmpa.data.matrix import AnyMatrix
from kmpa.data.table import Table
from kmpa.errors import InvalidInputError
from kmpa.estimates.benchmark import Benchmark
from kmpa.estimates.by_asset import ByAsset, in_order
from kmpa.estimates.plausibility import doubts_about_risk
from kmpa.estimates.risk_models import (
    FactorModel,
    OpenCovariance,
    OpenFactorModel,
    opened_square,
)
from kmpa.schema import Input, Notice, is_none

_OpenRisk: TypeAlias = OpenCovariance | OpenFactorModel


class SuppliedEstimates(Input):
    """The caller's own means, risk and benchmark. All are per period."""

    expected_returns: ByAsset | None = Field(None, exclude_if=is_none)
    """Your forecast of each asset's return per period (0.01 is 1%), in place of the window's
    means: a list in the order of the assets, or a map that names every asset."""
    covariance: AnyMatrix | None = Field(None, exclude_if=is_none)
    """The assets' covariance per period, in place of the window's. History is then optional."""
    factor_model: FactorModel | None = Field(None, exclude_if=is_none)
    """A factor model, in place of the window's covariance. History is then optional."""
    benchmark: Benchmark | None = Field(None, exclude_if=is_none)
    """What tracking error and active risk are measured against."""

    @model_validator(mode="after")
    def _one_risk_model(self) -> Self:
        if self.covariance is not None and self.factor_model is not None:
            raise ValueError("Send covariance or factor_model, not both")
        return self

    @property
    def has_risk_model(self) -> bool:
        return self.covariance is not None or self.factor_model is not None

    def added_to(self, table: Table) -> Table:
        """The table of the history, with these beside it."""
        return self._added(table, self._opened())

    def alone(self, assets: object, periods_per_year: float | None) -> Table:
        """A table with no rows, for a request with a risk model and no history."""
        risk = self._opened()
        names, notices = self._names(risk, assets)
        table = Table.without_history(names, periods_per_year)
        table.notices += notices
        return self._added(table, risk)

    def in_order_of(
        self, assets: tuple[str, ...] | None
    ) -> tuple[Self, tuple[str, ...] | None, tuple[Notice, ...]]:
        """For JSON, whose matrices have no labels: these with each matrix in the assets' order.

        With no history, `assets` may be None. The names that the labels give are then returned.
        """
        if (risk := self._opened()) is None:
            return self, assets, ()
        names, notices = (assets, ()) if assets else self._names(risk, None)
        risk, wider = risk.for_assets(names)
        field = "covariance" if self.factor_model is None else "factor_model"
        return self.model_copy(update={field: risk.as_sent()}), names, notices + wider

    def _opened(self) -> _OpenRisk | None:
        if self.covariance is not None:
            return OpenCovariance(opened_square(self.covariance, "/covariance"))
        return None if self.factor_model is None else self.factor_model.opened()

    def _names(
        self, risk: _OpenRisk | None, assets: object
    ) -> tuple[tuple[str, ...], tuple[Notice, ...]]:
        assert risk is not None
        if assets is not None:
            # Labels pick their rows from the model. Without them, there is one row an asset.
            count = len(assets) if risk.is_labelled and hasattr(assets, "__len__") else risk.size
            if not count:
                raise InvalidInputError.at("/assets", "`assets` needs at least one name.")
            return checked_names(assets, count), ()
        if risk.is_labelled:
            return checked_names(risk.assets, risk.size), ()
        means = self.expected_returns
        if (names := risk.assets or (means and means.rows)) and len(names) == risk.size:
            return checked_names(names, risk.size), (_ORDER_ASSUMED,)
        return default_names(risk.size), ()

    def _added(self, table: Table, risk: _OpenRisk | None) -> Table:
        table = replace(table)
        if self.expected_returns is not None:
            means = in_order(self.expected_returns, table.assets, "/expected_returns")
            table.expected_returns = means
        if risk is not None:
            risk, wider = risk.for_assets(table.assets)
            table.risk_model, rounded = risk.risk_model()
            field = "covariance" if self.factor_model is None else "factor_model"
            table.notices += wider + rounded + doubts_about_risk(table, field)
        if self.benchmark is not None:
            table.benchmark = self.benchmark.matched_to(table)
        return table


_ORDER_ASSUMED = Notice(
    code="order_assumed",
    message="The risk model's rows have no names, so they were taken to be in the order in which "
    "the map by asset lists them. Send `assets` to state the order.",
)
