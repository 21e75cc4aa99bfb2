"""The style and the scripts that every report carries inside it."""

import base64
import functools
import hashlib
from importlib.resources import files


@functools.cache
def style() -> str:
    return (files("kmpa.reports") / "static/report.css").read_text(encoding="utf-8")


@functools.cache
def scripts() -> tuple[str, ...]:
    sources = (
        files("plotly") / "package_data/plotly.min.js",
        files("kmpa.reports") / "static/report.js",
    )
    return tuple(source.read_text(encoding="utf-8") for source in sources)


@functools.cache
def script_hashes() -> str:
    """The sources by which a content security policy lets these scripts run, and no others."""
    digests = (hashlib.sha256(script.encode()).digest() for script in scripts())
    return " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
