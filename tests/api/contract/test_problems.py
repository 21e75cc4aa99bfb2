import gzip
import json

import numpy as np
import pytest

from kmpa.api.running import handlers
from tests.api.helpers import JSON, problem, returns

JSON_ROUTES = ["/optimize", "/optimize/batch", "/frontier", "/backtest", "/sweep"]


@pytest.mark.parametrize("path", JSON_ROUTES)
@pytest.mark.parametrize(
    "body", [b"", b"{", b"{} x", b"\xff", b'{"a": "\\ud800"}', b"[" * 100_000], ids=len
)
def test_malformed_json(client, path, body):
    problem(client.post(path, content=body, headers=JSON), 400, "malformed_json")


@pytest.mark.parametrize(
    "cell", ["NaN", "-Infinity", "1e999", "true", '"1.5"', "[1]", "9" * 400], ids=len
)
def test_a_cell_must_be_a_finite_number(client, cell):
    body = f'{{"returns": [[0.123456, 0.2], [0.1, {cell}]]}}'
    response = client.post("/optimize", content=body, headers=JSON)
    assert problem(response, 422, "invalid_input")["errors"][0]["pointer"] == "/returns/1/1"
    assert "123456" not in response.text


@pytest.mark.parametrize(
    "body",
    [
        '{"returns": [[0.1]], "returns": [[0.2]]}',
        '{"returns": [[0.1]], "strategy": {"constraints": {"max_weight": {"A": 1, "\\u0041": 2}}}}',
    ],
)
def test_a_repeated_key_is_refused(client, body):
    response = client.post("/optimize", content=body, headers=JSON)
    assert "twice" in problem(response, 422, "invalid_input")["detail"]


@pytest.mark.parametrize("count", [30, 30_000])
def test_many_faults_give_a_short_answer(client, count):
    response = client.post("/optimize", json={f"field_{k}": 0 for k in range(count)})
    assert len(problem(response, 422, "invalid_input")["errors"]) <= 20
    assert len(response.content) < 10_000


def test_an_unreachable_return_comes_with_the_attainable_range(client):
    body = {
        "returns": [[0.01, 0.0], [0.03, 0.02]],
        "strategy": {"constraints": {"long_only": True}},
    }
    refusal = problem(client.post("/optimize", json=body), 422, "infeasible")
    assert refusal["attainable_return"] == pytest.approx([0.01, 0.02])


def test_unknown_routes_and_methods(client):
    for path in ("/nowhere", "/optimize/", "/docs/secret.txt"):
        problem(client.get(path), 404, "not_found")
    response = client.get("/optimize")
    problem(response, 405, "method_not_allowed")
    assert response.headers["allow"] == "POST"


@pytest.mark.parametrize(
    ("path", "headers"),
    [
        ("/optimize", {"Content-Type": "application/x-www-form-urlencoded"}),
        ("/optimize", {"Content-Encoding": "br"}),
        ("/optimize/file", JSON),
    ],
)
def test_unsupported_formats(client, path, headers):
    problem(client.post(path, content=b"{}", headers=headers), 415, "unsupported_format")


def test_broken_gzip(client):
    whole = gzip.compress(json.dumps({"returns": returns()}).encode())
    for body in (b"{}", whole[:-5], whole[:20] + b"\xff" * 40):
        response = client.post("/optimize", content=body, headers={"Content-Encoding": "gzip"})
        problem(response, 400, "malformed_body")


def test_nan_in_a_result_is_not_sent_as_null(client, monkeypatch):
    solve = handlers.run_optimize

    def spoil(*arguments):
        return solve(*arguments).model_copy(update={"weights": np.array([np.nan])})

    monkeypatch.setattr(handlers, "run_optimize", spoil)
    problem(client.post("/optimize", json={"returns": returns()}), 422, "numerical_failure")
