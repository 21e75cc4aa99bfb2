"""From the service's problem documents, and from the network's failures, to our errors."""

from collections.abc import Mapping
from typing import Any

import httpx

from kmpa.errors import (
    BusyError,
    DeadlineExceededError,
    FieldError,
    InfeasibleError,
    KmpaError,
    LimitExceededError,
    ServiceError,
    UnauthorizedError,
)

_BY_CODE = {kind.code: kind for kind in KmpaError.__subclasses__()}
_BY_PROXY_STATUS = {
    401: UnauthorizedError,
    413: LimitExceededError,
    429: BusyError,
    503: BusyError,
    504: DeadlineExceededError,
}


def error_of(problem: Mapping[str, Any]) -> KmpaError:
    code, detail = problem["code"], problem["detail"]
    if code == InfeasibleError.code:
        reach = problem.get("attainable_return")
        conflict = problem.get("conflict") or ()
        return InfeasibleError(detail, conflict=conflict, attainable_return=reach and tuple(reach))
    faults = [FieldError.model_validate(fault) for fault in problem.get("errors") or ()]
    error = _BY_CODE.get(code, ServiceError)(detail, errors=faults)
    error.code = code  # A newer service may know codes that we do not.
    return error


def error_of_proxy(response: httpx.Response) -> KmpaError:
    """For a refusal that is no problem document."""
    kind = _BY_PROXY_STATUS.get(response.status_code, ServiceError)
    return kind(
        f"{_address(response.request)} answered {response.status_code} {response.reason_phrase}."
    )


def error_of_network(failure: httpx.RequestError) -> KmpaError:
    address = _address(failure.request)
    if isinstance(failure, httpx.TimeoutException) and not isinstance(
        failure, httpx.ConnectTimeout
    ):
        return DeadlineExceededError(
            f"{address} did not answer in time. Raise the client's `timeout`."
        )
    cause = str(failure) or type(failure).__name__
    return ServiceError(f"No answer from {address}: {cause}. Check that the service runs there.")


def _address(request: httpx.Request) -> str:
    return str(request.url.copy_with(userinfo=b""))
