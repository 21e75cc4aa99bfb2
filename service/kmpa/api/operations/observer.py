"""The middleware that names each request, times it, logs it and counts it."""

import logging
import random
import re
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from kmpa.api.contract.problems import internal_problem, problem_response
from kmpa.api.operations.logs import log
from kmpa.api.operations.metrics import Metrics

CLIENT_LEFT = 499  # The status that nginx logs for it. It is never sent.
_PLAIN_ID = re.compile(rb"[A-Za-z0-9._:-]{1,64}")
_QUIET_ROUTES = {"/healthz", "/readyz", "/metrics"}


class Observer:
    """Pure ASGI, since Starlette's `BaseHTTPMiddleware` costs more than a small solve."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started = time.perf_counter()
        state = scope.setdefault("state", {})
        state["request_id"] = request_id = _request_id(scope)
        status = CLIENT_LEFT

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message.get("headers", ()),
                    (b"x-request-id", request_id.encode()),
                    (b"server-timing", b"total;dur=%.3f" % (1e3 * (time.perf_counter() - started))),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        try:
            await self._app(scope, receive, send_with_headers)
        except Exception:
            log.exception("request failed", extra={"fields": {"request_id": request_id}})
            failure = internal_problem()
            state["code"] = failure.code
            if status == CLIENT_LEFT:
                await problem_response(failure)(scope, receive, send_with_headers)
        finally:
            self._record(scope, status, time.perf_counter() - started)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # The route's own path: the one that was sent could hold anything, a key included.
        route = getattr(scope.get("route") or scope.get("endpoint"), "path", "unmatched")
        state = scope["state"]
        self._metrics.requests(route, status).inc()
        self._metrics.seconds(route).observe(seconds)
        fields = {
            "request_id": state["request_id"],
            "method": scope["method"],
            "route": route,
            "status": status,
            "ms": round(1e3 * seconds, 3),
        }
        if code := state.get("code"):
            fields["code"] = code
            self._metrics.problems(code).inc()
        level = logging.DEBUG if route in _QUIET_ROUTES else logging.INFO
        if log.isEnabledFor(level):  # As `log.log`, without its search of the stack.
            extra = {"fields": fields}
            log.handle(log.makeRecord(log.name, level, "", 0, "request", (), None, extra=extra))


def _request_id(scope: Scope) -> str:
    """The caller's id, if it is safe to repeat in a header and a log; or else a new one."""
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _PLAIN_ID.fullmatch(value):
            return str(value.decode())
    return f"{random.getrandbits(64):016x}"  # It is no secret, and this needs no system call.
