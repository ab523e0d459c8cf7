"""The routes that every role has: /healthz, /readyz and /metrics."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from pipeline.support.metrics import Metrics
from schemas.errors import BadInputError


def add_health_routes(app: web.Application, metrics: Metrics, faults: Callable[[], list[str]]) -> None:
    async def healthz(_: web.Request) -> web.Response:
        return web.json_response({"status": "ok"})

    async def readyz(_: web.Request) -> web.Response:
        if causes := faults():
            return web.json_response({"status": "not ready", "causes": causes}, status=503)
        return web.json_response({"status": "ready"})

    async def exposition(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(metrics.registry), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    app.add_routes([web.get("/healthz", healthz), web.get("/readyz", readyz), web.get("/metrics", exposition)])


@asynccontextmanager
async def listening(app: web.Application, host: str, port: int) -> AsyncIterator[int]:
    """Gives the port, which is a free one if `port` is 0."""
    runner = web.AppRunner(app, access_log=None, handler_cancellation=True, shutdown_timeout=2, keepalive_timeout=75)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port, backlog=4096).start()
        except OSError as error:
            raise BadInputError(f"Port {port} of {host} cannot be used: {error.strerror}. Choose another.") from None
        yield runner.addresses[0][1]
    finally:
        await runner.cleanup()
