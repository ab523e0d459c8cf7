"""How a command ends when it cannot do its work."""

import uuid

import typer

from pipeline.bus.interface import BusError
from pipeline.cli.terminal import complain, print_json
from schemas.errors import BadInputError
from schemas.result import NoPlan
from schemas.text import printable


def report_failure(error: Exception, *, as_json: bool) -> int:
    """The exit status. An error that is our own fault is raised again, with its traceback."""
    if isinstance(error, typer.TyperException):
        error = BadInputError(f"{printable(error.format_message())}\nSee tripics --help, or --help after a command.")
    if not isinstance(error, BadInputError | BusError):
        raise error
    complain(str(error))
    if as_json:
        query_id = uuid.uuid4().hex
        failed = NoPlan(id=query_id, reason="internal_error", message=str(error))
        print_json((NoPlan.refusing(query_id, error) if isinstance(error, BadInputError) else failed).encode())
    return 2 if isinstance(error, BadInputError) else 1
