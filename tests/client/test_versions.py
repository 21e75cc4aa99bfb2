"""A client and a service need not be of one version."""

import json

import httpx
import numpy as np
import pytest

import kmpa
from kmpa.strategies import Ssmp

RETURNS = np.random.default_rng(0).normal(0.01, 0.05, (12, 3))


def client_of(answer):
    """Gives a client, and the bodies that it sends."""
    bodies = []

    def respond(request):
        bodies.append(json.loads(request.content))
        return answer(bodies[-1])

    return kmpa.Client(transport=httpx.MockTransport(respond)), bodies


def with_new_fields(content):
    """In every object but the maps."""
    if isinstance(content, list):
        return [with_new_fields(each) for each in content]
    if not isinstance(content, dict) or all(type(value) is int for value in content.values()):
        return content
    return {key: with_new_fields(value) for key, value in content.items()} | {"novel": {"a": 1}}


@pytest.mark.parametrize("call", ["optimize", "frontier", "backtest"])
def test_new_fields_are_left_out_wherever_they_are(call):
    known = getattr(kmpa, call)(RETURNS).model_dump(mode="json")
    client, _ = client_of(lambda _: httpx.Response(200, json=with_new_fields(known)))
    assert getattr(client, call)(RETURNS).model_dump(mode="json") == known


def test_new_words_are_kept_as_they_came():
    answer = kmpa.frontier(RETURNS, points=3).model_dump(mode="json")
    answer["points"][1]["solver"]["status"] = "nearly_optimal"
    answer["points"][1]["strategy"]["solver"] = "quantum"
    answer["points"][2]["strategy"] = {"name": "novel", "depth": 3}
    client, _ = client_of(lambda _: httpx.Response(200, json=answer))
    known, newer, novel = client.frontier(RETURNS).points
    assert (known.solver.status, newer.solver.status) == ("optimal", "nearly_optimal")
    assert newer.model_dump(mode="json", warnings=False) == answer["points"][1]
    assert novel.strategy == {"name": "novel", "depth": 3}


def test_a_portfolio_with_a_new_status_can_be_shown():
    answer = kmpa.optimize(RETURNS).model_dump(mode="json")
    answer["solver"]["status"] = "nearly_optimal"
    client, _ = client_of(lambda _: httpx.Response(200, json=answer))
    portfolio = client.optimize(RETURNS)
    for shown in (repr(portfolio), portfolio._repr_html_(), kmpa.render_report(portfolio)):
        assert "nearly_optimal" in shown


def test_a_wrong_answer_is_still_refused():
    answer = kmpa.optimize(RETURNS).model_dump(mode="json")
    answer["solver"]["status"], answer["weights"] = "novel", "many"
    client, _ = client_of(lambda _: httpx.Response(200, json=answer))
    with pytest.raises(kmpa.errors.ServiceError):
        client.optimize(RETURNS)


def test_only_what_the_caller_set_is_sent():
    answer = kmpa.backtest(RETURNS).model_dump(mode="json")
    client, bodies = client_of(lambda _: httpx.Response(200, json=answer))
    client.backtest(RETURNS, strategies=[Ssmp(window=6), {"constraints": {"long_only": True}}])
    assert bodies[0].pop("returns")["shape"] == [12, 3]
    long_only = {"name": "mpaerl", "constraints": {"long_only": True}}
    assert bodies == [{"strategies": [{"name": "ssmp", "window": 6}, long_only]}]


def refusal(detail):
    problem = {"code": "invalid_input", "detail": detail}
    return httpx.Response(422, json=problem | {"errors": [{"pointer": "/returns", **problem}]})


def test_a_service_that_reads_only_lists_is_asked_once():
    answer = httpx.Response(200, json=kmpa.optimize(RETURNS).model_dump(mode="json"))
    client, bodies = client_of(
        lambda body: answer if isinstance(body["returns"], list) else refusal("Must be a list.")
    )
    client.optimize(RETURNS)
    client.optimize(RETURNS)
    assert [body["returns"] == RETURNS.tolist() for body in bodies] == [False, True, True]


def test_a_refusal_of_the_numbers_is_not_tried_again_as_lists():
    client, bodies = client_of(lambda _: refusal("`returns` gives no return at all."))
    with pytest.raises(kmpa.InvalidInputError):
        client.optimize(RETURNS)
    assert len(bodies) == 1
