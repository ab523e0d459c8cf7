"""A result in brief. Its fields have the names that they have in the result."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import Any, Literal

from pydantic import AwareDatetime, BaseModel, Field

from pipeline.assistant.provider_text import Id, Link, Name, Quotes, Sentence
from pipeline.presenting.wording import DEMO_BANNER
from schemas.errors import Fault
from schemas.ontology import PriceStatus
from schemas.patterns import Kind
from schemas.result import Change, Item, NoPlan, Plan, Planned, Reason, Result, Status, Suggestion, Untried
from schemas.text import counted

_MOST_ITEMS, _MOST_WARNINGS, _MOST_DAYS = 50, 20, 7


class BriefItem(BaseModel):
    kind: Kind
    type: Name | None = None
    name: Name | None = None
    origin: Name | None = Field(None, alias="from")
    destination: Name | None = Field(None, alias="to")
    from_station: Name | None = None
    to_station: Name | None = None
    city: Name | None = None
    begin: AwareDatetime
    end: AwareDatetime
    breaks: int | None = None
    modes: list[Name] | None = None
    nights: int | None = None
    stars: float | None = None
    score: float | None = None
    price: Decimal = Field(description="For the whole party.")
    price_status: PriceStatus
    assumed: list[Name] | None = Field(None, description="What the provider did not say.")
    booked: bool | None = None
    unchecked: bool | None = Field(None, description="A refresh could not check it. Its price is the old one.")
    provider: Name
    offer_id: Id = Field(None, description="For a pattern of keep or avoid.")
    url: Link = Field(None, description="Where to book.")


class BriefFare(BaseModel):
    """One ticket for several legs. Their prices are shares of its price."""

    items: list[int] = Field(description="The indexes of its legs among the plan's items.")
    price: Decimal
    url: Link = None


class BriefPlan(BaseModel):
    price: Decimal
    estimated_price: Decimal | None = Field(None, description="How much of the price is a guess.")
    currency: str
    status: Status
    cities: list[Name]
    first_day: date
    last_day: date
    items: list[BriefItem] | None = Field(None, description="Left out of later plans where the reply would be long.")
    fares: list[BriefFare] | None = None


class BriefChange(Change, frozen=True):
    item: BriefItem  # type: ignore[assignment]


class Day(BaseModel):
    day: date
    price: Decimal


class BriefCredit(BaseModel):
    text: Sentence
    url: Link = None


class Reply(BaseModel):
    id: str = Field(description="For refresh_plan.")
    outcome: Literal["plan", "no_plan"]
    status: Status | None = Field(None, description="optimal: proved best among the offers collected.")
    reason: Reason | None = Field(None, description="Only infeasible means that there is no trip among the offers.")
    message: Sentence = Field(description="What was proved, or why there is no plan.")
    complete: bool = Field(description="No search that could matter was left out, cut or failed.")
    demo: bool = Field(description="Invented offers took part.")
    plans: list[BriefPlan] | None = Field(None, description="The best first.")
    comparison: dict[str, BriefPlan] | None = Field(None, description="With planner.compare: for each preset.")
    calendar: list[Day] | None = Field(None, description="The best first days, each with the price of its best trip.")
    changes: list[BriefChange] | None = Field(None, description="After a refresh. Empty if nothing has changed.")
    earlier_price: Decimal | None = Field(None, description="After a refresh: the price of the earlier plan.")
    faults: list[Fault] | None = Field(None, description="The fields to mend.")
    conflict: list[str] | None = Field(None, description="JSON Pointers to requirements that cannot hold together.")
    suggestions: list[Suggestion] | None = None
    untried: list[Untried] | None = None
    warnings: list[Sentence]
    quotes: dict[str, Sentence] | None = Field(None, description="Providers' words, by the marks that stand for them.")
    credits: list[BriefCredit] | None = Field(None, description="To be shown with the plan.")


def reply_of(result: Result) -> Reply:
    quotes = Quotes(one.provider for one in result.coverage)
    fields = _of_a_plan(result) if isinstance(result, Planned) else _of_no_plan(result, quotes)
    warnings = [quotes.out_of(warning) for warning in result.warnings[:_MOST_WARNINGS]]
    if more := len(result.warnings) - len(warnings):
        warnings.append(f"{counted(more, 'more warning')} had to be left out. `tripics plan` prints them all.")
    fields |= {"quotes": quotes.texts, "credits": [credit.model_dump() for credit in result.credits]}
    common = result.model_dump(include={"id", "outcome", "complete", "demo", "earlier_price"})
    if result.changes is not None:
        common["changes"] = [one.model_dump() | {"item": _brief_item(one.item)} for one in result.changes]
    return Reply(**common, **_filled(fields), warnings=warnings)


def _of_a_plan(result: Planned) -> dict[str, Any]:
    so_far = accumulate(len(plan.items) for plan in result.plans)
    plans = zip(result.plans, so_far, strict=True)
    days = sorted((day for day in result.calendar if day.price is not None), key=lambda day: -(day.quality or 0))
    return {
        "status": result.status,
        "message": " ".join([_proof(result), *[DEMO_BANNER] * result.demo]),
        "plans": [_brief(plan, whole=plan is result.plans[0] or items <= _MOST_ITEMS) for plan, items in plans],
        "comparison": {preset: _brief(plan, whole=False) for preset, plan in result.comparison.items()},
        "calendar": [day.model_dump() for day in days[:_MOST_DAYS]] if days[1:] else None,
    }


def _proof(result: Planned) -> str:
    if caveat := result.plans[0].caveat:
        return caveat
    if result.status == "optimal":
        return f"Proved the best trip among {counted(result.offers, 'offer')}."
    return "The best trip found in the time allowed. A better one may exist; raise planner.timeout to look for it."


def _brief(plan: Plan, *, whole: bool) -> dict[str, Any]:
    return plan.model_dump(exclude={"items", "fares"}) | {
        "estimated_price": plan.estimated_price or None,
        "items": [_brief_item(item) for item in plan.items] if whole else None,
        "fares": [fare.model_dump() for fare in plan.fares] if whole and plan.fares else None,
    }


def _brief_item(item: Item) -> dict[str, Any]:
    """A rating of 0 is one that is not known."""
    fields = _filled(item.model_dump())
    return {name: value for name, value in fields.items() if value or name not in ("stars", "score")}


def _of_no_plan(result: NoPlan, quotes: Quotes) -> dict[str, Any]:
    def changes(given: Sequence[Untried]) -> list[Untried]:
        return [one.model_copy(update={"message": quotes.out_of_suggestion(one.message, one.patch)}) for one in given]

    return result.model_dump(include={"reason", "faults", "conflict"}) | {
        "message": result.message if result.faults else quotes.out_of(result.message),
        "suggestions": changes(result.suggestions),
        "untried": changes(result.untried),
    }


def _filled(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value not in (None, "", [], {})}
