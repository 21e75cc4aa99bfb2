"""API keys."""

import hashlib
import hmac
from collections.abc import Iterable

from pydantic import SecretStr
from starlette.requests import Request

from kmpa.errors import UnauthorizedError


class KeyCheck:
    """A dependency that lets in requests with a known key, in `X-API-Key` or as a bearer token."""

    def __init__(self, keys: Iterable[SecretStr]) -> None:
        self._digests = [_digest(key.get_secret_value().encode()) for key in keys]

    async def __call__(self, request: Request) -> None:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        bearer = token.strip() if scheme.lower() == "bearer" else ""
        offered = [key for key in (request.headers.get("x-api-key"), bearer) if key]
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


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()
