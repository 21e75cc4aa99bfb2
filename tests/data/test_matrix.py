import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from kmpa.data.market_data import MarketData
from kmpa.data.matrix import as_matrix, shape_of
from kmpa.errors import InvalidInputError
from kmpa.validation.translate import validated
from tests.api.helpers import packed

ROWS = [[0.01, None, -0.03], [0.25, 1e-300, 3.0]]
VALUES = np.array(ROWS, dtype=float)


@pytest.mark.parametrize("form", [ROWS, packed(VALUES), VALUES, pd.DataFrame(VALUES)])
def test_every_form_gives_the_same_numbers_and_survives_json(form):
    data = validated(MarketData, {"returns": form})
    assert shape_of(data.returns) == (2, 3)
    np.testing.assert_array_equal(as_matrix(form, "returns"), VALUES)
    again = MarketData.model_validate_json(data.model_dump_json())
    np.testing.assert_array_equal(as_matrix(again.returns, "returns"), VALUES)


@pytest.mark.parametrize("form", [VALUES, pd.DataFrame(VALUES)])
def test_an_array_or_a_frame_is_kept_as_it_came(form):
    data = MarketData(returns=form)
    assert data.returns is form
    assert data.model_dump()["returns"] is form
    assert json.loads(data.model_dump_json()) == {"returns": ROWS}


@pytest.mark.parametrize("shape", [(0, 0), (3, 0), (1, 1), (1, 2), (1, 3), (96, 256), (301, 499)])
def test_packed_values_arrive_to_the_last_bit_with_or_without_padding(shape):
    values = np.random.default_rng(0).normal(size=shape)
    form = packed(values)
    for text in (form["float64"], form["float64"].rstrip("=")):
        matrix = as_matrix(form | {"float64": text}, "returns")
        assert matrix.flags.carray
        np.testing.assert_array_equal(matrix, values)


def test_a_shape_that_lies_is_refused_before_memory_is_spent():
    as_matrix(packed(VALUES), "returns")
    tracemalloc.start()
    with pytest.raises(InvalidInputError, match="2,000 × 5,000 takes") as caught:
        as_matrix(packed(VALUES) | {"shape": [2_000, 5_000]}, "factor_model.loadings")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20
    assert caught.value.errors[0].pointer == "/factor_model/loadings"


@pytest.mark.parametrize(
    ("form", "pointer"),
    [
        (packed([[1, 2], [3, np.inf]]), "/returns/1/1"),
        ({"shape": [1, 3], "float64": "!" * 32}, "/returns/float64"),
        ({"shape": [1, 3], "float64": "é" * 32}, "/returns/float64"),
        ({"shape": [1, 3], "float64": "A" * 30 + "=="}, "/returns/float64"),
        ({"shape": [1, 1], "float64": "A" * 12}, "/returns/float64"),
        ({"shape": [1, 1, 1], "float64": ""}, "/returns/shape"),
        ({"shape": [-1, 0], "float64": ""}, "/returns/shape/0"),
        ({"shape": [0, 0], "float64": "", "float32": ""}, "/returns/float32"),
        ([[1, "2"]], "/returns/0/1"),
        ("text", "/returns"),
    ],
)
def test_a_wrong_matrix_is_blamed_where_it_is_wrong(form, pointer):
    with pytest.raises(InvalidInputError) as caught:
        validated(MarketData, {"returns": form}).to_table()
    assert [fault.pointer for fault in caught.value.errors] == [pointer]


def test_the_schema_offers_lists_and_the_packed_form():
    rows, packed_form, _null = MarketData.model_json_schema()["properties"]["returns"]["anyOf"]
    assert rows["items"]["type"] == "array"
    assert packed_form == {"$ref": "#/$defs/PackedMatrix"}
