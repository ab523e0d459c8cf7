"""The tools over the Model Context Protocol.

It uses the package's low-level server, since the other one passes unknown arguments by in silence.
"""

import asyncio
import inspect
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager
from importlib import metadata
from typing import Any, NamedTuple

import orjson
import structlog
from mcp import types
from mcp.server import Server, ServerRequestContext
from mcp.server.stdio import stdio_server
from pydantic import BaseModel, ValidationError

from pipeline.assistant.replies import Reply
from pipeline.assistant.tools import INSTRUCTIONS, FindPlaces, FoundPlaces, PlanTrip, RefreshPlan, Tools
from pipeline.bus.interface import BusError
from pipeline.contract.json_schemas import AsEncoded, Schema, json_schema, objects_in
from pipeline.running.planning import open_planning
from pipeline.settings.loading import Settings
from pipeline.stages.stage import Report
from pipeline.support.tasks import cancel
from schemas.errors import BadInputError, did_you_mean
from schemas.progress import Progress
from schemas.query import Query
from schemas.text import listed, quoted

_ENDING_SECONDS = 2
log = structlog.get_logger()


class _Tool(NamedTuple):
    title: str
    work: Callable[[Tools, Any, Report], Coroutine[None, None, BaseModel]]
    arguments: type[BaseModel]
    reply: type[BaseModel]
    asks_providers: bool = True


_TOOLS = {
    "plan_trip": _Tool("Plan a trip", Tools.plan_trip, PlanTrip, Reply),
    "find_places": _Tool("Find places", Tools.find_places, FindPlaces, FoundPlaces, asks_providers=False),
    "refresh_plan": _Tool("Refresh a plan", Tools.refresh_plan, RefreshPlan, Reply),
}


def _input_schema(arguments: type[BaseModel]) -> Schema:
    schema = json_schema(arguments)
    if arguments is PlanTrip:
        query = json_schema(Query)
        del query["properties"]["refresh"]  # It has a tool of its own, and its schema is long.
        parts = query.pop("$defs")
        schema |= {"properties": {"query": query}, "$defs": _used(parts, query)}
    return schema


def _used(parts: dict[str, Schema], schema: Schema) -> dict[str, Schema]:
    used: dict[str, Schema] = {}
    for name in (node["$ref"].rpartition("/")[2] for node in objects_in(schema) if "$ref" in node):
        used |= {name: parts[name]} | _used(parts, parts[name])
    return used


async def _list_tools(*_: object) -> types.ListToolsResult:
    return types.ListToolsResult(
        tools=[
            types.Tool(
                name=name,
                title=tool.title,
                description=inspect.getdoc(tool.work),
                input_schema=_input_schema(tool.arguments),
                output_schema=tool.reply.model_json_schema(mode="serialization", schema_generator=AsEncoded),
                annotations=types.ToolAnnotations(read_only_hint=True, open_world_hint=tool.asks_providers),
            )
            for name, tool in _TOOLS.items()
        ]
    )


class _Calls:
    def __init__(self, tools: Tools) -> None:
        self._tools = tools
        self.working: set[asyncio.Task[BaseModel]] = set()

    async def call(self, context: ServerRequestContext, call: types.CallToolRequestParams) -> types.CallToolResult:
        try:
            if not (tool := _TOOLS.get(call.name)):
                raise BadInputError(f"There is no tool {quoted(call.name)}. {did_you_mean(call.name, list(_TOOLS))}")
            reply = await self._with_progress(context, tool, _validated(tool.arguments, call.arguments or {}))
        except (BadInputError, BusError) as error:
            return _result(str(error), is_error=True)
        except Exception:
            log.exception("call_failed", tool=call.name)
            return _result("TripICS failed, through no fault of the arguments. Its log has the cause.", is_error=True)
        fields = reply.model_dump(mode="json", by_alias=True, exclude_none=True)
        is_error = fields.get("reason") in ("invalid_query", "internal_error")
        return _result(orjson.dumps(fields).decode(), structured_content=fields, is_error=is_error)

    async def _with_progress(self, context: ServerRequestContext, tool: _Tool, arguments: BaseModel) -> BaseModel:
        news: asyncio.Queue[Progress | None] = asyncio.Queue()
        # A task of its own, as a cancelled call can await nothing more, and the work has to tidy up.
        work = asyncio.create_task(tool.work(self._tools, arguments, news.put_nowait))
        self.working.add(work)
        work.add_done_callback(self.working.discard)
        work.add_done_callback(lambda _: news.put_nowait(None))
        try:
            steps = 0
            while progress := await news.get():
                steps += 1
                await context.session.report_progress(steps, None, progress.message)
            return work.result()
        finally:
            work.cancel()


def _validated(model: type[BaseModel], arguments: dict[str, Any]) -> BaseModel:
    try:
        return model.model_validate(arguments)
    except ValidationError as error:
        lines = [f"{quoted((one['loc'] or one['ctx']['path'])[0])}: {one['msg']}" for one in error.errors()]
        raise BadInputError(
            "\n".join([f"The arguments of this tool are: {listed(list(model.model_fields))}.", *lines])
        ) from None


def _result(text: str, **fields: Any) -> types.CallToolResult:
    return types.CallToolResult(content=[types.TextContent(text=text)], **fields)


@asynccontextmanager
async def open_server(settings: Settings) -> AsyncIterator[Server]:
    async with open_planning(settings) as planning:
        calls = _Calls(Tools(planning))
        try:
            yield Server(
                "tripics",
                title="TripICS",
                version=metadata.version("tripics"),
                instructions=INSTRUCTIONS,
                on_list_tools=_list_tools,
                on_call_tool=calls.call,
            )
        finally:
            if calls.working:
                await cancel((await asyncio.wait(calls.working, timeout=_ENDING_SECONDS))[1])


async def serve(settings: Settings) -> None:
    """Until standard input ends."""
    async with open_server(settings) as server, stdio_server() as (reading, writing):
        await server.run(reading, writing, server.create_initialization_options())
