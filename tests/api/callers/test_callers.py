"""Other people's clients, each with its defaults, against a real server."""

import json
import os
import shutil
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path

import httpx
import pytest

import kmpa
from tests.api.helpers import returns
from tests.server import running_server

HERE = Path(__file__).parent
DATA = {"returns": returns(24, 5)}
MANDATE = {"name": "mpaerl", "min_return": 0.005, "constraints": {"long_only": True}}


@pytest.fixture(scope="module")
def server():
    with running_server(api_keys="secret") as server:
        yield server


def need(program):
    return shutil.which(program) or pytest.skip(f"{program} is not installed")


def by_command(*command, **variables):
    def post(url, key, file):
        printed = subprocess.check_output([*command, url, key, file], env=os.environ | variables)
        status, _, body = printed.partition(b"\n")
        return int(status), body

    return post


def by_urllib(url, key, file):
    headers = {"Content-Type": "application/json", "X-API-Key": key}
    try:
        response = urllib.request.urlopen(urllib.request.Request(url, file.read_bytes(), headers))
    except urllib.error.HTTPError as refusal:
        response = refusal
    with response:
        return response.status, response.read()


def by_curl(*flags):
    def post(url, key, file):
        options = ["--json", f"@{file}", "--header", f"X-API-Key: {key}", "-w", "%{http_code}"]
        printed = subprocess.check_output([need("curl"), "--silent", *flags, *options, url])
        return int(printed[-3:]), printed[:-3]

    return post


def by_java(client, folder):
    subprocess.run([need("javac"), "-d", folder, HERE / "Post.java"], check=True)
    return by_command(need("java"), "-XX:TieredStopAtLevel=1", "-cp", folder, "Post", client)


def by_generated_client(server, folder):
    tools = folder / "venv/bin"
    subprocess.run([sys.executable, "-m", "venv", tools.parent], check=True)
    subprocess.run([tools / "pip", "install", "--quiet", "-r", HERE / "generator.txt"], check=True)
    (folder / "openapi.json").write_bytes(
        httpx.get(f"{server.url}/openapi.json", timeout=60).content
    )
    (folder / "config.yaml").write_text("post_hooks: []")  # They only tidy the code.
    options = ["--path", "openapi.json", "--config", "config.yaml", "--meta", "none"]
    generate = [tools / "openapi-python-client", "generate", *options, "--fail-on-warning"]
    subprocess.run(generate, cwd=folder, check=True)  # A dropped route or schema is a warning.
    return by_command(tools / "python", HERE / "post_generated.py", PYTHONPATH=str(folder))


CALLERS = {
    "urllib": lambda *_: by_urllib,
    "curl": lambda *_: by_curl(),
    "curl --http2": lambda *_: by_curl("--http2"),
    "Node's fetch": lambda *_: by_command(need("node"), HERE / "post.mjs"),
    "Java's HttpClient": lambda _, folder: by_java("HttpClient", folder),
    "Java's HttpURLConnection": lambda _, folder: by_java("HttpURLConnection", folder),
    "generated": by_generated_client,
}


@pytest.fixture(
    scope="module",
    params=[
        pytest.param(name, marks=[pytest.mark.installs] * (name == "generated")) for name in CALLERS
    ],
)
def post(request, server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("caller")
    caller = CALLERS[request.param](server, folder)

    def post(route, body, key="secret"):
        (folder / "body.json").write_text(json.dumps(body))
        status, answer = caller(f"{server.url}/{route}", key, folder / "body.json")
        return status, json.loads(answer)

    return post


def test_a_portfolio_is_the_librarys(post):
    status, answer = post("optimize", DATA | {"strategy": MANDATE})
    assert (status, answer["solver"]["status"]) == (200, "optimal")
    assert answer["weights"] == kmpa.optimize(**DATA, strategy=MANDATE).weights.tolist()


def test_a_backtest_is_the_librarys(post):
    status, answer = post("backtest", DATA)
    assert status == 200
    wealth = [result.wealth.tolist() for result in kmpa.backtest(**DATA).results]
    assert [result["wealth"] for result in answer["results"]] == wealth


def test_a_refusal_is_the_librarys(post):
    request = DATA | {"strategy": MANDATE | {"min_return": 0.09}}
    with pytest.raises(kmpa.InfeasibleError) as local:
        kmpa.optimize(**request)
    status, answer = post("optimize", request)
    assert (status, answer["code"], answer["detail"]) == (422, "infeasible", local.value.detail)


def test_a_refusal_arrives_though_eight_megabytes_were_on_their_way(post):
    status, answer = post("optimize", {"returns": [[0.0123456] * 500] * 1_500}, key="wrong")
    assert (status, answer["code"]) == (401, "unauthorized")
