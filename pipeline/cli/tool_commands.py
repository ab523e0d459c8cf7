"""The operator's commands."""

from collections.abc import Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from pipeline.cli import options

if TYPE_CHECKING:
    from pipeline.settings.loading import Settings

commands = typer.Typer()
letters = typer.Typer(help="List the records that could not be processed, or send them again.")
commands.add_typer(letters, name="dead-letters")

Ids = Annotated[list[str] | None, Argument(metavar="[ID]...", help="Only these queries.")]
Since = Annotated[
    str, Option(metavar="TIME", show_default=False, help=("From this time on: 2027-05-10T08:00 (UTC), or 15m, 2h, 3d."))
]
_EVER = "1970-01-01"


def _settings(data_dir: Path | None, config: Path | None) -> "Settings":
    from pipeline.settings.loading import load_settings
    from pipeline.support.logs import start_logging

    start_logging("critical")
    return load_settings(data_dir=data_dir, config=config)


def _finish(work: Coroutine[Any, Any, int]) -> None:
    import asyncio

    raise typer.Exit(asyncio.run(work))


@commands.command()
def trace(
    query_id: Annotated[str, Argument(metavar="ID")],
    since: Since = _EVER,
    as_json: options.Json = False,
    data_dir: options.DataDir = None,
    config: options.Config = None,
) -> None:
    """Show one query's records, with timings and each provider's outcome."""
    from pipeline.cli.tool_work import show_trace, time_ms

    _finish(show_trace(_settings(data_dir, config), query_id, time_ms(since, "--since"), as_json=as_json))


@commands.command()
def replay(
    ids: Ids = None,
    more_ids: Annotated[list[str] | None, Option("--id", metavar="ID", help="The same as an argument.")] = None,
    since: Since = _EVER,
    until: Annotated[str | None, Option(metavar="TIME", help="Up to this time.")] = None,
    partition: Annotated[int | None, Option(min=0, metavar="N", help="Only this partition of the bundles.")] = None,
    from_offset: Annotated[
        int, Option(min=0, max=2**62, metavar="N", show_default=False, help="From this offset on.")
    ] = 0,
    to_offset: Annotated[int | None, Option(min=0, metavar="N", help="Up to and with this offset.")] = None,
    algorithm: options.Algorithm = None,
    timeout: options.Timeout = None,
    publish: Annotated[bool, Option("--publish", help="Publish the new results.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print one line of JSON for each bundle.")] = False,
    data_dir: options.DataDir = None,
    config: options.Config = None,
) -> None:
    """Plan stored bundles again, and show how the answers differ.

    Without a choice, it takes them all. It asks no provider, and moves no group's offsets.
    """
    from pipeline.cli.tool_work import show_replay, time_ms
    from pipeline.tools.replay import Choice

    until_ms = None if until is None else time_ms(until, "--until", end=True)
    choice = Choice(
        (ids or []) + (more_ids or []), time_ms(since, "--since"), until_ms, partition, from_offset, to_offset
    )
    planner = {"algorithm": algorithm, "timeout": timeout}
    _finish(show_replay(_settings(data_dir, config), choice, planner, publish=publish, as_json=as_json))


@letters.command("list")
def list_letters(
    ids: Ids = None,
    since: Since = _EVER,
    as_json: Annotated[bool, Option("--json", help="Print each letter as one line of JSON.")] = False,
    data_dir: options.DataDir = None,
    config: options.Config = None,
) -> None:
    """List dead letters, with their origin and cause."""
    from pipeline.cli.tool_work import list_dead_letters, time_ms

    _finish(list_dead_letters(_settings(data_dir, config), ids or [], time_ms(since, "--since"), as_json=as_json))


@letters.command()
def resend(
    ids: Ids = None,
    everything: Annotated[bool, Option("--all", help="Send them all.")] = False,
    since: Since = _EVER,
    data_dir: options.DataDir = None,
    config: options.Config = None,
) -> None:
    """Send dead letters' records to their topics again."""
    from pipeline.cli.tool_work import resend_dead_letters, time_ms

    if bool(ids) == everything:
        raise typer.BadParameter("give ids, or --all.")
    _finish(resend_dead_letters(_settings(data_dir, config), ids or [], time_ms(since, "--since")))
