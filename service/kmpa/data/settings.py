"""The settings that go beside the data, whether it comes as a matrix or as files."""

from typing import Annotated, Any, Literal

from pydantic import Field

from kmpa.schema import Input, Number, is_none

PeriodsPerYear = Annotated[Number, Field(gt=0, le=1e9)]


class TableSettings(Input):
    """How the rows of the data are taken."""

    periods_per_year: PeriodsPerYear | None = Field(default=None, exclude_if=is_none)
    """12 for months, 252 for trading days. It sets yearly figures, durations and the defaults that
    follow the frequency. By default it follows from the dates."""
    gaps: Literal["auto", "leave_out", "common_dates"] | None = Field(
        default=None, exclude_if=is_none
    )
    """`auto`, the default: in dated daily or finer data, a gap within seven days of the asset's
    last value is a holiday, with a return of 0. `leave_out`: any gap in the window leaves the asset
    out, and a backtest sells it at its last price. `common_dates`: rows with a gap are dropped."""

    def table_settings(self) -> dict[str, Any]:
        """These settings, as keywords of `build_table`."""
        return {name: getattr(self, name) for name in TableSettings.model_fields}
