"""Logs, request ids and metrics."""

import os
import subprocess
import sys

import httpx
import pytest

from kmpa.api.operations.logs import JsonFormatter
from kmpa.api.operations.metrics import SHARED_FOLDER, Metrics
from kmpa.api.routes import portfolios as routes
from kmpa.api.running import handlers
from tests.api.helpers import client_of, metric, problem, returns, until
from tests.server import running_server

LEAVE_A_JOB = """
from kmpa.api.operations.metrics import Metrics
Metrics().running_jobs.labels("study").inc()
input("started\\n")
"""
SECRETS = ("open-sesame", "0.0777123", "SECRET_ASSET", "987654")
PRIVATE = {
    "assets": ["SECRET_ASSET", "B"],
    "returns": [[0.0777123, 0.01], [0.02, 0.03]],
    "holdings": {"shares": {"SECRET_ASSET": 987654}, "prices": {"SECRET_ASSET": 1, "B": 2}},
}


@pytest.fixture(scope="module")
def server():
    with running_server(workers=2, api_keys="open-sesame", log_level="debug") as server:
        until(lambda: server.log_file.read_text().count('"ready"') == 2, seconds=300)
        yield server


@pytest.fixture
def http(server):
    """Each request is on a new connection, which either worker may take."""
    headers = {"X-API-Key": "open-sesame", "Connection": "close"}
    with httpx.Client(base_url=server.url, headers=headers, timeout=60) as http:
        yield http


def logged(server, request_id):
    until(lambda: request_id in server.log_file.read_text())
    return next(line for line in server.log() if line.get("request_id") == request_id)


def test_a_request_is_logged_under_its_id(server, http):
    response = http.post("/frontier", json={}, headers={"X-Request-ID": "order-17"})
    assert response.headers["x-request-id"] == "order-17"
    expected = {"method": "POST", "route": "/frontier", "status": 422, "code": "invalid_input"}
    assert expected.items() <= logged(server, "order-17").items()


@pytest.mark.parametrize("sent", [b"a" * 65, b'"}{"level":"error', "é".encode(), b""])
def test_an_unsafe_request_id_is_replaced(client, sent):
    given = client.get("/healthz", headers={"X-Request-ID": sent}).headers["x-request-id"]
    assert len(bytes.fromhex(given)) == 8


def test_logs_and_metrics_hold_nothing_of_a_request(server, http):
    assert http.post("/optimize?key=open-sesame", json=PRIVATE).is_success
    http.post("/optimize", json=PRIVATE | {"assets": ["SECRET_ASSET"] * 2})
    http.post(
        "/optimize/file",
        content=b"SECRET_ASSET",
        headers={"Content-Type": "multipart/form-data; boundary=987654"},
    )
    last = http.get("/open-sesame")
    assert logged(server, last.headers["x-request-id"])["route"] == "unmatched"
    told = server.log_file.read_text() + http.get("/metrics").text
    assert [secret for secret in SECRETS if secret in told] == []


@pytest.mark.parametrize(
    ("module", "name", "method", "path"),
    [
        (handlers, "run_optimize", "POST", "/optimize"),
        (handlers, "run_backtest", "POST", "/backtest"),
        (routes, "sample_data", "GET", "/sample"),
    ],
)
def test_a_bug_is_logged_without_its_message(
    client, monkeypatch, caplog, module, name, method, path
):
    def fail(*_):
        raise ValueError(SECRETS[2])

    monkeypatch.setattr(module, name, fail)
    response = client.request(method, path, json={"returns": returns()})
    problem(response, 500, "internal_error")
    line = JsonFormatter().format(caplog.records[0])
    assert all(part in line for part in ("ValueError", "in fail", response.headers["x-request-id"]))
    assert SECRETS[2] not in line + response.text


def test_metrics_add_up_over_workers(server, http):
    before = metric(http, "kmpa_solutions_total", status="optimal")
    workers, sent = set(), 0
    while len(workers) < 2:
        assert (sent := sent + 1) < 2_000, "One worker took every connection."
        response = http.post("/backtest", json={"returns": returns(8), "strategies": ["mpaerl"]})
        workers.add(logged(server, response.headers["x-request-id"])["pid"])
    for _ in range(5):
        assert metric(http, "kmpa_requests_total", route="/backtest", status="200") == sent
        assert metric(http, "kmpa_request_seconds_count", route="/backtest") == sent
        assert metric(http, "kmpa_solutions_total", status="optimal") == before + 3 * sent


def test_a_killed_worker_leaves_no_job_in_the_gauges(tmp_path, monkeypatch):
    with subprocess.Popen(
        [sys.executable, "-c", LEAVE_A_JOB],
        env=os.environ | {SHARED_FOLDER: str(tmp_path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as worker:
        worker.stdout.readline()
        monkeypatch.setenv(SHARED_FOLDER, str(tmp_path))
        assert b'kmpa_running_jobs{lane="study"} 1.0' in Metrics().exposition()
        worker.kill()
    assert b"kmpa_running_jobs{" not in Metrics().exposition()


def test_counters_are_there_before_their_first_event():
    with client_of() as client:
        lines = client.get("/metrics").text.splitlines()
    assert {
        'kmpa_problems_total{code="busy"} 0.0',
        'kmpa_problems_total{code="internal_error"} 0.0',
        'kmpa_solutions_total{status="optimal"} 0.0',
        'kmpa_solutions_total{status="infeasible"} 0.0',
        'kmpa_requests_total{route="/optimize",status="500"} 0.0',
        'kmpa_request_seconds_count{route="/sweep"} 0.0',
    } <= set(lines)
