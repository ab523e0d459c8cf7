"""The OpenAPI document, made from the models."""

import sys
from typing import Any

from pipeline.agent.problems import MEDIA_TYPE, Problem
from pipeline.agent.reading import LONGEST_WAIT_SECONDS
from pipeline.agent.replies import Accepted, Pending, Places
from pipeline.contract.components import openapi_schemas
from pipeline.contract.documents import text_of
from schemas.progress import Progress
from schemas.query import Query
from schemas.result import Result

_MODELS: dict[str, Any] = {
    "query": Query,
    "result": Result,
    "progress": Progress,
    "accepted": Accepted,
    "pending": Pending,
    "places": Places,
    "problem": Problem,
}
_PROBLEMS = {
    400: "The request cannot be read.",
    401: "The agent has API keys, and the request has none of them.",
    403: "The request came from another site's page or under a foreign host name, or the key may only read.",
    404: "There is no such query for this key or link.",
    408: "The body came too slowly.",
    409: "Another query has this id or Idempotency-Key; the query to cancel has its result already; "
    "or the one to refresh has no plan.",
    413: "The body is too large.",
    422: "The query is not valid. `errors` names the fields.",
    429: "The sender is over its rate, or has too many queries waiting. See Retry-After.",
    500: "The agent failed. Its log has the cause.",
    503: "The agent is full or cannot reach the bus. See Retry-After.",
}
_EXAMPLE = {"start": "Warsaw", "depart": "2027-05-10", "visits": [{"city": "Berlin", "nights": {"min": 2, "max": 3}}]}


def _content(media_type: str, model: str | None = None) -> dict[str, Any]:
    plain = {"type": "object" if media_type == "application/json" else "string"}
    return {"content": {media_type: {"schema": {"$ref": f"#/components/schemas/{model}"} if model else plain}}}


def _header(name: str, description: str) -> dict[str, Any]:
    return {"headers": {name: {"description": description, "schema": {"type": "string"}}}}


def _reply(description: str, model: str | None = None, media_type: str = "application/json") -> dict[str, Any]:
    return {"description": description, **_content(media_type, model)}


def _problems(*statuses: int) -> dict[str, Any]:
    later = _header("Retry-After", "Seconds until another try.")
    return {
        str(status): _reply(_PROBLEMS[status], "problem", MEDIA_TYPE) | (later if status in (429, 503) else {})
        for status in sorted((403, 500, *statuses))
    }


def _parameter(name: str, description: str, where: str = "query", **schema: Any) -> dict[str, Any]:
    return {
        "name": name,
        "in": where,
        "required": where == "path",
        "description": description,
        "schema": {"type": "string"} | schema,
    }


def _get(name: str, summary: str, replies: dict[str, Any], *parameters: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {
        "get": {"operationId": name, "summary": summary, "parameters": list(parameters), "responses": replies, **more}
    }


def _of_one_query(name: str, summary: str, replies: dict[str, Any], *parameters: dict[str, Any]) -> dict[str, Any]:
    common = (
        _parameter("id", "The query's id.", "path"),
        _parameter("token", "From a read-only link. It takes the place of a key."),
    )
    return _get(name, summary, replies | _problems(400, 401, 404, 503), *common, *parameters)


def openapi(*, keyed: bool) -> dict[str, Any]:
    pending = _reply("There is no result yet.", "pending")
    wait = _parameter(
        "wait", f"Seconds to wait for the result; {LONGEST_WAIT_SECONDS} at most are used.", type="number", minimum=0
    )
    stream = "Server-sent events: `progress` with a progress message, any number of times, and then `result`."
    follow_ups = {
        name: {"operationId": name, "parameters": {"id": "$response.body#/id"}}
        for name in ("result", "calendar", "sent")
    }
    which_plan = _parameter("plan", "Its number from 1, or a preset of the comparison. The default is 1.")
    send: dict[str, Any] = {
        "operationId": "send",
        "summary": "Send a query. Sending the same one again is safe.",
        "parameters": [
            _parameter("Idempotency-Key", "A repeat with the same one gets the same query's id.", "header"),
            _parameter("traceparent", "A W3C trace context, which is carried to the result.", "header"),
        ],
        "requestBody": {"required": True, **_content("application/json", "query")},
        "responses": {"202": _reply("The query is stored.", "accepted") | {"links": follow_ups}}
        | _problems(400, 401, 408, 409, 413, 422, 429, 503),
    }
    refresh = {
        "operationId": "refresh",
        "summary": "Ask again for one plan's offers, in a new query. Its result lists the changes.",
        "parameters": [
            _parameter("id", "The query's id.", "path"),
            _parameter("token", "From a read-only link, for a plan of another key. A key is needed too."),
            which_plan,
            *send["parameters"],
        ],
        "responses": {"202": send["responses"]["202"]} | _problems(400, 401, 404, 409, 422, 429, 503),
    }
    cancel = {
        "operationId": "cancel",
        "summary": "Cancel a pending query.",
        "parameters": [_parameter("id", "The query's id.", "path")],
        "responses": {"200": _reply("Its result, with the reason `cancelled`.", "result")}
        | _problems(400, 401, 404, 409, 503),
    }
    schemas = openapi_schemas(_MODELS)
    schemas["query"]["examples"] = [_EXAMPLE]
    places = {"200": _reply("The best matches.", "places")} | _problems()
    return {
        "openapi": "3.1.0",
        "info": {"title": "TripICS Trip Agent", "version": "1"},
        "security": [{"bearer": []}, {"header": []}] if keyed else [],
        "paths": {
            "/v1/queries": {"post": send},
            "/v1/queries/{id}": _of_one_query(
                "result", "Get the result.", {"200": _reply("The result.", "result"), "202": pending}, wait
            )
            | {"delete": cancel},
            "/v1/queries/{id}/events": _of_one_query(
                "events",
                "Follow the query.",
                {"200": _reply(stream, "event", "text/event-stream")},
                _parameter("Last-Event-ID", "The id of the last event seen, to go on after it.", "header"),
            ),
            "/v1/queries/{id}/plan.ics": _of_one_query(
                "calendar",
                "Get the plan as a calendar.",
                {"200": _reply("The plan.", None, "text/calendar"), "202": pending},
                which_plan,
            ),
            "/v1/queries/{id}/refresh": {"post": refresh},
            "/v1/queries/{id}/query": _of_one_query(
                "sent",
                "Get the query as it was sent.",
                {"200": _reply("The query. One that came straight through Kafka may not be valid.", "query")},
            ),
            "/v1/places": _get(
                "places",
                "Suggest places.",
                places,
                _parameter("q", "The start of a name, or an airport code."),
                security=[],
            ),
            "/healthz": _get(
                "health", "Whether the process is alive.", {"200": _reply("It is.")} | _problems(), security=[]
            ),
            "/readyz": _get(
                "readiness",
                "Whether it can serve.",
                {"200": _reply("It can."), "503": _reply("It cannot. `causes` says why.")} | _problems(),
                security=[],
            ),
            "/metrics": _get(
                "metrics",
                "Prometheus metrics.",
                {"200": _reply("The metrics.", None, "text/plain")} | _problems(),
                security=[],
            ),
        },
        "components": {
            "schemas": schemas,
            "securitySchemes": {
                "bearer": {"type": "http", "scheme": "bearer"},
                "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
            },
        },
    }


if __name__ == "__main__":
    sys.stdout.buffer.write(text_of(openapi(keyed=True)).encode())
