"""Serving the console's page and its files."""

import mimetypes
import re
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

_POLICY = (
    "default-src 'self'",
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # The browser then refuses innerHTML and its like, so that no text can ever become markup.
    "require-trusted-types-for 'script'",
    # The one policy lets Leaflet write plain text: see js/charts/leaflet.js.
    "trusted-types default",
)
_HEADERS = {
    "referrer-policy": "no-referrer",
    # Browsers check each file's ETag, so an upgrade never mixes old modules with new.
    "cache-control": "no-cache",
}


def _image_policy(map_tiles: str | None) -> str:
    """Images may come from the tile server too. Leaflet blanks a tile with a `data:` address.

    >>> _image_policy("https://{s}.tiles.example:8443/{z}/{x}/{y}.png")
    "img-src 'self' data: https://*.tiles.example:8443"
    """
    scheme, host, *_ = urlsplit(map_tiles or "")
    server = f" {scheme}://{re.sub(r'^.*}[^.]*', '*', host)}" if host else ""
    return f"img-src 'self' data:{server}"


class _ConsoleFiles(StaticFiles):
    def __init__(self, map_tiles: str | None) -> None:
        super().__init__(directory=Path(__file__).with_name("static"))
        self._policy = "; ".join([*_POLICY, _image_policy(map_tiles)])

    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers.update(_HEADERS | {"content-security-policy": self._policy})
        return response


def mount_console(app: FastAPI) -> None:
    # Some systems' tables call it plain text, and browsers won't run a module of that type.
    mimetypes.add_type("text/javascript", ".js")
    files = _ConsoleFiles(app.state.context.settings.map_tiles)

    async def page(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)

    app.add_route("/", page, include_in_schema=False)
    app.mount("/static", files)
