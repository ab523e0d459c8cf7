"""A plan's items in words, for the terminal and the calendar."""

from datetime import UTC, date
from decimal import Decimal

from schemas.booking import Booking, JourneyPart
from schemas.money import money_text
from schemas.result import FareInPlan, Item, Plan, StayItem, TravelItem
from schemas.text import counted, listed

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


def with_time(item: Item) -> str:
    when = counted(item.nights, "night") if isinstance(item, StayItem) else f"{item.begin:%H:%M}"
    name = f" ({item.name})" if isinstance(item, TravelItem) and item.name else ""
    return f"{title(item)}{name}, {day(item.begin)}, {when}"


def details(item: Item) -> list[str]:
    if isinstance(item, TravelItem):
        stations = " → ".join((item.from_station or item.origin, item.to_station or item.destination))
        facts = [item.name, stations if item.from_station or item.to_station else "", duration(item)]
        facts.append(counted(item.breaks, "change") if item.breaks else "direct")
        others = [mode for mode in dict.fromkeys(item.modes or ()) if mode != item.type]
        facts.append(f"partly by {listed(others)}" if others else "")
    elif isinstance(item, StayItem):
        facts = [
            f"{item.type} in {item.city}",
            counted(item.nights, "night"),
            counted(item.stars, "star") if item.stars else "",
            "" if item.km_from_centre is None else f"{item.km_from_centre:.1f} km from the centre",
        ]
    else:
        facts = [f"{item.type or 'attraction'} in {item.city}", duration(item)]
    if not isinstance(item, TravelItem) and item.score:
        facts.append(f"score {item.score:g}")
    return [fact for fact in facts if fact] + [_ASSUMPTIONS.get(word, word) for word in item.assumed]


def price(item: Item, currency: str) -> str:
    own = "" if item.original.rate is None else f" = {money_text(item.original.amount, item.original.currency)}"
    label = " (already booked)" if item.booked else _PRICE_LABELS[item.price_status]
    return money_text(item.price, currency) + own + label + " (unchecked)" * bool(item.unchecked)


def party(plan: Plan) -> str:
    words = [counted(plan.adults, "adult")]
    if ages := [str(age) for age in plan.children]:
        words.append(f"{len(ages)} {'children' if ages[1:] else 'child'} aged {listed(ages)}")
    words += [counted(plan.bags, "checked bag")] * bool(plan.bags)
    words += [counted(plan.rooms, "room")] * any(isinstance(item, StayItem) for item in plan.items)
    return ", ".join(words)


def ticket(fare: FareInPlan, plan: Plan) -> str:
    legs = [plan.items[index] for index in fare.items]
    routes = listed([f"{leg.origin} → {leg.destination}" for leg in legs if isinstance(leg, TravelItem)])
    saving = fare.saving or 0
    saves = f", which saves {money_text(saving, plan.currency)} against separate tickets" if saving > 0 else ""
    return f"One ticket for {routes}: {money_text(fare.price, plan.currency)}{saves}"


def fare_of(item: Item, plan: Plan) -> FareInPlan | None:
    return next((fare for fare in plan.fares if any(plan.items[index] is item for index in fare.items)), None)


def booking(item: Item, plan: Plan) -> list[str]:
    """The parts of a journey, and the terms. A leg in a fare is sold on the fare's terms."""
    parts = item.booking.parts if item.booking else []
    sold = (fare_of(item, plan) or item).booking
    # A journey of one part is described already, unless another carrier runs it or its name lacks the number.
    is_told = len(parts) == 1 and not parts[0].operating_carrier and (parts[0].number or "") in item.name
    return [*map(_part, [] if is_told else parts), *(_terms(sold) if sold else [])]


def _part(part: JourneyPart) -> str:
    name = " ".join(filter(None, (part.carrier, part.number))) or part.type
    run_by = f", run by {part.operating_carrier}" if part.operating_carrier else ""
    return f"{part.begin:%H:%M} {part.origin} → {part.end:%H:%M} {part.destination}, {name}{run_by}"


def _terms(sold: Booking) -> list[str]:
    refund = {True: "Refundable", False: "Not refundable", None: ""}[sold.refundable]
    lines = [": ".join(filter(None, (refund, sold.refund_terms)))]
    if until := sold.expires_at and sold.expires_at.astimezone(UTC):
        lines.append(f"The offer expires on {day(until)} at {until:%H:%M} UTC")
    return [line for line in lines if line]


def conversion(items: list[Item]) -> str | None:
    """Each rate once, however many prices it converted."""
    currencies: dict[str, dict[str, None]] = {}
    for original in (item.original for item in items if item.original.rate is not None):
        source = "the ECB's rate" if original.rate_source == "ECB" else "the rate set"
        rate = f"{source} of {original.rate_date}" if original.rate_date else source
        currencies.setdefault(rate, {})[original.currency] = None
    rates = [f"{listed(list(codes))} at {rate}" for rate, codes in currencies.items()]
    return f"Converted from {'; '.join(rates)}." if rates else None


def breakdown(plan: Plan) -> dict[str, Decimal]:
    names = {"travel": "travel", "stay": "stays", "attraction": "attractions"}
    prices = {name: [item.price for item in plan.items if item.kind == kind] for kind, name in names.items()}
    return {name: sum(amounts, Decimal()) for name, amounts in prices.items() if amounts}
