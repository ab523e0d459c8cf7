"""The `tripics` command. Each command loads its own work, so that --help is instant."""

import gc
import os
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from pipeline.cli import options, problem_commands, provider_commands, refresh_command, role_commands, tool_commands
from pipeline.cli.loose_words import JoiningCommand

app = typer.Typer(
    help="Plans the best whole trip from transport, hotel and attraction offers.",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context, version: Annotated[bool, Option("--version", help="Show the version.")] = False
) -> None:
    if version:
        from importlib import metadata

        typer.echo(f"tripics {metadata.version('tripics')}")
        raise typer.Exit
    if not context.invoked_subcommand:
        typer.echo(context.get_help())


@app.command(cls=JoiningCommand)
def plan(
    context: typer.Context,
    query: Annotated[
        Path | None, Argument(metavar="[QUERY.json]", help="A query file, or - for standard input.")
    ] = None,
    start: Annotated[
        str | None,
        Option("--from", metavar="PLACE", help="Where the trip starts. 'Warsaw|Kraków' lets the planner pick."),
    ] = None,
    end: Annotated[str | None, Option("--to", metavar="PLACE", help="Where it ends, if not at the start.")] = None,
    visit: Annotated[
        list[str] | None,
        Option(
            metavar="CITY:NIGHTS", help="Berlin:2, Berlin:2-3, Berlin:2:museum,concert or 'Lisbon|Porto:3'. Repeat it."
        ),
    ] = None,
    maybe: Annotated[
        list[str] | None,
        Option(metavar="CITY:NIGHTS", help="Like --visit, but it may be left out. Needs --visit-count."),
    ] = None,
    visit_count: Annotated[
        str | None, Option(metavar="RANGE", help="How many visits to make in all: 3 or 3-4.")
    ] = None,
    depart: Annotated[
        str | None, Option(metavar="DATES", help="First day: 2027-05-10 or 2027-05-10..2027-05-14.")
    ] = None,
    days: Annotated[str | None, Option(metavar="RANGE", help="Length of the trip: 7 or 7-9.")] = None,
    return_by: Annotated[str | None, Option(metavar="DATE", help="Latest last day.")] = None,
    order: Annotated[str | None, Option(metavar="any|fixed", help="Order of the visits. [default: any]")] = None,
    adults: Annotated[int | None, Option(metavar="N", help="[default: 1]")] = None,
    children: Annotated[list[str] | None, Option(metavar="AGES", help="Each child's age: 4,9.")] = None,
    bags: Annotated[int | None, Option(metavar="N", help="Checked bags of the whole party. [default: 0]")] = None,
    rooms: Annotated[int | None, Option(metavar="N", help="[default: half the adults]")] = None,
    currency: Annotated[str | None, Option(metavar="CODE", help="[default: EUR]")] = None,
    budget: Annotated[str | None, Option(metavar="AMOUNT", help="Cap on the total price.")] = None,
    by: Annotated[list[str] | None, Option(metavar="TYPES", help="Only these of plane,train,bus,ship.")] = None,
    leave: Annotated[
        str | None, Option(metavar="TIMES", help="When every leg leaves: 08:00-20:00, after 17:00 or by 22:00.")
    ] = None,
    arrive: Annotated[str | None, Option(metavar="TIMES", help="When every leg arrives.")] = None,
    weekdays: Annotated[
        str | None, Option(metavar="DAYS", help="On which days every leg leaves: fri, fri,sat or mon-thu.")
    ] = None,
    first_leave: Annotated[str | None, Option(metavar="TIMES", help="--leave for the first leg.")] = None,
    first_arrive: Annotated[str | None, Option(metavar="TIMES", help="--arrive for the first leg.")] = None,
    first_weekdays: Annotated[str | None, Option(metavar="DAYS", help="--weekdays for the first leg.")] = None,
    last_leave: Annotated[str | None, Option(metavar="TIMES", help="--leave for the last leg.")] = None,
    last_arrive: Annotated[str | None, Option(metavar="TIMES", help="--arrive for the last leg.")] = None,
    last_weekdays: Annotated[str | None, Option(metavar="DAYS", help="--weekdays for the last leg.")] = None,
    keep: Annotated[
        list[str] | None,
        Option(metavar="ITEM", help="Insist on hotel:Berlin:Adlon or 'train:Warsaw to Berlin@2027-05-10'. Repeat it."),
    ] = None,
    avoid: Annotated[list[str] | None, Option(metavar="ITEM", help="Rule out an item, named as for --keep.")] = None,
    booked: Annotated[
        list[str] | None,
        Option(metavar="ITEM", help="Already paid for: hotel:Berlin:Adlon@2027-05-10..2027-05-12=300. Repeat it."),
    ] = None,
    stars: Annotated[str | None, Option(metavar="N", help="Hotels with at least this many stars.")] = None,
    no_hotels: Annotated[bool, Option("--no-hotels", help="Plan no stays.")] = False,
    optimize: Annotated[
        str | None, Option(metavar="GOAL", help="cheapest, balanced (default), fastest or comfort.")
    ] = None,
    plans: Annotated[int | None, Option(metavar="N", help="Up to 10 plans that differ in order or dates.")] = None,
    show: Annotated[
        int, Option(min=1, metavar="N", help="Which of the plans to print in full, and to write with --ics.")
    ] = 1,
    compare: Annotated[bool, Option("--compare", help="Also plan for cheapest, balanced and fastest.")] = False,
    algorithm: options.Algorithm = None,
    seed: options.Seed = None,
    param: options.Params = None,
    timeout: options.Timeout = None,
    wait: Annotated[
        float | None, Option(min=0, metavar="SECONDS", help="On Kafka: how long to wait for the result.")
    ] = None,
    offers: options.Offers = None,
    demo: options.Demo = False,
    as_json: options.Json = False,
    ics: Annotated[Path | None, Option(metavar="FILE", help="Also write the plan as a calendar.")] = None,
    data_dir: options.DataDir = None,
    config: options.Config = None,
) -> None:
    """Plan one trip, from a query file or from flags.

    Flags override the file; --keep, --avoid and --booked add to it.

    Exit status: 0 for a plan, 1 for no plan, 2 for bad input.
    """
    from pipeline.cli import clock_flags, plan, query_flags

    fields = {
        "start": start and query_flags.place(start),
        "end": end and query_flags.place(end),
        "visits": query_flags.visits(visit or [], maybe or []) or None,
        "visit_count": None if visit_count is None else query_flags.whole_range(visit_count, "--visit-count"),
        "depart": None if depart is None else query_flags.date_range(depart),
        "days": None if days is None else query_flags.whole_range(days, "--days"),
        "return_by": return_by,
        "order": order and order.strip().lower(),
        "adults": adults,
        "children": query_flags.ages(children) if children else None,
        "bags": bags,
        "rooms": rooms,
        "currency": currency,
        "budget": budget,
        "travel.types": query_flags.travel_types(by) if by else None,
        **clock_flags.leg_fields(
            travel=(leave, arrive, weekdays),
            first_travel=(first_leave, first_arrive, first_weekdays),
            last_travel=(last_leave, last_arrive, last_weekdays),
        ),
        "keep": keep or None,
        "avoid": avoid or None,
        "booked": booked or None,
        "stay.stars": None if stars is None else query_flags.stars(stars),
        "stay": False if no_hotels else None,
        "optimize": optimize and optimize.strip().lower(),
        "planner.algorithm": algorithm and algorithm.lower(),
        "planner.plans": plans,
        "planner.compare": compare or None,
        "planner.seed": seed,
        "planner.params": query_flags.params(param),
        "planner.timeout": timeout,
    }
    settings = {"offers": offers, "demo": demo, "data_dir": data_dir, "config": config}
    raise typer.Exit(
        plan.run(query, fields, settings, as_json=as_json, ics=ics, wait=wait, shown=show, earlier=context.obj)
    )


app.add_typer(refresh_command.commands)
app.add_typer(role_commands.commands)
app.add_typer(tool_commands.commands)
app.add_typer(provider_commands.commands, name="providers")
app.add_typer(problem_commands.commands)


def main() -> None:
    # The planner's arrays are too small to gain from threads, and a pool of them slows every start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules and places are many objects that all stay. The usual threshold has them searched again and again.
    gc.set_threshold(300_000, 10, 10)
    try:
        status = app(standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except Exception as error:
        from pipeline.cli.failure import report_failure

        status = report_failure(error, as_json="--json" in sys.argv)
    gc.freeze()  # Spares the last collection.
    sys.exit(status)
