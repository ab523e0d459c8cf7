"""News of a query on its way. It may be lost or repeated; only the result counts."""

from decimal import Decimal
from typing import Literal

from pydantic import Field

from schemas.bundle import ProviderOutcome
from schemas.message import Message


class Progress(Message):
    """A step on the way to a result."""

    step: Literal["queued", "collecting", "provider", "collected", "planning"]
    message: str
    outcome: ProviderOutcome | None = Field(None, description="With the step provider: who answered, and how.")
    answered: int | None = Field(None, description="How many of the searches are done.")
    searches: int | None = Field(None, description="One for each service of each provider.")
    offers: int | None = Field(None, description="How many were found so far.")
    round: int | None = Field(None, description="Where the planner chooses the searches: the round that begins.")
    best_price: Decimal | None = Field(
        None, description="With a round: of the best trip so far, in the query's currency."
    )
