import json

import numpy as np
import pydantic
import pytest

from kmpa.data.build import build_table
from kmpa.data.market_data import MarketData
from kmpa.data.sample import sample_data


def test_a_table_goes_to_json_and_back_as_returns():
    table = build_table(prices=[[1, 4], [2, None], [3, 5]], dates=["2020", "2021", "2022"])
    body = MarketData.from_table(table).model_dump_json()
    assert json.loads(body) == {
        "returns": [[1.0, None], [0.5, 0.25]],
        "assets": ["asset_1", "asset_2"],
        "dates": ["2021", "2022"],
    }
    again = MarketData.model_validate_json(body).to_table()
    np.testing.assert_array_equal(again.returns, table.returns)


@pytest.mark.parametrize("cell", ["NaN", "1e999", "true", '"1.5"', "[1]", "9" * 400])
def test_only_finite_numbers_are_values(cell):
    with pytest.raises(pydantic.ValidationError):
        MarketData.model_validate_json(f'{{"returns": [[{cell}]]}}')


def test_a_large_wrong_matrix_gives_one_error():
    with pytest.raises(pydantic.ValidationError) as caught:
        MarketData.model_validate({"returns": [["x"] * 500] * 500})
    assert caught.value.error_count() == 1


def test_the_shape_counts_the_widest_row():
    assert MarketData(prices=[[1], [1, 2, 3]]).shape == (2, 3)
    assert MarketData().shape == (0, 0)


def test_the_sample_is_labelled_repeatable_and_like_a_stock_market():
    table = sample_data().to_table()
    assert sample_data() == sample_data()
    assert all("Synthetic" in name for name in table.assets)
    assert (table.periods_per_year, table.notices) == (12, ())
    yearly_volatility = table.returns.std(axis=0) * np.sqrt(12)
    assert 0.1 < yearly_volatility.min() < yearly_volatility.max() < 0.35
    assert 0.3 < np.median(np.corrcoef(table.returns.T)) < 0.7
