import json
import re
from pathlib import Path

import jsonschema_rs
import pytest

from kmpa.api.app import create_app
from kmpa.api.routes.openapi import build_document
from tests.api.helpers import NDJSON, as_csv, lines_of, returns

DOCUMENT = build_document(create_app())
SCHEMAS = DOCUMENT["components"]["schemas"]
POSTS = {path: item["post"] for path, item in DOCUMENT["paths"].items() if "post" in item}


def assert_as_described(path, answer, media_type="application/json"):
    schema = POSTS[path]["responses"]["200"]["content"][media_type]["schema"]
    jsonschema_rs.validate(schema | {"components": DOCUMENT["components"]}, answer)


def test_the_committed_document_is_current():
    committed = json.loads((Path(__file__).parents[3] / "openapi.json").read_text())
    is_current = committed == DOCUMENT
    assert is_current, "Run: python -m kmpa.api > openapi.json"


def test_the_document_is_served(client):
    assert client.get("/openapi.json").json() == DOCUMENT


def test_every_reference_resolves():
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(DOCUMENT))) == set(SCHEMAS)


def test_every_field_has_a_description():
    bare = [
        f"{name}.{field}"
        for name, schema in SCHEMAS.items()
        for field, details in schema.get("properties", {}).items()
        if not details.get("description")
    ]
    assert bare == []


def test_no_default_is_an_object():
    fields = [field for each in SCHEMAS.values() for field in each.get("properties", {}).values()]
    assert [field for field in fields if "{" in json.dumps(field.get("default"))] == []
    assert "`mpaerl`" in SCHEMAS["OptimizeRequest"]["properties"]["strategy"]["description"]


@pytest.mark.parametrize("path", POSTS)
def test_the_examples_run_as_they_stand(client, path):
    ((media_type, body),) = POSTS[path]["requestBody"]["content"].items()
    if media_type == "application/json":
        requests = [{"json": example["value"]} for example in body["examples"].values()]
    else:
        fields = body["schema"]["properties"]
        form = {"kind": fields["kind"]["enum"][0], "options": fields["options"]["examples"][0]}
        requests = [{"files": {"file": ("r.csv", as_csv(returns()))}, "data": form}]
    assert requests
    for request in requests:
        response = client.post(path, **request)
        assert response.status_code == 200, response.text
        assert '"error":' not in response.text
        assert_as_described(path, response.json())


def test_the_lines_of_a_stream_are_as_described(client):
    for line in lines_of(client.post("/backtest", json={"returns": returns()}, headers=NDJSON)):
        assert_as_described("/backtest", line, "application/x-ndjson")
