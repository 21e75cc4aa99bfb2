"""A large body is parsed in slices. That must change neither its meaning nor its faults."""

import json

import numpy as np
import pytest

from kmpa.api.operations.capacity import SMALL_BODY
from kmpa.api.requests import matrices, outline, parsing
from kmpa.api.requests.lifting import lift_matrices
from kmpa.api.requests.parsing import parse_batch, parse_request
from kmpa.api.settings import Settings
from kmpa.errors import InvalidInputError, MalformedJsonError
from kmpa.job import UNWATCHED
from kmpa.portfolios.requests import OptimizeRequest
from tests.api.helpers import packed, returns

ROWS = returns(600, 50)


def parse(body):
    assert len(body) > SMALL_BODY
    request = parse_request(OptimizeRequest, body.encode(), Settings(), UNWATCHED)
    return request, request.to_table()


@pytest.mark.parametrize("layout", [{}, {"indent": 2}, {"separators": (",", ":")}])
def test_slices_give_the_whole_matrix(layout):
    rows = [row.copy() for row in ROWS]
    rows[400][3] = None
    names = ['"returns":[[1]],"', "]]}", *map(str, range(48))]
    body = json.dumps({"strategy": {"tau": 2}, "returns": rows, "assets": names}, **layout)
    (matrix,) = lift_matrices(body.encode(), frozenset(["returns"]), UNWATCHED)[1].values()
    assert matrix.shape == (600, 50)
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
    np.testing.assert_equal(list(parse_batch(body, Settings(), UNWATCHED)), problems)


@pytest.mark.parametrize("escapes", [{}, {"/": r"\/"}, {"+": r"\u002B", "=": r"\u003d"}])
def test_a_packed_matrix_is_read_however_its_encoder_escapes_it(escapes):
    rows = [row[:49] for row in ROWS[:599]]
    body = json.dumps({"returns": packed(rows), "assets": ['"float64":"', *map(str, range(48))]})
    assert all(sign in body for sign in escapes)
    table = parse(body.translate(str.maketrans(escapes)))[1]
    assert (table.returns.tolist(), table.assets[0]) == (rows, '"float64":"')


@pytest.mark.parametrize("form", [list, packed])
def test_no_byte_is_parsed_twice(monkeypatch, form):
    parsed = []

    def spy(owner, name):
        parser = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda text: parsed.append(len(text)) or parser(text))

    spy(outline._DECODER, "decode")
    spy(matrices._Rows, "model_validate_json")
    for module in (outline, matrices, parsing):
        spy(module, "from_json")
    body = json.dumps({"returns": form(ROWS[:18]), "assets": [f"{n:100}" for n in range(50)]})
    parse_request(OptimizeRequest, body.encode(), Settings(), UNWATCHED)
    assert 5_000 < sum(parsed) < len(body) + 50


def test_a_small_malformed_body_is_told_its_line():
    with pytest.raises(MalformedJsonError, match="line 3 column 9"):
        parse_request(OptimizeRequest, b'{"returns": [\n[1],\n[2]], \t\t}', Settings(), UNWATCHED)
