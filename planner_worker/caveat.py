"""What the traveller should know before booking a plan."""

import numpy as np

from planner_worker.rules import quality
from schemas.bundle import Bundle
from schemas.clock import DAY, NOON, day_of, wall_of
from schemas.money import money_text
from schemas.result import Plan, TravelItem
from schemas.text import counted, listed

_MOST_NAMED = 3
_ADVICE = 'To weigh that against the price, optimize for "balanced".'


def caveat_of(bundle: Bundle, plan: Plan) -> str | None:
    """None where a proof among the offers is a proof for the traveller: all was searched, and no price is a guess."""
    offers = counted(bundle.offer_count, "offer")
    made, wanted = (sum(getattr(one, name) for one in bundle.coverage) for name in ("searched", "searches"))
    if made < wanted:
        among = f"from {made:,} of {wanted:,} searches; a better one may exist"
    elif bundle.left_out or any(outcome.error for outcome in bundle.providers):
        among = f"among the {offers} at hand; others are missing, so a better one may exist"
    elif bundle.complete and not bundle.has_estimates:
        return None
    else:
        among = f"among {offers}"
    guessed = ""
    if plan.estimated_price:
        part = (
            "Its price"
            if plan.estimated_price == plan.price
            else f"{money_text(plan.estimated_price, plan.currency)} of its price"
        )
        guessed = f" {part} is a guess."
    elif bundle.has_estimates:
        guessed = " The prices of some other offers are guesses."
    return f"The best trip{' found in the time allowed,' * (plan.status == 'feasible')} {among}.{guessed}"


def hardships(bundle: Bundle, plan: Plan) -> list[str]:
    """Moves at night and visits with hardly any daytime."""
    warnings = list[str]()
    legs = [item for item in plan.items if isinstance(item, TravelItem)]
    moves = [
        f"{verb} {place} at {moment:%H:%M} on {moment.date()}"
        for leg in legs
        for verb, place, moment in (("leaves", leg.origin, leg.begin), ("reaches", leg.destination, leg.end))
        if not leg.booked and quality.is_at_night(np.array(wall_of(moment)))
    ]
    if moves:
        more = (
            f", and moves {counted(len(moves) - _MOST_NAMED, 'more time')} at night" if len(moves) > _MOST_NAMED else ""
        )
        warnings.append(f"This trip {listed(moves[:_MOST_NAMED])}{more}. {_ADVICE}")
    noon = [day_of(day) * DAY + NOON for day in (plan.first_day, plan.last_day)]
    arrivals = noon[:1] * (bundle.trip.start is None) + [wall_of(leg.end) for leg in legs]
    departures = [wall_of(leg.begin) for leg in legs][bundle.trip.start is not None :] + noon[1:]
    daytimes = (np.diff(quality.daytime_until(np.array(pair)))[0] for pair in zip(arrivals, departures, strict=False))
    short = [city for city, seconds in zip(plan.cities, daytimes, strict=False) if seconds < quality.HALF_A_DAY / 2]
    if short:
        cities = listed(
            short[:_MOST_NAMED] + [counted(len(short) - _MOST_NAMED, "other place")] * (len(short) > _MOST_NAMED)
        )
        warnings.append(f"This trip has hardly any daytime in {cities}: under three hours. {_ADVICE}")
    return warnings
