import gzip
import json

import numpy as np
import pytest

import kmpa
from kmpa.strategies.registry import STRATEGIES
from tests.api.helpers import JSON, NDJSON, as_csv, lines_of, problem, returns

ROWS = returns(30)
SWEEP = {"returns": ROWS, "grid": {"tau": [0.1, 1]}}
STUDIES = [("/backtest", {"returns": ROWS}), ("/sweep", SWEEP)]


@pytest.mark.parametrize("strategy", [*STRATEGIES, {"solver": "paper"}], ids=str)
def test_optimize_answers_as_the_library_does(client, strategy):
    response = client.post("/optimize", json={"returns": ROWS, "strategy": strategy})
    assert response.text == kmpa.optimize(np.array(ROWS), strategy=strategy).model_dump_json()
    assert sum(response.json()["weights"]) == pytest.approx(1)


def test_backtest_answers_as_the_library_does(client):
    response = client.post("/backtest", json={"returns": ROWS, "include_weights": True})
    assert response.text == kmpa.backtest(np.array(ROWS), include_weights=True).model_dump_json()


def test_the_body_is_the_same_however_it_is_sent(client):
    body = json.dumps({"returns": ROWS}).encode()
    plain = client.post("/optimize", content=body, headers=JSON)
    assert plain.status_code == 200
    assert plain.headers["server-timing"].startswith("total;dur=")
    for content, headers in [
        (iter([body[:99], body[99:]]), JSON),
        (gzip.compress(body), {"Content-Encoding": "gzip"}),
        (gzip.compress(body[:99]) + gzip.compress(body[99:]), {"Content-Encoding": "gzip"}),
        (b"\xef\xbb\xbf" + body, {"Content-Type": "Application/JSON; charset=utf-8"}),
        (body + b" " * 200_000, JSON),
    ]:
        assert client.post("/optimize", content=content, headers=headers).text == plain.text


def test_a_bad_problem_in_a_batch_fails_alone(client):
    good, infeasible = {"returns": ROWS}, {"returns": [[0.0], [0.01]]}
    response = client.post("/optimize/batch", json={"problems": [good, 7, infeasible, good]})
    first, not_an_object, refused, last = response.json()["results"]
    assert first == last == client.post("/optimize", json=good).json()
    assert not_an_object["error"]["code"] == "invalid_input"
    assert refused["error"] == client.post("/optimize", json=infeasible).json()


def test_frontier_gives_the_points_asked_for(client):
    points = client.post("/frontier", json={"returns": ROWS, "points": 4}).json()["points"]
    assert [point["expected_return"] for point in points] == pytest.approx(
        np.linspace(0.03, 0.1, 4)
    )


def test_strategies_lists_the_registry(client):
    assert [each["name"] for each in client.get("/strategies").json()] == [*STRATEGIES, "given"]


def test_the_sample_is_a_request(client):
    assert client.post("/backtest", json=client.get("/sample").json()).status_code == 200


@pytest.mark.parametrize(
    ("path", "body"), [*STUDIES, ("/frontier", {"returns": ROWS}), ("/optimize", {"returns": ROWS})]
)
def test_html_is_a_report(client, path, body):
    response = client.post(path, json=body, headers={"Accept": "text/html, */*;q=0.8"})
    assert response.headers["content-type"] == "text/html; charset=utf-8"
    assert response.text.lstrip().startswith("<!doctype html>")


@pytest.mark.parametrize(("path", "body"), STUDIES)
def test_a_stream_is_progress_and_then_the_result(client, path, body):
    *progress, last = lines_of(client.post(path, json=body, headers=NDJSON))
    fractions = [line["progress"] for line in progress]
    assert fractions == sorted(set(fractions))
    assert fractions[-1] == 1
    assert last == client.post(path, json=body).json()


