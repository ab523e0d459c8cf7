"""The bundle: all that is needed to plan a query, with no provider, clock or table of rates at hand."""

from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from schemas.message import Message
from schemas.money import Rate
from schemas.ontology import Accommodations, Attractions, Fares, Offers, Service, Tickets
from schemas.query import Weights
from schemas.sources import Coverage, Credit
from schemas.trip import Trip


class ProviderOutcome(BaseModel, frozen=True):
    """How one provider answered one sub-collector."""

    provider: str
    service: Service
    offers: int = 0
    ms: float = 0
    error: str | None = Field(None, description="Why it gave no answer, or none to some searches.")


class Checked(BaseModel, frozen=True):
    """What the providers said of one item of the plan that is refreshed."""

    state: Literal["on_sale", "gone", "unchecked", "booked"]
    rows: list[int] = Field(
        default=[], description="The offers that are this item, in the table of its kind. Unchecked, it is a copy."
    )
    fare: int | None = Field(None, description="The row of the fare that sells the same legs as the item's did.")


class Bundle(Message):
    """A resolved query and every offer that the planner is to see."""

    schema_version: Literal[1, 2] = Field(  # type: ignore[assignment]
        1,
        alias="schema",
        description="2 if it has fares, journeys of several modes or a refresh, which a reader of 1 would miss.",
    )
    trip: Trip
    weights: Weights = Field(description="The query's weights, or its preset in its currency.")
    presets: dict[str, Weights] = Field(default={}, description="Those that planner.compare uses, likewise.")
    rates: dict[str, Rate] = Field(default={}, description="For each currency of the offers but the query's own.")
    tickets: Tickets
    accommodations: Accommodations
    attractions: Attractions
    fares: Fares = Field(default_factory=lambda: Fares.build(0))
    providers: list[ProviderOutcome] = []
    coverage: list[Coverage] = []
    credits: list[Credit] = []
    left_out: int = Field(0, description="Offers that were found but not kept. A warning says why.")
    missing: list[Service] = Field(default=[], description="Those that the trip needs, and no provider has.")
    warnings: list[str] = []
    checked: list[Checked] | None = Field(None, description="One for each item of the query's refresh.")

    newest_version: ClassVar[int] = 2

    @property
    def tables(self) -> tuple[Offers, ...]:
        return self.tickets, self.accommodations, self.attractions, self.fares

    @property
    def offer_count(self) -> int:
        return sum(map(len, self.tables))

    @property
    def demo(self) -> bool:
        return any(table.price_status.has("demo") for table in self.tables)

    @property
    def has_estimates(self) -> bool:
        return any(table.price_status.has("estimated") for table in self.tables)

    @property
    def complete(self) -> bool:
        """Whether no search that could matter was left out, cut or failed."""
        is_short = any(one.searched < one.searches for one in self.coverage) or any(one.error for one in self.providers)
        is_short |= any(one.state == "unchecked" for one in self.checked or ())
        return not (is_short or self.left_out or self.missing)

    def earlier_rows(self, kind: str) -> list[int]:
        """The offers of one kind that are items of the plan that is refreshed."""
        items = plan.items if (plan := self.trip.query.refresh) else []
        pairs = zip(items, self.checked or (), strict=False)
        return [row for item, checked in pairs if item.kind == kind for row in checked.rows]

    def offers_of(self, kind: str) -> Offers:
        return {"travel": self.tickets, "stay": self.accommodations, "attraction": self.attractions}[kind]

    def asking(self, **fields: Any) -> "Bundle":
        """The same offers under a query with these fields changed."""
        return self.model_copy(update={"trip": self.trip.asking(self.trip.sent | fields)})

    def with_planner(self, options: dict[str, Any]) -> "Bundle":
        """Another algorithm does not take the first one's parameters."""
        changed = options.get("algorithm") not in (None, self.trip.query.planner.algorithm)
        return self.asking(planner=self.trip.sent.get("planner", {}) | ({"params": {}} if changed else {}) | options)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        places = (self.tickets.origin, self.tickets.destination, self.accommodations.city, self.attractions.city)
        if any(np.any((column < 0) | (column >= len(self.trip.places))) for column in places):
            raise ValueError("an offer is at a place that the trip does not have")
        if any(entry.currency not in (None, self.trip.query.currency, *self.rates) for entry in self.trip.query.booked):
            raise ValueError("a booked currency has no rate")
        known = {self.trip.query.currency, *self.rates}
        if any(len(table) and not known.issuperset(table.currency.values) for table in self.tables):
            raise ValueError("an offer's currency has no rate")
        if self.checked is not None:
            items = plan.items if (plan := self.trip.query.refresh) else []
            if len(items) != len(self.checked) or not all(
                all(0 <= row < len(self.offers_of(item.kind)) for row in one.rows)
                and (one.fare is None or 0 <= one.fare < len(self.fares))
                for item, one in zip(items, self.checked, strict=True)
            ):
                raise ValueError("what was checked does not fit the query's refresh")
        return self
