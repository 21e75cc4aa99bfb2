"""One call's conversation with the service. It does no I/O, so both clients can drive it."""

import contextlib
import json
import random
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from typing import Any, Generic, TypeAlias, TypeVar

import httpx

from kmpa.client.refusals import error_of, error_of_network, error_of_proxy
from kmpa.errors import KmpaError, ServiceError

T = TypeVar("T")
OnProgress: TypeAlias = Callable[[float], object]

_JSON, _NDJSON = "application/json", "application/x-ndjson"
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 8.0
# No call changes anything on the service, so any may be sent again. After a time-out or a 504 it
# is not: the same work would take as long again.
_PASSING_STATUSES = (429, 502, 503)
_PASSING_FAILURES = (httpx.NetworkError, httpx.RemoteProtocolError, httpx.ConnectTimeout)


@dataclass(frozen=True, slots=True)
class Call(Generic[T]):
    method: str
    path: str
    read: Callable[[Any], T]
    content: Mapping[str, Any] = field(default_factory=dict)  # As httpx takes it.
    on_progress: OnProgress | None = None


class Exchange(Generic[T]):
    """Each attempt runs inside `attempt()`, which either ends in `result()` or sets `pause`."""

    def __init__(self, call: Call[T], retries: int, patience: float) -> None:
        self._call, self._retries, self._patience = call, retries, patience
        self._failures = 0
        self._response: httpx.Response | None = None
        self._pending = bytearray()
        self._last_line: Any = None
        self.pause = 0.0  # Seconds to wait before the next attempt.

    def request(self) -> dict[str, Any]:
        call = self._call
        accept = _NDJSON if call.on_progress else _JSON
        return {
            "method": call.method,
            "url": call.path,
            "headers": {"Accept": accept},
            **call.content,
        }

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        """Swallow a failure that is worth another attempt, and raise any other as our error."""
        self._response, self._pending, self._last_line = None, bytearray(), None
        try:
            yield
        except httpx.RequestError as failure:
            if not (isinstance(failure, _PASSING_FAILURES) and self._may_retry(0)):
                raise error_of_network(failure) from failure
        except KmpaError:
            response = self._response
            passing = response is not None and response.status_code in _PASSING_STATUSES
            if not (response and passing and self._may_retry(_retry_after(response))):
                raise

    def receive(self, response: httpx.Response, chunk: bytes) -> None:
        self._pending += chunk
        # Not httpx's `iter_lines`, which also splits at separators that a name may hold.
        if b"\n" in chunk and _is_stream(response):
            *lines, self._pending = self._pending.split(b"\n")
            for line in lines:
                self._take_line(line)

    def result(self, response: httpx.Response) -> T:
        self._response = response
        if _is_stream(response):
            self._take_line(self._pending)
        body = self._last_line if _is_stream(response) else _parsed(self._pending)
        try:
            if response.is_success and "error" not in body:
                return self._call.read(body)
            error = error_of(body["error"] if response.is_success else body)
        except (LookupError, TypeError, ValueError) as cause:
            if not response.is_success:
                raise error_of_proxy(response) from None
            detail = (
                "The answer is cut short, or is not a KMPA service's. Check the client's `url`."
            )
            raise ServiceError(detail) from cause
        raise error

    def _take_line(self, line: bytearray) -> None:
        body = _parsed(line)
        if isinstance(body, dict) and "progress" in body and self._call.on_progress:
            self._call.on_progress(body["progress"])
        elif body is not None:
            self._last_line = body

    def _may_retry(self, asked_pause: float) -> bool:
        backoff = min(_FIRST_PAUSE * 2 ** min(self._failures, 10), _LONGEST_PAUSE)
        # Jitter keeps callers that were refused together from coming back together.
        self.pause = asked_pause + backoff * random.uniform(0.5, 1)
        self._failures += 1
        self._patience -= self.pause
        return self._failures <= self._retries and self._patience >= 0


def _is_stream(response: httpx.Response) -> bool:
    return bool(response.headers.get("Content-Type", "").startswith(_NDJSON))


def _parsed(content: bytearray) -> Any:
    try:
        return json.loads(content)
    except ValueError:
        return None


def _retry_after(response: httpx.Response) -> float:
    """The header holds seconds or a date."""
    asked = response.headers.get("Retry-After", "")
    try:
        if asked[:1].isdecimal():
            return float(asked)
        return max(0.0, parsedate_to_datetime(asked).timestamp() - time.time())
    except (ValueError, OverflowError):
        return 0.0
