"""The query: what a traveller asks for."""

from datetime import time
from operator import not_
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, StrictBool, Tag, field_validator, model_validator

from schemas import limits
from schemas.algorithms import ALGORITHMS, parameters_of
from schemas.earlier import EarlierPlan
from schemas.fields import (
    NUMERIC,
    ClockTime,
    ClockTimes,
    Count,
    Counts,
    CurrencyCode,
    Dates,
    Day,
    Days,
    Instant,
    Moments,
    Name,
    Number,
    Numbers,
    QueryId,
    Strict,
    Timezone,
    Word,
    wrong,
)
from schemas.patterns import Booked, Pattern
from schemas.text import quoted

# Pydantic puts the branch of a union in an error's path. These tags cannot be field names, so they can be told apart.
OBJECT, PLAIN, CHOICE = "<object>", "<plain>", "<choice>"
_by_shape = Discriminator(lambda given: OBJECT if isinstance(given, dict | Strict) else PLAIN)

START = -1
"""Where visits are numbered, the start has this number, and the end the one after the last."""
NOT_FOR_THIS_QUERY = "This plan was made for another query: {}. Give the query, and any flags, that it came from."
Preset = Literal["cheapest", "balanced", "fastest", "comfort"]


class OwnPlace(Strict):
    """A place of the user's own, which is not looked up."""

    name: Name
    timezone: Timezone
    lat: Annotated[float, Field(ge=-90, le=90), NUMERIC] | None = None
    lon: Annotated[float, Field(ge=-180, le=180), NUMERIC] | None = None

    @model_validator(mode="after")
    def _both_coordinates(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise wrong("Give both lat and lon, or neither.", "lat" if self.lat is None else "lon")
        return self


def _switch(given: Any) -> Any:
    if not isinstance(given, bool):
        raise wrong('Use false for no hotel, or a filter such as {"stars": {"min": 3}}.')
    return given


OnePlace = Annotated[Annotated[Name, Tag(PLAIN)] | Annotated[OwnPlace, Tag(OBJECT)], _by_shape]


class OneOf(Strict):
    """Places of which the planner picks one."""

    one_of: tuple[OnePlace, ...] = Field(min_length=1, max_length=limits.PLACES_TO_PICK_FROM)


def _shape_of_place(given: Any) -> str:
    if isinstance(given, OneOf) or (isinstance(given, dict) and "one_of" in given):
        return CHOICE
    return OBJECT if isinstance(given, dict | Strict) else PLAIN


def _weekday(given: Any) -> Any:
    names = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
    typed = given.strip().lower() if isinstance(given, str) else ""
    return next((name[:3] for name in names if len(typed) >= 2 and name.startswith(typed)), given)


PlaceRef = Annotated[
    Annotated[Name, Tag(PLAIN)] | Annotated[OwnPlace, Tag(OBJECT)] | Annotated[OneOf, Tag(CHOICE)],
    Discriminator(_shape_of_place),
]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Weekdays = Annotated[
    list[Annotated[Weekday, BeforeValidator(_weekday)]],
    Field(min_length=1, max_length=50),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
]
Types = Annotated[list[Word], Field(min_length=1, max_length=50)]


class TravelFilter(Strict):
    types: Types | None = None
    hours: Numbers | None = None
    price: Numbers | None = None
    breaks: Counts | None = None
    depart: Moments | None = None
    leave: ClockTimes | None = None
    arrive: ClockTimes | None = None
    weekdays: Weekdays | None = Field(None, description="Of leaving.")


_ANY_LEG = TravelFilter()


class StayFilter(Strict):
    types: Types | None = None
    stars: Numbers | None = None
    score: Numbers | None = None
    price: Numbers | None = None


StayChoice = Annotated[
    Annotated[StayFilter, Tag(OBJECT)] | Annotated[bool, BeforeValidator(_switch), Tag(PLAIN)], _by_shape
]


class Wish(Strict):
    """One attraction to see."""

    type: Word | None = None
    name: Name | None = Field(None, description="Part of the name, in any case.")
    hours: Numbers | None = None
    score: Numbers | None = None
    price: Numbers | None = None
    date: Days | None = None
    begin: ClockTimes | None = None


class Visit(Strict):
    city: PlaceRef
    nights: Counts
    travel: TravelFilter | None = Field(None, description="Overrides for the leg that arrives here.")
    stay: StayChoice | None = None
    present: Dates | None = Field(None, description="Dates on which the traveller must be in the city.")
    optional: StrictBool = False
    attractions: list[Wish] = Field(default=[], max_length=limits.WISHES_PER_VISIT)

    @property
    def has_a_choice(self) -> bool:
        return isinstance(self.city, OneOf)

    @property
    def min_nights(self) -> int:
        return self.nights.min or 0

    @property
    def max_nights(self) -> int:
        return limits.NIGHTS_IF_OPEN if self.nights.max is None else self.nights.max

    @model_validator(mode="after")
    def _plannable(self) -> Self:
        if max(self.min_nights, self.max_nights) > limits.NIGHTS_PER_VISIT:
            raise wrong(f"A visit can last at most {limits.NIGHTS_PER_VISIT} nights.", "nights")
        if self.min_nights > self.max_nights:
            raise wrong(f"Without a max, a visit lasts at most {limits.NIGHTS_IF_OPEN} nights. Add a max.", "nights")
        return self


class Gaps(Strict):
    """Minutes to keep free, and the clock time before which an arrival still needs last night's bed."""

    travel: Count = 60
    plane: Count = 120
    attraction: Count = 30
    hotel_wait: Count | None = None
    day_starts: ClockTime = time(4)


class Weights(Strict):
    """What each part of a plan adds to its quality, or takes from it."""

    price: Number = 0
    travel_hours: Number = 0
    breaks: Number = 0
    score: Number = 0
    stars: Number = 0
    nights: Number = 0
    attraction_hours: Number = 0
    # The first release refuses weights that it does not know, so those that are 0 are not written.
    day_hours: Number = Field(0, exclude_if=not_)
    night_moves: Number = Field(0, exclude_if=not_)
    short_visits: Number = Field(0, exclude_if=not_, description="For each hour of daytime under six in a visit.")
    basic_nights: Number = Field(
        0, exclude_if=not_, description="For each night and star under three. A stay without stars counts as two."
    )


class PlannerOptions(Strict):
    algorithm: str = Field("exact", json_schema_extra={"enum": list(ALGORITHMS)})
    timeout: Annotated[float, Field(gt=0, le=limits.PLANNER_SECONDS), NUMERIC] = 10
    seed: Annotated[int, Field(ge=-(2**63), lt=2**63), NUMERIC] = 0
    plans: Annotated[int, Field(ge=1, le=limits.PLANS), NUMERIC] = 1
    calendar: StrictBool = Field(True, description="Also plan each first day.")
    saving: StrictBool = Field(True, description="Also plan the visits in the order typed.")
    compare: StrictBool = Field(False, description="Also plan for cheapest, balanced and fastest.")
    max_offers: Annotated[int, Field(ge=1, le=limits.OFFERS), NUMERIC] | None = Field(
        None, description="How many offers to keep per search."
    )
    params: dict[str, Any] = {}

    @model_validator(mode="after")
    def _known(self) -> Self:
        parameters_of(self.algorithm, self.params)
        return self


class Query(Strict):
    """A trip to plan."""

    schema_version: Literal[1] = Field(1, alias="schema")
    id: QueryId | None = None
    expires_at: Instant | None = Field(None, description="From then on, the sender wants no plan.")
    start: PlaceRef | None = Field(description="null: the trip begins in the first city visited.")
    end: PlaceRef | None = Field(None, description="null: the trip ends in the last city. Left out: the same as start.")
    depart: Dates
    days: Counts | None = None
    return_by: Day | None = None
    visits: list[Visit] = Field(max_length=limits.VISITS)
    order: Literal["any", "fixed"] = "any"
    visit_count: Counts | None = None
    adults: Annotated[int, Field(ge=1, le=limits.ADULTS), NUMERIC] = 1
    rooms: Annotated[int, Field(ge=1, le=limits.ADULTS), NUMERIC] | None = None
    children: list[Annotated[int, Field(ge=0, le=17), NUMERIC]] = Field(
        default=[], max_length=limits.ADULTS, description="Their ages."
    )
    bags: Annotated[int, Field(ge=0, le=limits.ADULTS), NUMERIC] = Field(
        0, description="Checked ones, for the whole party."
    )
    currency: CurrencyCode = "EUR"
    budget: Number | None = None
    travel: TravelFilter | None = None
    last_travel: TravelFilter | None = None
    first_travel: TravelFilter | None = None
    keep: list[Pattern] = Field(default=[], max_length=limits.PATTERNS)
    avoid: list[Pattern] = Field(default=[], max_length=limits.PATTERNS)
    booked: list[Booked] = Field(default=[], max_length=limits.BOOKED)
    prefer_direct: StrictBool = True
    stay: StayChoice | None = None
    gaps: Gaps = Gaps()
    optimize: Annotated[Annotated[Preset, Tag(PLAIN)] | Annotated[Weights, Tag(OBJECT)], _by_shape] = "balanced"
    planner: PlannerOptions = PlannerOptions()
    refresh: EarlierPlan | None = Field(None, description="A plan from this query's result, to be checked and kept.")

    @property
    def destination(self) -> str | OwnPlace | OneOf | None:
        return self.end if "end" in self.model_fields_set else self.start

    @property
    def room_count(self) -> int:
        return self.rooms or (self.adults + 1) // 2

    @property
    def required_visits(self) -> list[int]:
        return [index for index, visit in enumerate(self.visits) if not visit.optional]

    @property
    def visit_counts(self) -> range:
        """How many visits a trip may make. With none, it must at least lead from one place to another."""
        wanted = self.visit_count or Counts()
        leads_somewhere = self.start is not None and self.destination not in (None, self.start)
        fewest = max(wanted.min or 0, len(self.required_visits), 0 if leads_somewhere else 1)
        return range(fewest, (len(self.visits) if wanted.max is None else min(wanted.max, len(self.visits))) + 1)

    def visits_before(self, target: int, *, as_typed: bool = False) -> list[int]:
        """The visits that may come just before one, or before the end."""
        end = len(self.visits)
        sources = range(START, end)
        if as_typed or self.order == "fixed":
            sources = range(max((visit for visit in self.required_visits if visit < target), default=START), target)
        direct = target != end or 0 in self.visit_counts
        return [source for source in sources if source != target and (source != START or direct)]

    def travel_filter(self, source: int, target: int) -> TravelFilter:
        """For the leg between two visits, or from the start, or to the end."""
        override = self.last_travel if target == len(self.visits) else self.visits[target].travel
        wanted = (self.travel or _ANY_LEG).overridden_by(override)
        return wanted.overridden_by(self.first_travel) if source == START and self.start is not None else wanted

    def travel_filters(self, target: int) -> list[TravelFilter]:
        """Those that the leg to a stop may be under."""
        sources = self.visits_before(target)
        return [self.travel_filter(source, target) for source in sources[: 1 + (START in sources)]]

    def stay_filter(self, visit: int) -> StayFilter | None:
        """None where the visit takes no hotel."""
        override = self.visits[visit].stay
        if override is False or (override is None and self.stay is False):
            return None
        general = self.stay if isinstance(self.stay, StayFilter) else StayFilter()
        return general.overridden_by(override if isinstance(override, StayFilter) else None)

    @field_validator("keep")
    @classmethod
    def _say_where(cls, keep: list[Pattern]) -> list[Pattern]:
        for number, pattern in enumerate(keep):
            pattern.require_places(number)
        return keep

    @field_validator("depart")
    @classmethod
    def _within_a_year(cls, depart: Dates) -> Dates:
        if (depart.max - depart.min).days >= limits.DEPART_DAYS:
            raise wrong(f"The range of first days can span at most {limits.DEPART_DAYS} days. Narrow it.")
        return depart

    @model_validator(mode="after")
    def _refreshes_its_own_plan(self) -> Self:
        if plan := self.refresh:
            own = {"currency": self.currency, "adults": self.adults, "rooms": self.room_count, "bags": self.bags}
            for name, value in (own | {"children": self.children}).items():
                if getattr(plan, name) != value:
                    difference = f'its "{name}" is {quoted(getattr(plan, name))}, not {quoted(value)}'
                    raise wrong(NOT_FOR_THIS_QUERY.format(difference), "refresh")
        return self

    @model_validator(mode="after")
    def _is_a_trip(self) -> Self:
        if not self.visits and (self.start is None or self.destination in (None, self.start)):
            raise wrong("Add a visit, or give a start and a different end.", "visits")
        required, visits = len(self.required_visits), len(self.visits)
        if self.visit_count is None and required < visits:
            raise wrong(
                f'With optional visits, say how many to make in all, as in "visit_count": {max(1, visits - 1)}.',
                "visit_count",
            )
        if not self.visit_counts:
            possible = (
                f"from {max(1, required)} to {visits}"
                if required < visits
                else f"all {visits}, as none is marked optional"
            )
            raise wrong(
                f"The visits that a trip makes can only be {possible}. Change this, or the visits.", "visit_count"
            )
        if sum(visit.max_nights for visit in self.visits) > limits.NIGHTS_PER_TRIP:
            raise wrong(f"The visits can add up to at most {limits.NIGHTS_PER_TRIP} nights.", "visits")
        return self
