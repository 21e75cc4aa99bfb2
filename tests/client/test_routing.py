"""Proxies and redirects, against small servers of our own on loopback."""

import asyncio
import contextlib
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from kmpa import errors
from kmpa.client import AsyncClient, Client


@contextlib.contextmanager
def listener(redirect_to=None):
    """Yields its address, and the path and key of each request that it gets."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append((self.path, self.headers["X-API-Key"]))
            moves = redirect_to and self.path == "/strategies"
            self.send_response(307 if moves else 200)
            self.send_header("Location", f"{redirect_to}moved")
            self.end_headers()
            self.wfile.write(b"[]")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", seen
        finally:
            server.shutdown()


@pytest.fixture(autouse=True)
def _no_proxies(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)


@pytest.fixture(params=["sync", "async"])
def call(request):
    def blocking(url, **settings):
        with Client(url, api_key="secret", retries=0, **settings) as client:
            return client.strategies()

    async def awaiting(url, **settings):
        async with AsyncClient(url, api_key="secret", retries=0, **settings) as client:
            return await client.strategies()

    return blocking if request.param == "sync" else lambda *a, **k: asyncio.run(awaiting(*a, **k))


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
@pytest.mark.parametrize(("variable", "scheme"), [("HTTP_PROXY", "http"), ("ALL_PROXY", "socks5")])
def test_loopback_never_goes_through_the_environments_proxy(
    call, monkeypatch, host, variable, scheme
):
    with listener() as (proxy, proxied), listener() as (url, direct):
        monkeypatch.setenv(variable, proxy.replace("http", scheme))
        call(url.replace("127.0.0.1", host))
    assert (proxied, direct) == ([], [("/strategies", "secret")])


def test_another_host_takes_its_proxy_even_beside_one_that_cannot_be_used(call, monkeypatch):
    with listener() as (proxy, proxied):
        monkeypatch.setenv("HTTP_PROXY", proxy)
        monkeypatch.setenv("ALL_PROXY", proxy.replace("http", "socks4"))
        call("http://kmpa.test")
    assert proxied == [("http://kmpa.test/strategies", "secret")]


def test_a_proxy_that_the_caller_names_is_used_for_loopback_too(call):
    with listener() as (proxy, proxied), listener() as (url, direct):
        call(url, proxy=proxy)
    assert (len(proxied), direct) == (1, [])


def test_a_proxy_that_cannot_be_used_is_refused_unless_the_host_is_exempt(monkeypatch):
    monkeypatch.setenv("ALL_PROXY", "socks4://me:hush@127.0.0.1")
    with pytest.raises(errors.InvalidInputError, match="proxy") as refusal:
        Client("http://kmpa.test")
    assert "hush" not in str(refusal.value)
    monkeypatch.setenv("NO_PROXY", ".test")
    Client("http://kmpa.test").close()


def test_the_key_follows_a_redirect_only_within_its_origin(call):
    with listener() as (other, abroad), listener(redirect_to=f"{other}/") as (url, _):
        call(url, follow_redirects=True)
        with pytest.raises(errors.ServiceError, match="follow_redirects"):
            call(url)
    with listener(redirect_to="/") as (url, at_home):
        call(url, follow_redirects=True)
    assert abroad == [("/moved", None)]
    assert at_home[1] == ("/moved", "secret")


@pytest.mark.parametrize(
    "url",
    ["127.0.0.1:8000", "http://", "http://127.0.0.1:port", "http://127.0.0.1:80000", "http://a..b"],
)
def test_a_wrong_address_is_our_error_at_once(url):
    with pytest.raises(errors.InvalidInputError, match="`url`"):
        Client(url)


def test_a_closed_client_says_so():
    client = Client(transport=httpx.MockTransport(lambda _: httpx.Response(200, json=[])))
    client.close()
    with pytest.raises(errors.ServiceError, match="closed"):
        client.strategies()
