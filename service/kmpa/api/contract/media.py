"""Media types, and the choice among them."""

from collections.abc import Collection
from typing import NamedTuple

JSON = "application/json"
PROBLEM = "application/problem+json"
NDJSON = "application/x-ndjson"
HTML = "text/html"
FORM = "multipart/form-data"


class Wanted(NamedTuple):
    """The form of answer that the caller asked for. With both, a report ends the stream."""

    report: bool = False
    stream: bool = False


def negotiate(accept: str, offered: Collection[str]) -> Wanted:
    """Answer in JSON, unless `Accept` names an offered type and likes it no less than JSON."""
    if not offered:
        return Wanted()
    quality = dict(_with_quality(entry) for entry in accept.lower().split(","))
    floor = quality.get(JSON, 0.0)
    chosen = {kind for kind in offered if quality.get(kind, 0.0) > 0 and quality[kind] >= floor}
    return Wanted(report=HTML in chosen, stream=NDJSON in chosen)


def essence(content_type: str) -> str:
    """A media type without its parameters."""
    return content_type.partition(";")[0].strip().lower()


def _with_quality(entry: str) -> tuple[str, float]:
    kind, *parameters = entry.replace(" ", "").split(";")
    try:
        return kind, next((float(text[2:]) for text in parameters if text.startswith("q=")), 1.0)
    except ValueError:
        return kind, 0.0
