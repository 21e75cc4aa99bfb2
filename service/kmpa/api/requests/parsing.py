"""From the bytes of a JSON body to a validated request and its table."""

import codecs
import contextlib
import json
from collections import Counter
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from kmpa.api.operations.capacity import SMALL_BODY
from kmpa.api.requests import limits
from kmpa.api.requests.lifting import DATA_FIELDS, LiftedMatrix, lift_matrices
from kmpa.api.settings import Settings
from kmpa.data.market_data import MarketData
from kmpa.data.matrix import check_widths, from_rows
from kmpa.data.table import Table
from kmpa.errors import InvalidInputError, MalformedJsonError
from kmpa.job import Job
from kmpa.schema import Floats, Input
from kmpa.validation.translate import invalid_input, validated
from kmpa.wording import quoted

Model = TypeVar("Model", bound=BaseModel)
DataRequest = TypeVar("DataRequest", bound=MarketData)


class _Batch(Input):
    problems: list[Any]  # Each is validated in its turn, so that one cannot fail the others.


def parse_request(
    model: type[DataRequest], body: bytes, settings: Settings, job: Job
) -> tuple[DataRequest, Table]:
    outline, matrices = lift_matrices(body, job)
    _check_outline(outline, settings)
    if len(body) <= SMALL_BODY or not matrices:
        request = _validate(model, body)
        limits.check_data(*request.shape, settings)
        return request, request.to_table()
    request = _validate(model, outline, is_outline=True)
    data = {field: getattr(request, field) for field in DATA_FIELDS}
    for field, matrix in _marked(data, matrices):
        limits.check_data(matrix.rows, matrix.count_values() // matrix.rows, settings)
        data[field] = _valid_matrix(matrix, field, job)
    return request, request.model_copy(update=data).to_table()


def parse_options(model: type[Model], text: bytes, settings: Settings) -> Model:
    _check_outline(text, settings)
    return _validate(model, text)


def parse_batch(body: bytes, settings: Settings, job: Job) -> Iterator[Any]:
    """The problems, not yet validated. Each one's data is parsed when its turn comes."""
    outline, matrices = lift_matrices(body, job)
    _check_outline(outline, settings)
    is_small = len(body) <= SMALL_BODY
    problems = _validate(_Batch, body if is_small else outline, is_outline=not is_small).problems
    limits.check_batch(len(problems), settings)
    limits.check_values_in(sum(matrix.count_values() for matrix in matrices.values()), settings)
    for problem in problems:
        data = {
            field: [row for text in matrix.slices() for row in _load(text, job)]
            for field, matrix in _marked(problem, matrices)
        }
        yield problem | data if data else problem


def _marked(fields: Any, matrices: dict[float, LiftedMatrix]) -> Iterator[tuple[str, LiftedMatrix]]:
    """Each data field whose matrix was lifted out, with that matrix."""
    for field in DATA_FIELDS if isinstance(fields, dict) else ():
        match fields.get(field):
            case [[int() | float() as mark]] if mark in matrices:
                yield field, matrices[mark]


def _valid_matrix(matrix: LiftedMatrix, field: str, job: Job) -> Floats:
    """Packed a slice at a time: freeing millions of floats at once would hold the GIL too."""
    blocks: list[Floats] = []
    done = 0
    for text in matrix.slices():
        rows = _load(text, job)
        try:
            rows = getattr(MarketData.model_validate({field: rows}), field)
        except ValidationError:
            # Again behind stand-ins for the earlier rows, so that the refusal names the true row.
            validated(MarketData, {field: [[]] * done + rows})
        check_widths(rows, blocks[0].shape[1] if blocks else len(rows[0]), field, done)
        blocks.append(from_rows(rows, field))
        done += len(rows)
    return np.concatenate(blocks)


def _load(text: bytes, job: Job) -> Any:
    job.check()
    try:
        return from_json(text)
    except ValueError as error:
        raise _malformed(str(error), is_outline=True) from None


def _validate(model: type[Model], text: bytes, *, is_outline: bool = False) -> Model:
    try:
        return model.model_validate_json(text.removeprefix(codecs.BOM_UTF8))
    except ValidationError as error:
        if error.error_count() == 1:  # As it is for malformed JSON. Unpacking many is dear.
            (only,) = error.errors(include_url=False, include_input=False)
            if only["type"] == "json_invalid":
                raise _malformed(only["ctx"]["error"], is_outline=is_outline) from None
        raise invalid_input(error, model) from None


def _malformed(cause: str, *, is_outline: bool) -> MalformedJsonError:
    if is_outline:  # Its lines and columns are not those of the body.
        cause = cause.partition(" at line ")[0]
    return MalformedJsonError(f"This is not valid JSON: {cause}. Send one JSON object, in UTF-8.")


def _check_outline(outline: bytes, settings: Settings) -> None:
    """Refuse what the parser would accept at great cost, or in silence."""
    if len(outline) > settings.max_option_values:
        count = sum(map(outline.count, (b",", b"[", b"{")))  # One comes before each value.
        if count > settings.max_option_values:
            finding = f"The request has {count:,} values that are not in a list of rows of data"
            raise limits.past_limit(finding, "max_option_values", settings, "Send fewer")
    with contextlib.suppress(json.JSONDecodeError, UnicodeError, RecursionError):
        _KEY_CHECKER.decode(outline.decode("utf-8-sig"))


def _refuse_repeated_keys(members: list[tuple[str, object]]) -> None:
    if len(dict(members)) < len(members):
        key = Counter(key for key, _ in members).most_common(1)[0][0]
        raise InvalidInputError(f"The key {quoted(key)} is in one object twice. Give it once.")


_KEY_CHECKER = json.JSONDecoder(object_pairs_hook=_refuse_repeated_keys, parse_int=len)
