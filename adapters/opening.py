"""OpenStreetMap's opening hours as spans of time."""

from datetime import datetime, time
from functools import lru_cache

from opening_hours import OpeningHours, State, validate

from schemas.clock import date_of
from schemas.ontology import Place

_LONGEST = 1000


def is_opening_hours(text: str) -> bool:
    return len(text) <= _LONGEST and validate(text)


@lru_cache(maxsize=4096)
def open_spans(text: str, place: Place, days: range) -> list[tuple[int, int]]:
    """When it is surely open on these days, with the public holidays and the daylight of the place."""
    if not days:
        return []
    try:
        hours = OpeningHours(text, place.zone, place.country, place.point, auto_country=False, auto_timezone=False)
    except Exception:  # The library has no holidays for some countries, and does not export its error for that.
        hours = OpeningHours(text, place.zone, None, place.point, auto_country=False, auto_timezone=False)
    start, stop = (datetime.combine(date_of(day), time(), place.zone) for day in (days.start, days.stop + 1))
    spans: list[tuple[int, int]] = []
    for begin, end, state, _ in hours.intervals(start, stop):
        if state == State.OPEN:
            opens, closes = int(begin.timestamp()), int((end or stop).timestamp())
            spans.append((spans.pop()[0] if spans and spans[-1][1] == opens else opens, closes))
    return spans
