import base64
import contextlib
import json
import socket
import struct
import time
from urllib.parse import urlsplit

import numpy as np
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from kmpa.api.app import create_app
from kmpa.api.settings import Settings

JSON = {"Content-Type": "application/json"}
NDJSON = {"Accept": "application/x-ndjson"}
# Its momentum all but cancels each step, so it stays in one compiled loop until it is stopped.
ENDLESS = {"solver": "paper", "tolerance": 0, "max_iterations": 10**9, "momentum": -0.999999999}


@contextlib.contextmanager
def client_of(**settings):
    with TestClient(create_app(Settings(**settings))) as client:
        until(lambda: "still" not in client.get("/readyz").text, seconds=300)
        assert client.get("/readyz").is_success, "The warm-up failed."
        yield client


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "The condition never came to hold."
        time.sleep(0.02)


def returns(periods=18, assets=5, seed=0):
    return np.random.default_rng(seed).normal(0.01, 0.05, (periods, assets)).round(5).tolist()


def packed(rows):
    """As the contract says, and without our encoder."""
    cells = np.array(rows, dtype=float).ravel().tolist()
    text = base64.b64encode(struct.pack(f"<{len(cells)}d", *cells)).decode()
    return {"shape": list(np.shape(rows)), "float64": text}


def as_csv(rows):
    """Monthly returns, one column an asset."""
    lines = [["date", *(f"A{column}" for column in range(len(rows[0])))]]
    lines += [[f"{2000 + t // 12}-{t % 12 + 1:02}", *map(str, row)] for t, row in enumerate(rows)]
    return "\n".join(map(",".join, lines)).encode()


def problem(response, status, code):
    """Check that the response is that problem document, and give it."""
    assert response.status_code == status, response.text[:500]
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert (document["status"], document["code"]) == (status, code)
    assert all(document[member] for member in ("type", "title", "detail"))
    return document


def lines_of(response):
    assert response.headers["content-type"] == "application/x-ndjson"
    assert response.text.endswith("\n")
    return [json.loads(line) for line in response.content.splitlines()]


def metric(client, name, **labels):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return sum(
        sample.value
        for family in families
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    )


def start_post(server, path, body, promised=None):
    """Send a request on a socket of its own, and leave the answer unread."""
    content = body if isinstance(body, bytes) else json.dumps(body).encode()
    connection = socket.create_connection(("127.0.0.1", urlsplit(server.url).port), timeout=60)
    head = (
        f"POST {path} HTTP/1.1\r\nHost: test\r\nContent-Length: {promised or len(content)}\r\n\r\n"
    )
    connection.sendall(head.encode() + content)
    return connection


def status_on(connection):
    with connection.makefile("rb") as answer:
        return int(answer.readline().split()[1])
