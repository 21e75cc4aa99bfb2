"""The corners of HTTP/1, on raw sockets to a real server."""

import contextlib
import gzip
import http.client
import json
import socket
import urllib.error
import urllib.request
from urllib.parse import urlsplit

import httpx
import pytest

from kmpa.api.settings import MIB
from tests.api.helpers import ENDLESS, metric, returns, start_post, status_on, until
from tests.server import running_server

BODY = json.dumps({"returns": returns()}).encode()
KEY = "X-API-Key: secret"
H2C = ("Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAEAAEAA")


@pytest.fixture(scope="module")
def server():
    with running_server(api_keys="secret", max_body_bytes=MIB, body_timeout=10) as server:
        yield server


def connect(server):
    return socket.create_connection(("127.0.0.1", urlsplit(server.url).port), timeout=60)


def message(*lines, start="POST /optimize HTTP/1.1", body=BODY):
    length = [] if "chunked" in str(lines) or body is None else [f"Content-Length: {len(body)}"]
    return "\r\n".join([start, "Host: test", *lines, *length, "", ""]).encode() + (body or b"")


def answer_on(connection, method="POST"):
    response = http.client.HTTPResponse(connection, method=method)
    response.begin()
    return response.status, response.headers, response.read()


def exchange(server, request):
    with connect(server) as connection:
        connection.sendall(request)
        return answer_on(connection)


@pytest.mark.parametrize("piece", [7, MIB])
@pytest.mark.parametrize("chunked", [False, True])
def test_an_offer_to_upgrade_is_declined_and_the_body_is_read(server, piece, chunked):
    expected = exchange(server, message(KEY))[2]
    chunks = b"%x\r\n%b\r\n0\r\n\r\n" % (len(BODY), BODY)
    request = (
        message(KEY, *H2C, "Transfer-Encoding: chunked", body=chunks)
        if chunked
        else message(KEY, *H2C)
    )
    with connect(server) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for _ in range(2):
            for start in range(0, len(request), piece):
                connection.sendall(request[start : start + piece])
            assert answer_on(connection)[::2] == (200, expected)
    assert "warning" not in [line["level"] for line in server.log()[-4:]]


def test_an_offer_to_upgrade_may_ask_to_close_too(server):
    assert exchange(server, message(KEY, "Connection: close, Upgrade", "Upgrade: h2c"))[0] == 200


@pytest.mark.parametrize("start", ["nonsense", "CONNECT test:80 HTTP/1.1"])
def test_what_is_not_our_http_gets_a_problem_document(server, start):
    status, _, body = exchange(server, message(start=start, body=None))
    assert (status, json.loads(body)["code"]) == (400, "bad_request")


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/optimize", {"X-API-Key": "wrong"}, 401),
        ("/optimize", {}, 413),
        ("/optimize", {"Content-Type": "text/csv"}, 415),
        ("/nowhere", {}, 404),
    ],
)
@pytest.mark.parametrize("chunked", [False, True])
def test_an_early_refusal_reaches_a_caller_that_is_still_sending(
    server, path, headers, status, chunked
):
    headers = {"X-API-Key": "secret", "Content-Type": "application/json"} | headers
    body = iter([b" " * MIB] * 16) if chunked else b" " * (16 * MIB)
    with pytest.raises(urllib.error.HTTPError) as refusal:
        urllib.request.urlopen(urllib.request.Request(server.url + path, body, headers), timeout=60)
    with refusal.value as response:
        assert json.load(response)["status"] == status


def test_draining_ends_at_its_size(server):
    sent = 0
    with start_post(server, "/optimize", b"", promised=256 * MIB) as connection:
        assert status_on(connection) == 401
        with contextlib.suppress(ConnectionError):
            while sent < 256:
                connection.sendall(b" " * MIB)
                sent += 1
    assert 32 < sent < 128


def test_draining_ends_at_its_time(server):
    with start_post(server, "/optimize", b"", promised=MIB) as connection:
        assert answer_on(connection)[0] == 401
        connection.settimeout(30)
        assert connection.recv(1) == b""


def test_a_small_refusal_keeps_its_connection_unless_the_body_may_never_come(server):
    with connect(server) as connection:
        for lines, status in [((), 401), ((KEY,), 200)]:
            connection.sendall(message(*lines))
            assert answer_on(connection)[0] == status
        connection.sendall(message("Expect: 100-continue").removesuffix(BODY))
        status, headers, _ = answer_on(connection)
    assert (status, headers["Connection"]) == (401, "close")


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/strategies", "/", "/openapi.json"])
def test_head_is_get_without_the_body(server, path):
    with connect(server) as connection:
        connection.sendall(message(KEY, start=f"HEAD {path} HTTP/1.1", body=None))
        status, headers, _ = answer_on(connection, "HEAD")
        connection.sendall(message(KEY, start=f"GET {path} HTTP/1.1", body=None))
        assert (status, int(headers["Content-Length"])) == (200, len(answer_on(connection)[2]))
    if path == "/strategies":
        until(
            lambda: any(
                (it.get("method"), it.get("route")) == ("HEAD", path) for it in server.log()
            )
        )


@pytest.mark.parametrize("order", [1, -1])
def test_every_line_of_a_repeated_header_counts(server, order):
    def send(*lines, body=BODY):
        request = message(KEY, *lines[::order], start="POST /backtest HTTP/1.1", body=body)
        return exchange(server, request)

    streamed = send("Accept: application/x-ndjson", "Accept: application/json;q=0.5")
    assert streamed[1]["Content-Type"] == "application/x-ndjson"
    zipped = gzip.compress(BODY)
    assert send("Content-Encoding: gzip", "Content-Encoding: identity", body=zipped)[0] == 200
    assert send("Content-Encoding: gzip", "Content-Encoding: br", body=zipped)[0] == 415
    assert send("Content-Type: application/json", "Content-Type: text/csv")[0] == 415
    assert send("X-API-Key: a gateway's")[0] == 200


def test_only_a_refused_encoding_lists_those_that_are_read(server):
    assert exchange(server, message(KEY, "Content-Encoding: br"))[1]["Accept-Encoding"] == "gzip"
    assert "Accept-Encoding" not in exchange(server, message(KEY, "Content-Type: text/csv"))[1]


def test_http_1_0_gets_a_stream_whole(server):
    request = message(KEY, "Accept: application/x-ndjson", start="POST /backtest HTTP/1.0")
    status, headers, body = exchange(server, request)
    assert (status, headers["Transfer-Encoding"]) == (200, None)
    assert headers["Content-Type"] == "application/x-ndjson"
    progress, result = map(json.loads, body.splitlines())
    assert (progress, len(result["results"])) == ({"progress": 1}, 3)


def test_two_workers_stop_accepting_at_sigterm_while_they_finish():
    def is_refused():
        try:
            connect(server).close()
        except ConnectionError:
            return True

    long_work = {"returns": returns(18, 100), "strategies": [ENDLESS]}
    with (
        running_server(workers=2, shutdown_timeout=60) as server,
        start_post(server, "/backtest", long_work),
    ):
        with httpx.Client(base_url=server.url, timeout=60) as http:
            until(lambda: metric(http, "kmpa_running_jobs") == 1)
        server.process.terminate()
        until(is_refused, seconds=30)
        assert server.process.poll() is None
