"""A benchmark as the caller writes it."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, GetCoreSchemaHandler, GetPydanticSchema, model_validator
from pydantic_core import core_schema

from kmpa.data.supplied import MatchedBenchmark
from kmpa.data.table import Table
from kmpa.errors import InvalidInputError
from kmpa.estimates.by_asset import ByAsset, columns_of, in_order
from kmpa.schema import Floats, Input, Name, Number, is_none
from kmpa.validation.labelled import OR_NUMBER


def _series_schema(_: object, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
    """A list in JSON. An array or a Series is kept as it is, so that its dates can be matched."""
    as_json = handler.generate_schema(Annotated[list[Number | None], Field(fail_fast=True)])
    return core_schema.no_info_wrap_validator_function(
        lambda given, validate: given if hasattr(given, "__array__") else validate(given),
        as_json,
        serialization=core_schema.plain_serializer_function_ser_schema(
            lambda given: [None if x != x else x for x in np.asarray(given, float).tolist()],
            return_schema=as_json,
        ),
    )


class Benchmark(Input):
    """What to measure against: exactly one of `asset`, `returns` or `weights`."""

    asset: Annotated[Name, OR_NUMBER] | None = Field(None, exclude_if=is_none)
    """A column of the data, such as an index. It stays in `assets`, with a weight of 0."""
    returns: Annotated[Any, GetPydanticSchema(_series_schema)] | None = Field(
        None, exclude_if=is_none
    )
    """Its simple return in each period of the data (0.01 is 1%)."""
    weights: ByAsset | None = Field(None, exclude_if=is_none)
    """A portfolio of the assets, restored every period: a list in the order of the assets, or a
    map by asset (0 if left out)."""

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if (self.asset is None) + (self.returns is None) + (self.weights is None) != 2:
            raise ValueError("Give exactly one of asset, returns or weights")
        return self

    def matched_to(self, table: Table) -> MatchedBenchmark:
        if self.weights is not None:
            return MatchedBenchmark(in_order(self.weights, table.assets, "/benchmark/weights", 0.0))
        if self.asset is None:
            return MatchedBenchmark(returns=self._returns_in(table))
        (column,) = columns_of([self.asset], table.assets, "/benchmark/asset")
        if len(table.assets) == 1:
            detail = "The benchmark is the only asset, which leaves nothing to hold."
            raise InvalidInputError.at("/benchmark/asset", detail)
        weights = np.zeros(len(table.assets))
        weights[column] = 1.0
        return MatchedBenchmark(weights, table.returns[:, column].copy(), column)

    def _returns_in(self, table: Table) -> Floats:
        returns = np.array(self.returns, dtype=np.float64)
        if returns.shape != (len(table.returns),):
            raise InvalidInputError.at(
                "/benchmark/returns",
                f"The benchmark has {returns.size:,} returns and the data has "
                f"{len(table.returns):,} periods. Send one for each period.",
            )
        return returns
