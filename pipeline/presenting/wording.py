"""A plan's items in words, for the terminal and the calendar."""

from datetime import date
from decimal import Decimal

from schemas.money import money_text
from schemas.result import Item, Plan, StayItem, TravelItem
from schemas.text import counted

_PRICE_LABELS = {"quoted": "", "estimated": " (estimated)", "demo": " (demo)"}
_ASSUMPTIONS = {
    "duration": "length assumed",
    "opening_hours": "opening hours assumed",
    "check_in_times": "check-in times assumed",
    "timetable": "times approximate",
    "request_stop": "stops on request",
    "availability": "not on sale at present",
    "score": "score measures fame",
    "bags": "price of bags estimated",
}
DEMO_BANNER = "DEMO: offers marked demo are invented. Their times and prices are not real."


def day(when: date) -> str:
    return f"{when:%a} {when.day} {when:%b %Y}"


def duration(item: Item) -> str:
    hours, minutes = divmod(round((item.end.timestamp() - item.begin.timestamp()) / 60), 60)
    return f"{hours} h {minutes:02} min" if hours and minutes else f"{hours} h" if hours else f"{minutes} min"


def title(item: Item) -> str:
    if isinstance(item, TravelItem):
        return f"{(item.type or 'travel').capitalize()} {item.origin} → {item.destination}"
    return item.name or f"{(item.type or item.kind).capitalize()} in {item.city}"


def details(item: Item) -> list[str]:
    if isinstance(item, TravelItem):
        stations = " → ".join((item.from_station or item.origin, item.to_station or item.destination))
        facts = [item.name, stations if item.from_station or item.to_station else "", duration(item)]
        facts.append(counted(item.breaks, "change") if item.breaks else "direct")
    elif isinstance(item, StayItem):
        facts = [
            f"{item.type} in {item.city}",
            counted(item.nights, "night"),
            counted(item.stars, "star") if item.stars else "",
        ]
    else:
        facts = [f"{item.type or 'attraction'} in {item.city}", duration(item)]
    if not isinstance(item, TravelItem) and item.score:
        facts.append(f"score {item.score:g}")
    return [fact for fact in facts if fact] + [_ASSUMPTIONS.get(word, word) for word in item.assumed]


def price(item: Item, currency: str) -> str:
    return money_text(item.price, currency) + _PRICE_LABELS[item.price_status]


def conversion(item: Item) -> str | None:
    original = item.original
    if original.rate is None:
        return None
    source = "the ECB's rate" if original.rate_source == "ECB" else "the rate set"
    return f"{money_text(original.amount, original.currency)} at {source}" + (
        f" of {original.rate_date}" if original.rate_date else ""
    )


def breakdown(plan: Plan) -> dict[str, Decimal]:
    names = {"travel": "travel", "stay": "stays", "attraction": "attractions"}
    prices = {name: [item.price for item in plan.items if item.kind == kind] for kind, name in names.items()}
    return {name: sum(amounts, Decimal()) for name, amounts in prices.items() if amounts}
