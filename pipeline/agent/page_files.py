"""The web page's files, served from memory."""

import gzip
import hashlib
from importlib.resources import files

from aiohttp import web
from aiohttp.typedefs import Handler

from adapters.places.geo import OUTLINES

_TYPES = {
    "html": "text/html",
    "js": "text/javascript",
    "css": "text/css",
    "svg": "image/svg+xml",
    "json": "application/json",
}


def add_page(app: web.Application) -> None:
    for file in [*(files("pipeline.agent") / "page").iterdir(), OUTLINES]:
        if kind := _TYPES.get(file.name.rpartition(".")[2]):
            app.router.add_get(
                "/" if file.name == "index.html" else f"/page/{file.name}", constant(file.read_bytes(), kind)
            )


def constant(body: bytes, content_type: str) -> Handler:
    packed, tag = gzip.compress(body, 6), f'W/"{hashlib.sha256(body).hexdigest()[:20]}"'
    headers = {"ETag": tag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}

    async def serve(request: web.Request) -> web.Response:
        if request.headers.get("If-None-Match") == tag:
            return web.Response(status=304, headers=headers)
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            return web.Response(
                body=packed, content_type=content_type, charset="utf-8", headers=headers | {"Content-Encoding": "gzip"}
            )
        return web.Response(body=body, content_type=content_type, charset="utf-8", headers=headers)

    return serve
