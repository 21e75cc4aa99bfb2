"""From the bytes of a multipart form to its options and the table in its files.

Starlette's form parser runs on the event loop and spills to disk. This one does neither.
"""

import contextlib
import math
import threading
from typing import TypeVar

from pydantic import Field
from python_multipart.multipart import Field as FormField
from python_multipart.multipart import File, FormParser, parse_options_header

from kmpa.api.contract import media
from kmpa.api.requests import limits
from kmpa.api.requests.lifting import SLICE_BYTES
from kmpa.api.requests.parsing import parse_request
from kmpa.api.settings import Settings
from kmpa.backtesting.options import BacktestOptions
from kmpa.data.settings import TableSettings
from kmpa.errors import InvalidInputError, MalformedBodyError
from kmpa.files import FileData, ReadLimits, ReadOptions, read_files
from kmpa.job import Job
from kmpa.portfolios.requests import OptimizeOptions
from kmpa.validation.translate import validated
from kmpa.wording import quoted

_TEXT_FIELDS = ("kind", "options")


class FileOptions(TableSettings):
    read: ReadOptions = Field(default_factory=ReadOptions)
    """How to read the files."""


class OptimizeFileOptions(FileOptions, OptimizeOptions):
    """A request for one portfolio, whose data is in files."""


class BacktestFileOptions(FileOptions, BacktestOptions):
    """A request for a backtest, whose data is in files."""


Options = TypeVar("Options", bound=FileOptions)


def parse_upload(
    model: type[Options], body: bytes, content_type: str, settings: Settings, job: Job
) -> tuple[Options, FileData]:
    options, files = split_upload(model, body, content_type, settings, job)
    within = read_limits(settings)
    return options, read_files(files, options.read, within, job, **options.table_settings())


def split_upload(
    model: type[Options], body: bytes, content_type: str, settings: Settings, job: Job
) -> tuple[Options, list[tuple[str, bytes]]]:
    """The form's options, and the name and content of each of its files."""
    files, texts = _sort_parts(_split(body, content_type, settings, job))
    options = parse_request(model, texts.get("options") or b"{}", settings, job)
    how = _with_kind(options.read, _text(texts.get("kind")).strip())
    return options.model_copy(update={"read": how}), files


def read_limits(settings: Settings) -> ReadLimits:
    return ReadLimits(
        max_bytes=settings.max_body_bytes,
        max_assets=settings.max_assets,
        max_periods=settings.max_periods,
        max_values=settings.max_values,
    )


def _with_kind(how: ReadOptions, kind: str) -> ReadOptions:
    if not kind:
        return how
    valid_kind = validated(ReadOptions, {"kind": kind}).kind
    if how.kind not in (None, valid_kind):
        raise InvalidInputError.at("/kind", "kind and options.read.kind differ. Send one of them.")
    return how.model_copy(update={"kind": valid_kind})


def _sort_parts(parts: list[FormField | File]) -> tuple[list[tuple[str, bytes]], dict[str, bytes]]:
    files: list[tuple[str, bytes]] = []
    texts: dict[str, bytes] = {}
    for part in parts:
        name = _text(part.field_name)
        if isinstance(part, File):
            part.file_object.seek(0)
            file_name, content = _text(part.file_name), part.file_object.read()
            part.close()
        else:
            file_name, content = "", part.value or b""
        if name == "file":
            files.append((file_name or f"file {len(files) + 1}", content))
        elif name not in _TEXT_FIELDS:
            raise InvalidInputError(
                f"Unknown form field {quoted(name)}. The fields are file, kind and options; "
                "every other setting goes in options, as JSON."
            )
        elif name in texts:
            raise InvalidInputError.at(f"/{name}", f"The form has {name} twice. Send it once.")
        else:
            texts[name] = content
    if not files:
        raise InvalidInputError.at("/file", "The form has no file. Send one or more, as `file`.")
    return files, texts


def _split(body: bytes, content_type: str, settings: Settings, job: Job) -> list[FormField | File]:
    parts: list[FormField | File] = []
    ended = threading.Event()  # The parser takes a form that is cut short without complaint.

    def add(part: FormField | File) -> None:
        if len(parts) >= settings.max_assets + len(_TEXT_FIELDS):
            finding = "The form has too many files"
            raise limits.past_limit(finding, "max_assets", settings, "Send fewer")
        parts.append(part)

    with contextlib.suppress(ValueError):  # The parser's errors, and those of its decoders.
        boundary = parse_options_header(content_type)[1].get(b"boundary")
        in_memory = {"MAX_MEMORY_FILE_SIZE": math.inf, "UPLOAD_ERROR_ON_BAD_CTE": True}
        parser = FormParser(media.FORM, add, add, ended.set, boundary, config=in_memory)
        for start in range(0, len(body), SLICE_BYTES):
            job.check()
            parser.write(body[start : start + SLICE_BYTES])
    if not ended.is_set():
        raise MalformedBodyError(
            "The body is not a whole multipart form with the boundary that Content-Type names. "
            "Let your HTTP client build both, as `curl -F file=@data.csv` does."
        )
    return parts


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")
