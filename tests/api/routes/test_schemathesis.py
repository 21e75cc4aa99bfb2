"""Generated requests, valid and not, get no 500 and no answer off the schema.

`SCHEMATHESIS_CASES` is the number of cases over all routes, and `SCHEMATHESIS_SEED` picks them.
"""

import os

import hypothesis
import numpy as np
import pytest
import schemathesis
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

from kmpa.api.app import create_app
from kmpa.api.routes.openapi import build_document
from tests.api.helpers import as_csv, packed, returns
from tests.server import running_server

CASES = int(os.environ.get("SCHEMATHESIS_CASES", 210))
SEED = int(os.environ.get("SCHEMATHESIS_SEED", 0))
SCHEMA = schemathesis.openapi.from_dict(build_document(create_app()))
OPERATIONS = [found.ok() for found in SCHEMA.get_all_operations()]
POSTS = sum(operation.method == "post" for operation in OPERATIONS)
CONFORMANCE = [
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
DATA_FIELDS = ("returns", "price_relatives", "prices", "log_returns", "assets", "dates")

# Drawn from the schema alone, data is hardly ever a table, and few cases would reach a solver.
CELLS = st.one_of(st.floats(-0.2, 0.2), st.none(), st.floats(-1, 1e308), st.just(0.0))
AWKWARD_ROWS = st.integers(1, 4).flatmap(
    lambda assets: st.lists(
        st.lists(CELLS, min_size=assets, max_size=assets), min_size=1, max_size=9
    )
)
ROWS = AWKWARD_ROWS | st.builds(returns, st.integers(1, 12), st.integers(1, 5))
FORMS = st.sampled_from([list, packed])


def fitting(rows, form):
    """For each field that goes beside these rows, a value of the right size."""
    assets = len(rows[0])
    loadings = np.array(returns(assets, 2))
    model = {"covariance": form([[1, 0], [0, 1]]), "specific_variance": [1e-3] * assets}
    return {
        "expected_returns": returns(1, assets)[0],
        "covariance": form((loadings @ loadings.T).tolist()),
        "factor_model": model | {"loadings": form(loadings.tolist())},
        "benchmark": {"weights": [1 / assets] * assets},
        "current_weights": [1 / assets] * assets,
        "forecasts": form(rows),
        "target_weights": {"values": form(rows)},
    }


@pytest.fixture(scope="module")
def server():
    with running_server(request_timeout=3, log_level="warning") as server:
        yield server


def with_data(body, rows, form):
    if not isinstance(body, dict):
        return body
    if isinstance(body.get("problems"), list):
        return body | {"problems": [with_data(each, rows, form) for each in body["problems"]]}
    if "file" in body:
        return {"file": [as_csv(rows).replace(b"None", b"")], "kind": body.get("kind", "returns")}
    options = {field: value for field, value in body.items() if field not in DATA_FIELDS}
    if isinstance(options.get("grid"), dict):
        options["grid"] = dict(zip(("window", "tau"), options["grid"].values(), strict=False))
    beside = {
        name: fit for name, fit in fitting(rows, form).items() if options.get(name) is not None
    }
    return options | beside | {"returns": form(rows)}


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.label)
def test_answers_keep_to_the_schema(server, operation):
    valid = operation.as_strategy(generation_mode=GenerationMode.POSITIVE)
    is_post = operation.method == "post"
    invalid = operation.as_strategy(generation_mode=GenerationMode.NEGATIVE) if is_post else valid
    cases = st.one_of(st.tuples(valid, ROWS), st.tuples(valid | invalid, st.none()))

    @hypothesis.seed(SEED)
    @hypothesis.settings(
        max_examples=-(-CASES // POSTS) if is_post else 1,
        deadline=None,
        database=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(cases, FORMS)
    def check(drawn, form):
        case, rows = drawn
        if rows is not None:
            case.body = with_data(case.body, rows, form)
        response = case.call(base_url=server.url, timeout=60)
        assert b'"internal_error",' not in response.content, server.log()[-1]
        case.validate_response(response, checks=CONFORMANCE)

    check()
