"""What HTTP asks of every route: HEAD, CORS, and an answer that arrives though a body is unread."""

import asyncio
import contextlib

from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from kmpa.api.contract.problems import problem, problem_response
from kmpa.api.operations.capacity import SMALL_BODY
from kmpa.api.settings import MIB, Settings

_CLOSE = (b"connection", b"close")


class HeadAsGet:
    """The server leaves the body out, since its own scope still says HEAD."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "HEAD":
            return await self._app(scope, receive, send)
        as_get = {**scope, "method": "GET"}
        try:
            await self._app(as_get, receive, send)
        finally:
            scope.update(as_get, method="HEAD")  # The route that was matched, for the log.


class Cors(CORSMiddleware):
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        super().__init__(
            app,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "HEAD", "POST"],
            allow_headers=["Authorization", "Content-Encoding", "X-API-Key", "X-Request-ID"],
            expose_headers=["Retry-After", "Server-Timing", "X-Request-ID"],
        )

    def preflight_response(self, request_headers: Headers) -> Response:
        response = super().preflight_response(request_headers)
        if response.status_code < 400:
            return response
        detail = (
            f"{bytes(response.body).decode()}. The origin must be in KMPA_CORS_ORIGINS, and this"
            " response's headers list the methods and headers that are allowed."
        )
        kept = {name: value for name, value in response.headers.items() if name[:8] != "content-"}
        return problem_response(problem(response.status_code, "cors_refused", detail), kept)


class DrainUnreadBody:
    """After an early answer, read and drop the rest of the body, within limits of size and time.

    Closing a socket with unread bytes resets it. A caller that reads only once it has sent
    everything, as urllib does, would then never see why it was refused.
    """

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._most_bytes = max(2 * settings.max_body_bytes, 64 * MIB)
        self._most_seconds = settings.body_timeout

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not _has_body(scope):
            await self._app(scope, receive, send)
            return
        is_unread, is_held_open = True, False

        async def watched_receive() -> Message:
            nonlocal is_unread
            message = await receive()
            is_unread = message.get("more_body", False)
            return message

        async def held_send(message: Message) -> None:
            nonlocal is_unread, is_held_open
            if is_unread and message["type"] == "http.response.start":
                if not _is_soon_drained(scope) and _CLOSE not in message["headers"]:
                    message["headers"] = [*message["headers"], _CLOSE]
                is_unread = message["status"] != 408  # Nothing more is coming.
            elif is_unread and not message.get("more_body"):
                message["more_body"] = is_held_open = True
            await send(message)

        await self._app(scope, watched_receive, held_send)
        if is_held_open:
            with contextlib.suppress(TimeoutError, asyncio.CancelledError):  # Or we are stopping.
                await asyncio.wait_for(self._drain(receive), self._most_seconds)
            await send({"type": "http.response.body"})

    async def _drain(self, receive: Receive) -> None:
        dropped = 0
        while dropped < self._most_bytes and (message := await receive()).get("more_body"):
            dropped += len(message["body"])


def _has_body(scope: Scope) -> bool:
    return any(
        name == b"transfer-encoding" or (name == b"content-length" and value != b"0")
        for name, value in scope["headers"]
    )


def _is_soon_drained(scope: Scope) -> bool:
    """Only then is the connection kept. A caller that waits for `100 Continue` may send nothing."""
    headers = Headers(scope=scope)
    length = headers.get("content-length", "")
    return length.isdecimal() and int(length) <= SMALL_BODY and "expect" not in headers
