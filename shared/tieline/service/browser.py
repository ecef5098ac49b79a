"""/docs: Swagger UI from the installed files, so that a browser calls nobody else."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse

from tieline.errors import NotFoundError
from tieline.service.access import public

FILES = ("swagger-ui-bundle.js", "swagger-ui.css", "favicon.png")
POLICY = "default-src 'self' 'unsafe-inline' data: blob:; frame-ancestors 'none'"


def add_docs(app: FastAPI) -> None:
    """Addresses are relative, so the page works behind a proxy's prefix."""

    @app.get("/docs", include_in_schema=False, dependencies=[public()])
    async def docs() -> Response:
        script, style, icon = (f"docs/{name}" for name in FILES)
        page = get_swagger_ui_html(
            openapi_url="openapi.json",
            title=app.title,
            swagger_js_url=script,
            swagger_css_url=style,
            swagger_favicon_url=icon,
            swagger_ui_parameters={"validatorUrl": None},
        )
        page.headers["Content-Security-Policy"] = POLICY
        return page

    @app.get("/docs/{name}", include_in_schema=False, dependencies=[public()])
    async def docs_file(name: str) -> Response:
        package = find_spec("fastapi_offline")
        if name not in FILES or not package or not package.origin:
            raise NotFoundError("the page has no such file")
        return FileResponse(Path(package.origin).parent / "static" / name)
