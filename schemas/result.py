"""The result of a query: a plan, or why there is none."""

from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import Annotated, Any, Literal, get_args

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from schemas.booking import Booking
from schemas.errors import BadInputError, Fault, InvalidQueryError
from schemas.message import Message, message_object
from schemas.ontology import Assumption, Place, PriceStatus
from schemas.patch import PATCH_STEP
from schemas.sources import Coverage, Credit

Status = Literal["optimal", "feasible"]
Reason = Literal["infeasible", "providers_failed", "timeout", "invalid_query", "internal_error", "cancelled", "expired"]


class OriginalPrice(BaseModel, frozen=True):
    """The price in the provider's currency, and the rate that converted it."""

    amount: Decimal
    currency: str
    rate: float | None = None
    rate_date: date | None = None
    rate_source: Literal["ECB", "settings"] | None = None


class BaseItem(BaseModel):
    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)

    kind: str
    provider: str
    offer_id: str
    name: str
    type: str
    price: Decimal = Field(description="For the whole party, in the plan's currency.")
    price_status: PriceStatus
    original: OriginalPrice
    begin: AwareDatetime
    end: AwareDatetime
    url: str | None = Field(None, description="Where to book. Always http or https.")
    assumed: list[str] = Field(
        default=[], description=f"What the provider did not say: {', '.join(get_args(Assumption))}."
    )
    booked: bool | None = Field(None, description="True for an entry of the query's booked.")
    booking: Booking | None = Field(None, description="What a booking system needs, where the provider gives it.")
    unchecked: bool | None = Field(None, description="True if a refresh could not check it. Its price is the old one.")


class TravelItem(BaseItem):
    kind: Literal["travel"] = "travel"
    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    begin_timezone: str
    end_timezone: str
    from_station: str | None = None
    to_station: str | None = None
    breaks: int
    modes: list[str] | None = Field(None, description="For a journey of several modes: the type of each part.")
    fare: str | None = Field(None, description="The id of the fare that it is bought in. Its price is a share of that.")


class CityItem(BaseItem):
    city: str
    timezone: str
    visit: int = Field(description="The index of the query's visit.")
    score: float
    lat: float | None = None
    lon: float | None = None


class StayItem(CityItem):
    kind: Literal["stay"] = "stay"
    stars: float
    nights: int
    km_from_centre: float | None = None


class AttractionItem(CityItem):
    kind: Literal["attraction"] = "attraction"
    wish: int = Field(description="The index of the visit's wish that it meets; -1 for a booked one that meets none.")


Item = TravelItem | StayItem | AttractionItem


class FareInPlan(BaseModel, frozen=True):
    """One ticket for several legs."""

    id: str
    provider: str
    items: list[int] = Field(description="The indexes of its legs among the plan's items.")
    price: Decimal
    saving: Decimal | None = Field(
        None, description="Against the same legs bought alone, where each is on offer alone."
    )
    url: str | None = None
    booking: Booking | None = None


class Plan(BaseModel, frozen=True):
    price: Decimal
    estimated_price: Decimal = Field(Decimal(), description="How much of the price is estimated.")
    currency: str
    quality: float
    status: Status = Field(
        "feasible", description="optimal: proved best of those that differ from the plans before it."
    )
    caveat: str | None = Field(None, description="Why it may not be the best on the market, whatever its status.")
    cities: list[str] = Field(description="The cities visited, in order.")
    visits: list[int] = Field(description="The index of the query's visit for each of the cities.")
    route: list[Place] = Field(description="The start, the cities and the end, in order.")
    first_day: date
    last_day: date
    adults: int
    rooms: int
    children: list[int] = []
    bags: int = 0
    items: list[Item]
    fares: list[FareInPlan] = []

    @property
    def places_of_items(self) -> list[tuple[int, int]]:
        """Where each item begins and ends, as indexes into `route`."""
        legs = [isinstance(item, TravelItem) for item in self.items]
        return [(reached - is_leg, reached) for is_leg, reached in zip(legs, accumulate(map(int, legs)), strict=True)]


