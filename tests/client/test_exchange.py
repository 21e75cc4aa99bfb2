"""Retries, time-outs and broken answers, against a scripted transport."""

import asyncio
import email.utils
import inspect
import json
import time

import httpx
import pytest

from kmpa import errors
from kmpa.backtesting.backtest import backtest
from kmpa.client import AsyncClient, Client, clients
from kmpa.portfolios.models import Portfolio

DATA = [[0.01, 0.02], [0.03, -0.01]]
NDJSON = {"Content-Type": "application/x-ndjson"}


def refusal(status, code, retry_after=None):
    headers = {"Retry-After": retry_after} if retry_after else {}
    return httpx.Response(status, json={"code": code, "detail": "No."}, headers=headers)


class Script:
    """Answers with each step in turn, and notes the pauses between them."""

    def __init__(self, is_async):
        self.is_async, self.pauses = is_async, []

    def play(self, steps, call=lambda client: client.strategies(), **settings):
        steps = iter(steps)

        def answer(request):
            if isinstance(step := next(steps), Exception):
                raise step
            # A fresh one, since httpx ties a response to the client that got it.
            return httpx.Response(step.status_code, headers=step.headers, stream=step.stream)

        kind = AsyncClient if self.is_async else Client
        outcome = call(kind(transport=httpx.MockTransport(answer), **settings))
        return asyncio.run(outcome) if self.is_async else outcome


@pytest.fixture(params=[False, True], ids=["sync", "async"])
def script(request, monkeypatch):
    script = Script(request.param)

    async def pause(seconds):
        script.pauses.append(seconds)

    monkeypatch.setattr(clients.time, "sleep", script.pauses.append)
    monkeypatch.setattr(clients.asyncio, "sleep", pause)
    return script


def test_retry_after_is_respected_in_seconds_and_as_a_date(script):
    date = email.utils.formatdate(time.time() + 60, usegmt=True)
    steps = [refusal(503, "busy", "7"), refusal(503, "busy", date), refusal(503, "busy", "soon")]
    assert script.play([*steps, httpx.Response(200, json=[])]) == []
    assert 7 < script.pauses[0] <= 7.25
    assert 30 < script.pauses[1] <= 60.5
    assert 0 < script.pauses[2] <= 1


def test_retries_run_out(script):
    with pytest.raises(errors.BusyError):
        script.play([refusal(503, "busy", "1") for _ in range(3)], retries=2)
    assert len(script.pauses) == 2


def test_a_lost_connection_and_a_proxys_502_are_tried_again(script):
    steps = [httpx.ConnectError("refused"), httpx.Response(502, text="<html>")]
    assert script.play([*steps, httpx.Response(200, json=[])]) == []


@pytest.mark.parametrize(
    ("step", "error"),
    [
        (refusal(503, "busy", "3600"), errors.BusyError),
        (refusal(504, "deadline_exceeded"), errors.DeadlineExceededError),
        (refusal(422, "invalid_input"), errors.InvalidInputError),
        (refusal(500, "internal_error"), errors.ServiceError),
        (httpx.ReadTimeout("slow"), errors.DeadlineExceededError),
        (httpx.InvalidURL("in a redirect"), errors.ServiceError),
        (httpx.StreamClosed(), errors.ServiceError),
        (httpx.Response(418, text="<html>"), errors.ServiceError),
        (httpx.Response(413, text="<html>"), errors.LimitExceededError),
        (httpx.Response(200, text="<html>"), errors.ServiceError),
        (httpx.Response(200, json=[{"hello": 1}]), errors.ServiceError),
    ],
)
def test_what_waiting_would_not_mend_is_raised_at_once(script, step, error):
    with pytest.raises(error):
        script.play([step])
    assert script.pauses == []


@pytest.mark.parametrize("status", [401, 403, 407])
@pytest.mark.parametrize("body", [{"code": "invalid_token", "detail": "Expired"}, {"code": 16}, []])
def test_a_gateways_refusal_of_credentials_is_named_as_that(script, status, body):
    with pytest.raises(errors.UnauthorizedError, match="gateway") as refused:
        script.play([httpx.Response(status, json=body)])
    assert ("Expired" in refused.value.detail) == ("detail" in body)


def test_a_newer_services_code_is_kept(script):
    problem = {"type": "urn:kmpa:problem:quota", "status": 429, "code": "quota", "detail": "No."}
    with pytest.raises(errors.BusyError) as refused:
        script.play([httpx.Response(429, json=problem)], retries=0)
    assert (refused.value.code, refused.value.detail) == ("quota", "No.")


def test_a_stream_may_break_at_any_byte():
    result = backtest(DATA, assets=["é\u2028", "B"], strategies=["market"])
    stream = f'{{"progress": 0.5}}\n\n{result.model_dump_json()}\n'.encode()
    response = httpx.Response(200, headers=NDJSON, content=(bytes([byte]) for byte in stream))
    seen = []
    remote = Script(False).play([response], lambda c: c.backtest(DATA, on_progress=seen.append))
    assert seen == [0.5]
    assert remote.model_dump() == result.model_dump()


@pytest.mark.parametrize(
    ("ending", "error"),
    [
        (json.dumps({"error": {"code": "unbounded", "detail": "No."}}), errors.UnboundedError),
        ('{"results": [', errors.ServiceError),
        ("", errors.ServiceError),
    ],
)
def test_a_stream_that_ends_badly_raises(script, ending, error):
    response = httpx.Response(200, headers=NDJSON, content='{"progress": 0.5}\n' + ending)
    with pytest.raises(error):
        script.play([response], lambda client: client.backtest(DATA, on_progress=bool))


def test_no_message_gives_away_a_secret(script):
    with pytest.raises(errors.ServiceError) as lost:
        script.play([httpx.ConnectError("refused")], url="http://me:hush@127.0.0.1", retries=0)
    with pytest.raises(errors.InvalidInputError) as bad_key:
        Client(api_key="hush\n")
    assert "hush" not in f"{lost.value} {bad_key.value}"


def test_help_shows_the_call_and_its_result():
    with Client() as client:
        signature = inspect.signature(client.optimize)
    assert next(iter(signature.parameters)) == "returns"
    assert signature.return_annotation is Portfolio
