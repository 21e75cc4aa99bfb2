"""A large body is parsed in slices. That must change neither its meaning nor its faults."""

import json

import numpy as np
import pytest

from kmpa.api.operations.capacity import SMALL_BODY
from kmpa.api.requests.lifting import lift_matrices
from kmpa.api.requests.parsing import parse_batch, parse_request
from kmpa.api.settings import Settings
from kmpa.errors import InvalidInputError, MalformedJsonError
from kmpa.job import UNWATCHED
from kmpa.portfolios.models import OptimizeRequest
from tests.api.helpers import returns

ROWS = returns(600, 50)


def parse(body):
    assert len(body) > SMALL_BODY
    return parse_request(OptimizeRequest, body.encode(), Settings(), UNWATCHED)


@pytest.mark.parametrize("layout", [{}, {"indent": 2}, {"separators": (",", ":")}])
def test_slices_give_the_whole_matrix(layout):
    rows = [row.copy() for row in ROWS]
    rows[400][3] = None
    names = ['"returns":[[1]],"', "]]}", *map(str, range(48))]
    body = json.dumps({"strategy": {"tau": 2}, "returns": rows, "assets": names}, **layout)
    (matrix,) = lift_matrices(body.encode(), UNWATCHED)[1].values()
    assert (matrix.rows, matrix.count_values()) == (600, 30_000)
    assert len(matrix.spans) > 2
    request, table = parse(body)
    np.testing.assert_array_equal(table.returns, np.array(rows, dtype=float))
    assert (table.assets, request.strategy.tau) == (tuple(names), 2)


@pytest.mark.parametrize("cell", ["N/A", "]", "]]}", True, [1], {}, float("nan")], ids=repr)
@pytest.mark.parametrize(("row", "column"), [(0, 0), (456, 7), (599, 49)])
def test_a_wrong_cell_is_found_where_it_is(cell, row, column):
    rows = [row.copy() for row in ROWS]
    rows[row][column] = cell
    with pytest.raises(InvalidInputError) as refusal:
        parse(json.dumps({"returns": rows, "strategy": {}}))
    assert refusal.value.errors[0].pointer == f"/returns/{row}/{column}"


@pytest.mark.parametrize("spoilt", ["0.1 0.2", "0.1,", "0.1]", "01"])
def test_malformed_json_inside_a_matrix(spoilt):
    body = json.dumps({"returns": [*ROWS, ["here"], *ROWS]}).replace('"here"', spoilt)
    with pytest.raises(MalformedJsonError):
        parse(body)


@pytest.mark.parametrize(
    "body",
    [
        {"returns": ROWS, "prices": ROWS},
        {"returns": [*ROWS, [0.1]]},
        {"returns": [[0.1]], "holdings": {"prices": ROWS}},
        {"returns": [[0.1]], 'x"returns': ROWS},
    ],
    ids=["two kinds", "ragged", "nested", "quote in a key"],
)
def test_no_matrix_is_dropped_in_silence(body):
    with pytest.raises(InvalidInputError):
        parse(json.dumps(body))


def test_each_problem_of_a_large_batch_gets_its_own_matrix():
    problems = [{"prices": ROWS}, {"returns": [[1], 2]}, None, {"returns": ROWS[:3], "assets": []}]
    body = json.dumps({"problems": problems}).encode()
    assert list(parse_batch(body, Settings(), UNWATCHED)) == problems
