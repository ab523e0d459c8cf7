"""The work of `tripics trace`, `replay` and `dead-letters`. Each returns its exit status."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from typing import Any

import orjson
from pydantic import ValidationError

from pipeline.bus.choice import bus_of
from pipeline.bus.interface import TooLargeError
from pipeline.cli.terminal import print_json, say
from pipeline.settings.loading import Settings
from pipeline.tools.dead_letters import dead_letters, resend
from pipeline.tools.replay import Choice, Replayed, replay
from pipeline.tools.summary import Summary
from pipeline.tools.trace import trace
from schemas.errors import BadInputError
from schemas.query import PlannerOptions
from schemas.text import counted, listed, quoted

_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}
_VERDICT_STYLES = {"same": "green", "different": "yellow", "new": "cyan", "failed": "red"}


def time_ms(text: str, flag: str, *, end: bool = False) -> int:
    """From an ISO time, UTC by default, or from an age such as 15m. With `end`, a date means all of that day."""
    try:
        if text[-1:] in _UNITS and text[:-1].isdigit():
            moment = datetime.now(UTC) - timedelta(**{_UNITS[text[-1]]: int(text[:-1])})
        else:
            moment = datetime.fromisoformat(text)
            moment += timedelta(days=1, milliseconds=-1) if end and len(text) <= len("2027-05-10") else timedelta()
        return max(0, round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * 1000))
    except (ValueError, OverflowError):
        raise BadInputError(
            f"{flag}: {quoted(text)} is not a time. Write it like 2027-05-10T08:00 (UTC), or 15m, 2h or 3d ago."
        ) from None


async def show_trace(settings: Settings, query_id: str, since_ms: int, *, as_json: bool) -> int:
    async with bus_of(settings, read_only=True) as bus:
        steps = await trace(bus, query_id, since_ms)
    if as_json:
        print_json(orjson.dumps({"id": query_id, "records": [step.model_dump(mode="json") for step in steps]}))
    if not steps:
        say(f"No record has the id {quoted(query_id)}. It may be mistyped, or past its retention.", error=True)
    elif not as_json:
        say((query_id, "bold"), f", first seen {steps[0].time:%Y-%m-%d %H:%M:%S} UTC")
        for step in steps:
            where = f"{step.topic} {step.partition}:{step.offset}"
            say(f"{step.after_ms:+8,} ms  ", (f"{where:32}", "cyan"), " ", step.summary)
            for outcome in step.providers:
                news = f"failed: {outcome.error}" if outcome.error else counted(outcome.offers, "offer")
                say(" " * 46, f"{outcome.provider}, {outcome.service}, {outcome.ms:,.0f} ms: {news}")
            if step.statistics:
                say(" " * 46, str(step.statistics))
    return 0 if steps else 1


async def show_replay(
    settings: Settings, choice: Choice, planner: dict[str, Any], *, publish: bool, as_json: bool
) -> int:
    planner = {name: value for name, value in planner.items() if value is not None}
    try:
        PlannerOptions.model_validate(planner)
    except ValidationError as error:
        raise BadInputError(
            "\n".join(": ".join([*map(str, fault["loc"]), fault["msg"]]) for fault in error.errors())
        ) from None
    verdicts: Counter[str] = Counter()
    async with bus_of(settings, read_only=True) as bus:
        async for one in replay(bus, choice, planner, publish=publish):
            verdicts[one.verdict] += 1
            (_print_replayed if as_json else _show_replayed)(one)
    if not verdicts:
        say("No stored bundle matches. A query that was refused has none.", error=True)
        return 1
    counts = listed([f"{count} {verdict}" for verdict, count in verdicts.items()])
    published = "The new results were published." if publish else "Nothing was published."
    say(f"Replayed {counted(verdicts.total(), 'bundle')}: {counts}. {published}", error=as_json)
    return 1 if verdicts["failed"] else 0


def _show_replayed(one: Replayed) -> None:
    answer = one.error if one.result is None else str(Summary.of(one.result)) + " (demo)" * one.result.demo
    say((f"{one.verdict:9}", _VERDICT_STYLES[one.verdict]), f" {one.id} ({one.partition}:{one.offset})  {answer}")
    for difference in one.differences:
        say(" " * 10, difference)


def _print_replayed(one: Replayed) -> None:
    fields = {name: getattr(one, name) for name in ("id", "partition", "offset", "verdict", "differences", "error")}
    result = one.result and orjson.Fragment(one.result.encode())
    print_json(orjson.dumps(fields | {"before": one.before and one.before._asdict(), "result": result}))


async def list_dead_letters(settings: Settings, ids: list[str], since_ms: int, *, as_json: bool) -> int:
    count = 0
    async with bus_of(settings, read_only=True) as bus:
        async for record, letter, problem in dead_letters(bus, ids, since_ms):
            count += 1
            when = f"{datetime.fromtimestamp(record.time_ms / 1000, UTC):%Y-%m-%d %H:%M:%S}"
            if not letter:
                say(f"{when}  {record.partition}:{record.offset} is unreadable: {problem}", error=True)
            elif as_json:
                print_json(letter.encode())
            else:
                origin = f"{letter.origin.topic} {letter.origin.partition}:{letter.origin.offset}"
                say(f"{when}  ", (letter.id, "bold"), f"  from {origin}  {letter.cause.strip().splitlines()[-1]}")
    say(counted(count, "dead letter"), error=as_json)
    return 0


async def resend_dead_letters(settings: Settings, ids: list[str], since_ms: int) -> int:
    sent, refused = set(), set()
    async with bus_of(settings, read_only=True) as bus:
        async for record, letter, _ in dead_letters(bus, ids, since_ms):
            # A record that has failed again since has several letters.
            if letter and (same := (letter.id, letter.stage, hash(letter.value))) not in sent:
                try:
                    say(f"Sent {letter.id} to {bus.name_of(await resend(bus, record, letter))}")
                    sent.add(same)
                except TooLargeError:
                    say(f"{letter.id} is too large to send again.", error=True)
                    refused.add(letter.id)
    missing = [query_id for query_id in ids if query_id not in {one[0] for one in sent} | refused]
    for query_id in missing:
        say(f"There is no dead letter with the id {quoted(query_id)}.", error=True)
    say(f"Sent {counted(len(sent), 'record')} again. In the agent, a new result replaces internal_error.")
    return 1 if missing or refused else 0
