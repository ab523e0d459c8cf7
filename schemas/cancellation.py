"""Word that a query has been answered with `cancelled`."""

from schemas.message import Message


class Cancellation(Message):
    """The query's result is stored already, so the stages drop it."""

    claim: str = ""
    digest: str = ""