def test_a_stream_can_end_with_the_report(client):
    accept = {"Accept": "application/x-ndjson, text/html"}
    last = lines_of(client.post("/backtest", json={"returns": ROWS}, headers=accept))[-1]
    report = client.post("/backtest", json={"returns": ROWS}, headers={"Accept": "text/html"})
    assert last == {"report": report.text}


def test_invalid_input_is_refused_before_a_stream_opens(client):
    problem(client.post("/backtest", json={}, headers=NDJSON), 422, "invalid_input")


@pytest.mark.parametrize(
    "accept",
    ["*/*", "image/png", "text/html;q=0", "text/html;q=x", "application/json, text/html;q=.5"],
)
def test_json_is_the_default(client, accept):
    response = client.post("/backtest", json={"returns": ROWS}, headers={"Accept": accept})
    assert response.headers["content-type"] == "application/json"


@pytest.mark.parametrize(
    ("path", "options"),
    [("/optimize", {"strategy": {"tau": 0.5}}), ("/backtest", {"round_trip_cost": 0.002})],
)
def test_a_file_gives_the_answer_of_its_json(client, path, options):
    form = {"kind": "returns", "options": json.dumps(options)}
    answer = client.post(f"{path}/file", files={"file": ("é.csv", as_csv(ROWS))}, data=form).json()
    assert answer.pop("reading")["kind"] == "returns"
    dates = [line.split(",")[0] for line in as_csv(ROWS).decode().splitlines()[1:]]
    data = {"returns": ROWS, "assets": [f"A{k}" for k in range(5)], "dates": dates}
    assert answer == client.post(path, json=data | options).json()


def test_read_options_reach_the_reader(client):
    form = {"options": json.dumps({"read": {"kind": "returns", "assets": ["A1", "A3"]}})}
    response = client.post("/optimize/file", files={"file": ("r.csv", as_csv(ROWS))}, data=form)
    assert response.json()["assets"] == ["A1", "A3"]


@pytest.mark.parametrize(
    ("form", "status", "code", "words"),
    [
        ({"kind": "guess"}, 422, "invalid_input", "percent"),
        ({"kind": ["returns", "prices"]}, 422, "invalid_input", "twice"),
        (
            {"kind": "prices", "options": '{"read": {"kind": "returns"}}'},
            422,
            "invalid_input",
            "differ",
        ),
        ({"tau": "1"}, 422, "invalid_input", "goes in options"),
        ({"options": '{"returns": [[1]]}'}, 422, "invalid_input", "Unknown field"),
        ({"options": "{"}, 400, "malformed_json", "JSON"),
    ],
)
def test_a_wrong_form_is_explained(client, form, status, code, words):
    response = client.post("/optimize/file", files={"file": ("r.csv", as_csv(ROWS))}, data=form)
    assert words in problem(response, status, code)["detail"]


def test_a_form_needs_a_file(client):
    response = client.post("/backtest/file", files={"kind": (None, "returns")})
    assert problem(response, 422, "invalid_input")["errors"][0]["pointer"] == "/file"


def test_a_form_that_is_cut_short_is_not_read_in_part(client):
    files = [("file", ("a.csv", as_csv(ROWS))), ("file", ("b.csv", as_csv(ROWS)))]
    request = client.build_request("POST", "/optimize/file", files=files)
    for content_type in (request.headers["content-type"], "multipart/form-data"):
        headers = {"Content-Type": content_type}
        response = client.post("/optimize/file", content=request.read()[:-99], headers=headers)
        problem(response, 400, "malformed_body")


@pytest.mark.parametrize("limit", [{"max_weight": 0.6}, {"long_only": True}], ids=str)
def test_a_misplaced_limit_is_shown_its_whole_path(client, limit):
    for misplaced in (limit, {"strategy": limit}):
        answer = client.post("/optimize", json={"returns": ROWS} | misplaced)
        assert f"Give it as `strategy.constraints.{next(iter(limit))}`." in answer.json()["detail"]
