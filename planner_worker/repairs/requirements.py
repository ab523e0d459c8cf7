"""What a query requires, piece by piece, and what it is to drop each."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np

from planner_worker.repairs.edits import REMOVED, Path
from planner_worker.rules.calendar import Calendar
from schemas import limits
from schemas.bundle import Bundle
from schemas.clock import DAY, date_of
from schemas.errors import json_pointer
from schemas.query import START, Gaps, Query, Visit


class Kind(Enum):
    CHOSEN = auto()
    """A limit or a wish that a query can do without."""
    DATES = auto()
    """The same, but on the dates."""
    BASIC = auto()
    """What every query has: its first day, its nights, a bed for them, and the usual gaps."""


@dataclass(frozen=True)
class Requirement:
    path: Path
    kind: Kind
    dropped: Any = field(default=REMOVED, compare=False)
    """The value that lifts it."""

    @property
    def is_last_resort(self) -> bool:
        """A traveller would change any number of limits rather than lose a booking, a bed, or the time to board."""
        return self.path[0] == "booked" or (self.kind == Kind.BASIC and self.path[-1] not in ("depart", "nights"))

    @property
    def limits_days_of_legs(self) -> bool:
        return self.kind == Kind.CHOSEN and self.path[-1] in ("weekdays", "depart")

    def pointer(self, query: Query) -> str | None:
        """None for a default gap. A query that needs a hotel does not say so either, so the visit stands for that."""
        if self.path[0] == "gaps" and self.path[1] not in query.gaps.model_fields_set:
            return None
        return json_pointer(self.path[:2] if self.path[-1] == "stay" else self.path)


def other_first_days(bundle: Bundle) -> range:
    """The query's, widened as far as there are offers and a query may ask."""
    days, tickets = Calendar(bundle.trip).first_days, bundle.tickets
    offered = tickets.begin[np.isin(tickets.origin, bundle.trip.places_at(START)) | (bundle.trip.start is None)] // DAY
    # A day more covers any time zone, and an open start lies a visit before its first leg.
    margin = 1 + (bundle.trip.start is None) * limits.NIGHTS_IF_OPEN
    earlier, later = days[0] - offered.min(initial=days[0]) + margin, offered.max(initial=days[-1]) + 1 - days[-1]
    spare = limits.DEPART_DAYS - len(days)
    earlier = min(earlier, max(spare // 2, spare - later))
    return range(days.start - earlier, days.stop + min(later, spare - earlier))


def most_nights(bundle: Bundle, visit: Visit) -> int:
    """As many as the legs span. The tables grow fast with the nights of several visits, so those get fewer."""
    span = int(np.ptp(bundle.tickets.begin)) // DAY + 2 if len(bundle.tickets) else 0
    return max(
        visit.max_nights, limits.NIGHTS_IF_OPEN, min(span, limits.NIGHTS_PER_VISIT // len(bundle.trip.cities) ** 2)
    )


def requirements_of(bundle: Bundle) -> list[Requirement]:
    """Those that a traveller gives up most readily come first."""
    query = bundle.trip.query
    gaps, usual, first_days = query.gaps, Gaps(), other_first_days(bundle)
    visits = [(("visits", index), visit) for index, visit in enumerate(query.visits)]
    wishes = [((*path, "attractions", at), wish) for path, visit in visits for at, wish in enumerate(visit.attractions)]
    longer_gaps = [name for name in ("travel", "plane", "attraction") if getattr(gaps, name) > getattr(usual, name)]

    chosen: dict[Path, Any] = {("budget",): REMOVED} if query.budget is not None else {}
    for name in ("stay", "travel"):
        chosen |= dict.fromkeys(_set_in(getattr(query, name), name), REMOVED)
    # An override is set to null, as the query's own limit would otherwise take its place.
    for name in ("last_travel", "first_travel"):
        chosen |= dict.fromkeys(_set_in(getattr(query, name), name))
    for path, visit in visits:
        chosen |= dict.fromkeys([*_set_in(visit.stay, *path, "stay"), *_set_in(visit.travel, *path, "travel")])
    chosen |= {("gaps", name): REMOVED for name in longer_gaps + ["hotel_wait"] * (gaps.hotel_wait is not None)}
    chosen |= {limit: REMOVED for path, wish in wishes for limit in _set_in(wish, *path) if limit[-1] != "type"}

    chosen |= {(name, at): REMOVED for name in ("avoid", "keep") for at in range(len(getattr(query, name)))}

    dates: dict[Path, Any] = {(name,): REMOVED for name in ("days", "return_by") if getattr(query, name)}
    dates |= {("order",): "any"} if query.order == "fixed" and len(visits) > 1 else {}
    dates |= {("visit_count",): {"min": 0}} if len(query.required_visits) < len(visits) else {}
    dates |= {(*path, "present"): REMOVED for path, visit in visits if visit.present}

    basic: dict[Path, Any] = {("depart",): {"min": str(date_of(first_days[0])), "max": str(date_of(first_days[-1]))}}
    basic |= {(*path, "nights"): {"min": 0, "max": most_nights(bundle, visit)} for path, visit in visits}
    beds: dict[Path, Any] = {(*path, "stay"): False for path, _ in visits if query.stay_filter(path[1])}
    usual_gaps: dict[Path, Any] = {
        ("gaps", name): 0 for name in ("plane", "travel", "attraction") if getattr(gaps, name)
    }
    parts: list[tuple[dict[Path, Any], Kind]] = [
        (chosen, Kind.CHOSEN),
        (dates, Kind.DATES),
        ({path: REMOVED for path, _ in wishes}, Kind.CHOSEN),
        ({("booked", at): REMOVED for at in range(len(query.booked))}, Kind.DATES),
        (basic | beds | usual_gaps, Kind.BASIC),
    ]
    return [Requirement(path, kind, dropped) for part, kind in parts for path, dropped in part.items()]


def _set_in(given: Any, *path: str | int) -> Iterator[Path]:
    if given and given is not True:
        yield from ((*path, name) for name, value in given if value is not None)
