"""The commands for problems in the paper's form."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from pipeline.cli import options

commands = typer.Typer()


@commands.command()
def solve(
    problem: Annotated[Path, Argument(metavar="PROBLEM.json", help="A problem file, or - for standard input.")],
    algorithm: options.Algorithm = None,
    seed: options.Seed = None,
    param: options.Params = None,
    timeout: Annotated[float, Option(metavar="SECONDS", help="Time for solving, and again for counting.")] = 60,
    count: Annotated[bool, Option("--count", help="Also count the solutions.")] = False,
    as_json: options.Json = False,
) -> None:
    """Solve a concrete planning problem in the paper's form.

    The default planner is exact for what tbg makes, and otherwise smt.
    Exit status: 0 for a solution, 1 for none, 2 for bad input.
    """
    from pipeline.cli import query_flags, solve

    planner = {"algorithm": algorithm, "seed": seed, "timeout": timeout, "params": query_flags.params(param)}
    given = {name: value for name, value in planner.items() if value is not None}
    raise typer.Exit(solve.run(problem, given, count=count, as_json=as_json))


@commands.command()
def tbg(
    benchmark: Annotated[
        str | None, Argument(metavar="[T1..T9]", help="Sets --cities and --attractions as in the paper.")
    ] = None,
    cities: Annotated[int | None, Option(metavar="C", help="Cities to visit. [default: 3]")] = None,
    attractions: Annotated[int | None, Option(metavar="A", help="Attractions in each. [default: 3]")] = None,
    offers: Annotated[int, Option(metavar="N", help="Offers in each set.")] = 512,
    series: Annotated[int, Option(metavar="1|2", help="2 adds the times of attractions.")] = 1,
    seed: options.Seed = None,
) -> None:
    """Print a problem from the Travel Benchmark Generator."""
    import orjson

    from pipeline.cli.terminal import print_json
    from planner_worker.paper.problem.tbg import BENCHMARKS, generate

    if not (usual := BENCHMARKS.get((benchmark or "T1").upper())):
        raise typer.BadParameter("name one of T1 to T9, or use --cities and --attractions.")
    shape = usual[0] if cities is None else cities, usual[1] if attractions is None else attractions
    print_json(orjson.dumps(generate(*shape, offers, series, seed or 0)))
