"""A body as JSON, with its matrices packed or as lists."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic_core import PydanticSerializationError, to_json

from kmpa.data.matrix import as_rows
from kmpa.data.packed import to_base64
from kmpa.errors import InvalidInputError, KmpaError
from kmpa.schema import Floats


@dataclass(slots=True)
class Encoding:
    """What a client has learnt of its service. The first releases read only lists."""

    packs: bool = True


def encode(body: object, *, packed: bool) -> bytes:
    """Base64 is put in afterwards, since the encoder would search it all for signs to escape."""
    texts: list[bytes] = []

    def outline(matrix: Floats) -> dict[str, Any]:
        texts.append(to_base64(matrix))
        return {"shape": matrix.shape, "float64": ""}

    try:
        content = to_json(body, fallback=outline if packed else as_rows)
    except PydanticSerializationError:
        raise InvalidInputError(
            "The request holds text that is not valid Unicode, or a value that JSON cannot hold."
        ) from None
    first, *others = content.split(b'"float64":""', len(texts))
    pieces = [first]
    for text, after in zip(texts, others, strict=True):
        pieces += b'"float64":"', text, b'"', after
    return b"".join(pieces)


def asks_for_lists(outcome: object, body: Any) -> bool:
    """Whether a refusal, or one of a batch's, is for the form of a matrix in this body."""
    if isinstance(outcome, list):
        return any(asks_for_lists(each, body) for each in outcome)
    return isinstance(outcome, KmpaError) and any(
        "list" in fault.detail and _has_matrix(body, fault.pointer.rpartition("/")[2])
        for fault in outcome.errors
    )


def _has_matrix(content: Any, field: str) -> bool:
    if isinstance(content, dict):
        return isinstance(content.get(field), np.ndarray) or _has_matrix([*content.values()], field)
    return isinstance(content, list) and any(_has_matrix(each, field) for each in content)
