"""API keys."""

import hashlib
import hmac
from collections.abc import Iterable

from pydantic import SecretStr
from starlette.datastructures import Headers
from starlette.requests import Request

from kmpa.errors import UnauthorizedError


class Keys:
    def __init__(self, keys: Iterable[SecretStr]) -> None:
        self._digests = [_digest(key.get_secret_value().encode()) for key in keys]

    def check(self, headers: Headers) -> None:
        """If there are keys, one of them must be in `X-API-Key`, or be the bearer token."""
        if not self._digests:
            return
        tokens = (line.partition(" ") for line in headers.getlist("authorization"))
        bearers = [token.strip() for scheme, _, token in tokens if scheme.lower() == "bearer"]
        offered = [key for key in (*headers.getlist("x-api-key"), *bearers) if key]
        if not offered:
            raise UnauthorizedError(
                "This service needs an API key. Send it in X-API-Key, or as a bearer token."
            )
        if not any(self._knows(key) for key in offered):
            raise UnauthorizedError("The API key is not known. Ask the operator for a valid one.")

    def _knows(self, key: str) -> bool:
        # Digests are of one length, and all are compared, so the time taken tells nothing.
        digest = _digest(key.encode("latin-1"))  # The bytes as they were sent.
        return sum(hmac.compare_digest(digest, known) for known in self._digests) > 0


async def require_key(request: Request) -> None:
    """The same check, as a FastAPI dependency."""
    request.app.state.worker.keys.check(request.headers)


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()
