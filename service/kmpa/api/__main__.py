"""`python -m kmpa.api > openapi.json` writes the OpenAPI document."""

import json

from kmpa.api.app import create_app
from kmpa.api.routes.openapi import build_document

if __name__ == "__main__":
    print(json.dumps(build_document(create_app()), indent=1))
