"""`tripics refresh`. It borrows the options of `tripics plan`, so that a trip is given to both in the same way."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument

from pipeline.cli.loose_words import JoiningCommand

commands = typer.Typer()


class _WithTheOptionsOfPlan(JoiningCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        query, result, *others = super().get_params(ctx)
        return [query, result, *_plan(ctx).params[1:], *others]

    def invoke(self, ctx: Any) -> Any:
        query, result = ctx.params.pop("query"), ctx.params.pop("result")
        # Where flags describe the trip, the only file is the result.
        query, ctx.obj = (query, Path(result)) if result else (None, Path(query))
        return ctx.invoke(_plan(ctx).callback, query=query, **ctx.params)


def _plan(ctx: Any) -> Any:
    return ctx.find_root().command.commands["plan"]


@commands.command(cls=_WithTheOptionsOfPlan)
def refresh(
    query: Annotated[Path, Argument(metavar="QUERY.json", help="The query file. Leave it out if flags made the plan.")],
    result: Annotated[
        Path | None, Argument(metavar="RESULT.json", help="What plan or refresh printed with --json.")
    ] = None,
) -> None:
    """Ask again for one plan's offers, and plan around what is gone.

    Give the query and the flags that the plan was made with. --show N refreshes plan N of the result.

    Exit status: 0 for a plan, 1 for no plan, 2 for bad input.
    """
