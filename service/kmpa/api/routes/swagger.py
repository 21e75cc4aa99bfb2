"""Swagger UI, from assets that are installed with the package, and the document that it shows."""

import functools
from importlib.resources import files

from fastapi import APIRouter, FastAPI, HTTPException, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse
from pydantic_core import to_json

from kmpa.api.contract import media
from kmpa.api.routes.openapi import build_document

router = APIRouter(include_in_schema=False)

_SCRIPT, _STYLE, _ICON = "swagger-ui-bundle.js", "swagger-ui.css", "favicon-32x32.png"


@router.get("/docs")
async def docs(request: Request) -> Response:
    # Relative addresses, so that it works under any prefix behind a proxy.
    return get_swagger_ui_html(
        title=request.app.title,
        openapi_url="openapi.json",
        swagger_js_url=f"docs/{_SCRIPT}",
        swagger_css_url=f"docs/{_STYLE}",
        swagger_favicon_url=f"docs/{_ICON}",
        swagger_ui_parameters={"validatorUrl": None, "displayRequestDuration": True},
    )


@router.get("/docs/{name}")
async def docs_asset(name: str) -> Response:
    if name not in (_SCRIPT, _STYLE, _ICON):
        raise HTTPException(404)
    return FileResponse(str(files("fastapi_swagger.resources") / name))


@router.get("/openapi.json")
def openapi_document(request: Request) -> Response:
    """Not FastAPI's own route, which would build the document on the event loop."""
    return Response(_document(request.app), media_type=media.JSON)


@functools.lru_cache(maxsize=1)
def _document(app: FastAPI) -> bytes:
    return to_json(build_document(app))
