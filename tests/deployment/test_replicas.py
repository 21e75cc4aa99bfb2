"""Real nginx, on docker/nginx.conf, before two real replicas."""

import contextlib
import http.client
import json
import os
import shutil
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pytest

from kmpa.api.contract.problems import Problem
from tests.deployment.smoke import wait_until_ready
from tests.server import free_port, running_server

CONFIG = (Path(__file__).parents[2] / "docker/nginx.conf").read_text()
NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
CALLERS, CALLS_EACH = 8, 60

pytestmark = pytest.mark.skipif(not NGINX, reason="nginx is not installed")


@contextlib.contextmanager
def running_nginx(folder, replica_urls):
    """Only the addresses differ from the committed configuration."""
    address = f"127.0.0.1:{free_port()}"
    config = CONFIG.replace("listen 8080", f"listen {address}")
    for number, url in enumerate(replica_urls, start=1):
        config = config.replace(f"replica-{number}:8000", url.removeprefix("http://"))
    (folder / "nginx.conf").write_text(config)
    # Under root the workers would become `nobody`, who cannot enter the folder.
    as_me = ["-g", "user root;"] if os.geteuid() == 0 else []
    command = [NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr", *as_me]
    with (folder / "log").open("a") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            url = f"http://{address}"
            wait_until_ready(url, has_exited=lambda: process.poll() is not None)
            yield url
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def survivor():
    with running_server() as server:
        yield server


@pytest.fixture(scope="module")
def calls(survivor):
    """(route, body, right answer): one solved at once, one too big for nginx to hold in memory."""
    returns = np.random.default_rng(0).normal(0.01, 0.05, (400, 40))
    bodies = {"/optimize": returns[:18], "/backtest": returns}
    calls = []
    for route, rows in bodies.items():
        body = json.dumps({"returns": rows.tolist()})
        answer = httpx.post(survivor.url + route, content=body, timeout=60).raise_for_status()
        calls.append((route, body, answer.content))
    return calls


def calls_served(server):
    return sum(line.get("method") == "POST" for line in server.log())


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL], ids=lambda stop: stop.name)
def test_stopping_a_replica_under_load_loses_no_request(tmp_path, survivor, calls, stop):
    under_way = threading.Event()

    def keep_calling(url, caller):
        route, body, right_answer = calls[caller % len(calls)]
        with httpx.Client(base_url=url, timeout=60) as client:
            for call in range(CALLS_EACH):
                response = client.post(route, content=body)
                assert (response.status_code, response.content) == (200, right_answer)
                if route == "/backtest" and call == CALLS_EACH // 4:
                    under_way.set()

    with (
        running_server() as victim,
        running_nginx(tmp_path, [victim.url, survivor.url]) as url,
        ThreadPoolExecutor(CALLERS) as pool,
    ):
        callers = [pool.submit(keep_calling, url, caller) for caller in range(CALLERS)]
        under_way.wait(timeout=60)
        victim.process.send_signal(stop)
        still_calling = sum(not caller.done() for caller in callers)
        victim.process.wait(timeout=30)
        for caller in callers:
            caller.result()

        assert still_calling > 0
        assert calls_served(victim) > 0


def test_refusals_through_nginx_are_problem_documents(tmp_path):
    with (
        running_server() as replica,
        running_nginx(tmp_path, [replica.url, replica.url]) as url,
    ):
        invalid = httpx.post(f"{url}/optimize", json={"returns": "many"})
        assert Problem.model_validate_json(invalid.content).code == "invalid_input"

        with contextlib.closing(http.client.HTTPConnection(url.removeprefix("http://"))) as raw:
            raw.request("POST", "/optimize", headers={"Content-Length": str((128 << 20) + 1)})
            too_large = raw.getresponse()
            assert too_large.status == Problem.model_validate_json(too_large.read()).status == 413

        for status, method, path, headers in [
            (400, "GET", "/%zz", {}),
            (400, "GET", "/healthz", {"Cookie": "x" * 20_000}),
            (400, "GET", "/" + "x" * 20_000, {}),
            (400, "POST", "/optimize", {"Transfer-Encoding": "unheard-of"}),
            (404, "GET", "/metrics", {}),
            (404, "GET", "/.problem/503", {}),
            (405, "TRACE", "/", {}),
        ]:
            with contextlib.closing(http.client.HTTPConnection(url.removeprefix("http://"))) as raw:
                raw.request(method, f"{path}?key=hush", headers=headers)
                refusal = raw.getresponse()
                assert refusal.headers["content-type"] == "application/problem+json"
                assert (
                    refusal.status == Problem.model_validate_json(refusal.read()).status == status
                )

        replica.process.kill()
        replica.process.wait()
        nobody = httpx.post(f"{url}/optimize?key=hush", content=b" " * 300_000)
        assert nobody.status_code == Problem.model_validate_json(nobody.content).status == 503
        assert nobody.headers["content-type"] == "application/problem+json"
        assert nobody.headers["retry-after"] == "1"

    log = (tmp_path / "log").read_text()
    assert "hush" not in log
    assert json.loads(log.splitlines()[-1])["their_statuses"] == "502, 502"