class Change(BaseModel, frozen=True):
    """What a refresh found for one item."""

    change: Literal["dearer", "cheaper", "gone", "new", "dropped", "moved", "unchecked"] = Field(
        description="gone: no longer on sale. dropped: not known to be gone, but it no longer fits. "
        "moved: the same sight at another time."
    )
    item: Item = Field(description="As the new plan has it; if that lacks it, as the earlier plan had it.")
    old_price: Decimal | None = None
    new_price: Decimal | None = None
    old_begin: AwareDatetime | None = Field(None, description="With moved.")


class SidePlan(BaseModel, frozen=True):
    """The best plan under one more condition, in brief."""

    outcome: Literal["optimal", "feasible", "infeasible", "timeout"]
    price: Decimal | None = None
    quality: float | None = None
    needs_breaks: bool | None = Field(None, description="True if it has no trip under rule 6, though the plans do.")


class CalendarDay(SidePlan, frozen=True):
    day: date
    lowest_price: Decimal | None = Field(
        None, description="With planner.compare: of the cheapest trip found for the day."
    )


class TypedOrder(SidePlan, frozen=True):
    saving: Decimal | None = Field(
        None, description="Its price less the first plan's. Below zero where that spends more for quality."
    )


class Untried(BaseModel, frozen=True):
    """A change to the query that needs new searches. It may have no plan either."""

    message: str
    patch: list[Annotated[dict[str, Any], PATCH_STEP]] = Field(description="A JSON Patch for the query as it was sent.")


class Suggestion(Untried, frozen=True):
    """A change to the query that has a plan."""

    price: Decimal
    currency: str


class BaseResult(Message):
    demo: bool = Field(False, description="Whether invented offers took part.")
    complete: bool = Field(False, description="True only if no search that could matter was left out, cut or failed.")
    warnings: list[str] = []
    coverage: list[Coverage] = Field(default=[], description="For each provider that is asked search by search.")
    credits: list[Credit] = []
    changes: list[Change] | None = Field(None, description="After a refresh: how it differs from the earlier plan.")
    earlier_price: Decimal | None = Field(None, description="After a refresh: the price of the earlier plan.")


class Planned(BaseResult):
    """A plan was found."""

    outcome: Literal["plan"] = "plan"
    status: Status = Field(description="optimal: proved best among the offers in the bundle.")
    bound: float | None = Field(None, description="A quality that no plan exceeds.")
    algorithm: str
    offers: int = Field(description="How many offers the planner saw.")
    plans: list[Plan] = Field(min_length=1)
    typed_order: TypedOrder | None = None
    calendar: list[CalendarDay] = Field(default=[], description="The best plan for each first day.")
    comparison: dict[str, Plan] = Field(default={}, description="With planner.compare: the best plan for each preset.")


class NoPlan(BaseResult):
    """No plan was found."""

    outcome: Literal["no_plan"] = "no_plan"
    reason: Reason
    message: str
    faults: list[Fault] = Field(default=[], description="With invalid_query: the fields at fault.")
    conflict: list[str] = Field(default=[], description="JSON Pointers to requirements that cannot hold together.")
    conflict_is_minimal: bool | None = Field(None, description="False if time ran out before that was proved.")
    suggestions: list[Suggestion] = []
    untried: list[Untried] = []

    @classmethod
    def refusing(cls, query_id: str, error: BadInputError) -> "NoPlan":
        faults = error.faults if isinstance(error, InvalidQueryError) else []
        return cls(id=query_id, reason="invalid_query", message=str(error), faults=faults)


Result = Planned | NoPlan


def outcome_of(result: Result) -> str:
    """In one word."""
    return result.status if result.outcome == "plan" else result.reason


def decode_result(raw: bytes) -> Result:
    fields = message_object(raw)
    return (Planned if fields.get("outcome") == "plan" else NoPlan).from_object(fields)
