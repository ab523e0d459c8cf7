"""What the agent tells browsers, and what it refuses from other sites' pages."""

from aiohttp import web
from aiohttp.typedefs import Handler

from adapters.web.loopback import is_loopback
from pipeline.agent.problems import ProblemError
from pipeline.settings.agent import AgentSettings

_ALWAYS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    # A link's token is in its address.
    "Referrer-Policy": "no-referrer",
    "Server": "TripICS",
}
_PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, POST, DELETE",
    "Access-Control-Allow-Headers": (
        "Authorization, Content-Type, Idempotency-Key, Last-Event-ID, X-API-Key, traceparent, tracestate"
    ),
    "Access-Control-Max-Age": "3600",
}


def guard_browsers(app: web.Application, settings: AgentSettings) -> None:
    def is_listed(origin: str) -> bool:
        return bool(origin) and (origin.lower() in settings.cors_origins or "*" in settings.cors_origins)

    @web.middleware
    async def other_sites(request: web.Request, handler: Handler) -> web.StreamResponse:
        origin, host = request.headers.get("Origin", ""), request.headers.get("Host", "localhost")
        # Loopback alone keeps no web page out: any site can post here, or point its own name at 127.0.0.1.
        if (
            not settings.api_keys
            and not settings.open
            and not is_loopback(host if host.endswith("]") else host.rsplit(":", 1)[0])
        ):
            raise ProblemError(403, "This agent answers only as localhost. Behind a proxy, give it API keys or --open.")
        if request.method == "OPTIONS" and is_listed(origin):
            return web.Response(status=204, headers=_PREFLIGHT)
        own_page = origin.partition("://")[2] == host or request.headers.get("Sec-Fetch-Site") == "same-origin"
        if request.method in ("POST", "DELETE", "OPTIONS") and origin and not own_page and not is_listed(origin):
            raise ProblemError(
                403, "Pages of this origin may not send or cancel queries. Add it to the cors_origins setting."
            )
        return await handler(request)

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_ALWAYS)
        response.headers.setdefault("Cache-Control", "no-store")
        if settings.cors_origins:
            response.headers.add("Vary", "Origin")
        if is_listed(origin := request.headers.get("Origin", "")):
            response.headers["Access-Control-Allow-Origin"] = origin
            response.headers["Access-Control-Expose-Headers"] = "Location, Retry-After"

    app.middlewares.append(other_sites)
    app.on_response_prepare.append(add_headers)
