"""Errors as RFC 9457 problems."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, Field

from pipeline.bus.interface import BusError, TooLargeError
from schemas.errors import Fault

MEDIA_TYPE = "application/problem+json"
log = structlog.get_logger()


class FieldProblem(BaseModel):
    pointer: str = Field(description="A JSON Pointer into the query.")
    detail: str


class Problem(BaseModel):
    type: str
    title: str
    status: int
    detail: str
    errors: list[FieldProblem] = []


class ProblemError(Exception):
    def __init__(self, status: int, detail: str, faults: Sequence[Fault] = (), headers: Mapping[str, str] = {}) -> None:
        self.status, self.detail, self.faults, self.headers = status, detail, faults, headers

    def response(self) -> web.Response:
        errors = [FieldProblem(pointer=fault.pointer, detail=fault.message) for fault in self.faults]
        problem = Problem(
            type="about:blank",
            title=HTTPStatus(self.status).phrase,
            status=self.status,
            detail=self.detail,
            errors=errors,
        )
        body = problem.model_dump_json(exclude_defaults=True).encode()
        return web.Response(status=self.status, body=body, content_type=MEDIA_TYPE, headers=self.headers)


def try_later(status: int, detail: str, seconds: int = 2) -> ProblemError:
    return ProblemError(status, detail, headers={"Retry-After": str(seconds)})


@web.middleware
async def as_problems(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except ProblemError as problem:
        return problem.response()
    except web.HTTPMethodNotAllowed as error:
        return ProblemError(
            405, f"Use {error.headers['Allow']} here.", headers={"Allow": error.headers["Allow"]}
        ).response()
    except web.HTTPError as error:
        return ProblemError(error.status, f"{error.reason}. /openapi.json lists the routes.").response()
    except BusError as error:
        log.warning("bus_unavailable", error=str(error))
        return try_later(503, "The message bus is not answering. Try again; with the same id, that is safe.").response()
    except TooLargeError as error:
        log.error("record_refused", error=str(error))
        return try_later(503, "The message bus refuses this. Its operator must raise the topic's limit.", 30).response()
    except Exception:
        log.exception("request_failed", method=request.method, path=request.path)
        return ProblemError(500, "The agent failed on this request. Its log has the cause.").response()
