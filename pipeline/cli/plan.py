"""The work of `tripics plan` and `tripics refresh`."""

import asyncio
import uuid
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import orjson

from pipeline.cli import query_flags
from pipeline.cli.progress import ProgressLines
from pipeline.cli.terminal import complain, print_json, say
from pipeline.running.local import plan_one
from pipeline.settings.loading import Settings, load_settings
from pipeline.stages.identity import is_query_id
from pipeline.support.log import log
from schemas.errors import BadInputError
from schemas.parsing import validate_query
from schemas.result import NoPlan, Plan, Planned

PLAN, NO_PLAN, BAD_INPUT = 0, 1, 2


def run(
    file: Path | None,
    fields: dict[str, Any],
    setting_flags: dict[str, Any],
    *,
    as_json: bool,
    ics: Path | None,
    wait: float | None,
    shown: int,
    earlier: Path | None = None,
) -> int:
    """`earlier` is the result to refresh."""
    query_id, sent = uuid.uuid4().hex, dict[str, Any]()
    try:
        if earlier:
            from pipeline.cli.refreshing import query_of  # A plain plan does without it.

            (sent, warnings), shown = query_of(file, fields, earlier, shown), 1
        else:
            in_file, warnings = query_flags.read_query(file) if file else (None, [])
            sent = query_flags.with_flags(in_file, fields)
        query_id = sent["id"] if is_query_id(sent.get("id")) else query_id
        query = validate_query(sent)
        if shown > query.planner.plans:
            raise BadInputError(f"--show: that needs {shown} plans. Add --plans {shown}.")
        _check_calendar_path(ics, query=file, result=earlier)
        settings = load_settings(**setting_flags)
        for warning in warnings:
            say(warning, error=True)
        _start_logging(settings)
        result = asyncio.run(plan_one(settings, query_id, orjson.dumps(sent), ProgressLines(), wait=wait))
        if settings.names_a_bus:
            say((f"The query's id is {query_id}", "dim"), error=True)
    except BadInputError as error:
        result = NoPlan.refusing(query_id, error)
    if as_json:
        print_json(result.encode())
    if isinstance(result, NoPlan) and result.reason == "invalid_query":
        complain(
            "\n".join(query_flags.as_given(fault, file, fields, sent, earlier) for fault in result.faults)
            or result.message
        )
        return BAD_INPUT
    shown = min(shown, len(result.plans)) if isinstance(result, Planned) else 1
    if not as_json:
        from pipeline.cli.edits import Given
        from pipeline.cli.itinerary import show_result

        show_result(result, shown, Given(sent, query_flags.made_by_flags(sent, fields), has_file=file is not None))
    if not isinstance(result, Planned):
        return NO_PLAN
    return _write_calendar(result.id, result.plans[shown - 1], ics) if ics else PLAN


def _start_logging(settings: Settings) -> None:
    if (settings.offers or settings.demo) and not settings.names_a_bus:
        log.level_to_start = "error"
    else:
        from pipeline.support.logs import start_logging

        start_logging("error")


def _check_calendar_path(ics: Path | None, **read: Path | None) -> None:
    if ics and (ics.is_dir() or not ics.parent.is_dir()):
        raise BadInputError(f"--ics: {ics} is not a file in a folder that exists. Give a name such as trip.ics.")
    for name, path in read.items():
        if ics and path and ics.resolve() == path.resolve():
            raise BadInputError(f"--ics: that would overwrite the {name}. Give a name such as trip.ics.")


def _write_calendar(query_id: str, plan: Plan, ics: Path) -> int:
    from pipeline.presenting.ics import calendar_of  # Slow to load.

    try:
        ics.write_bytes(calendar_of(query_id, plan, datetime.now(UTC)))
    except OSError as error:
        complain(f"--ics: {ics} cannot be written: {error.strerror}.")
        return BAD_INPUT
    say(f"Wrote {ics}", error=True)
    return PLAN
