"""What a query requires, piece by piece, and what it is to let go of each."""

from collections.abc import Iterator
from datetime import timedelta
from enum import Enum, auto
from typing import Any, NamedTuple

from planner_worker.repairs.edits import REMOVED, Path
from schemas import limits
from schemas.errors import json_pointer
from schemas.query import Gaps, Query, Visit, Wish

LATER_DAYS = 14


class Kind(Enum):
    CHOSEN = auto()
    """A limit or a wish that a query can do without."""
    DATES = auto()
    """The same, but on the dates."""
    FRAME = auto()
    """What every query has: its first day, its nights, a bed for them, and the usual gaps."""


class Requirement(NamedTuple):
    path: Path
    kind: Kind

    def pointer(self, query: Query) -> str | None:
        """None for a default gap. A query that needs a hotel does not say so either, so the visit stands for that."""
        if self.path[0] == "gaps" and self.path[1] not in query.gaps.model_fields_set:
            return None
        return json_pointer(self.path[:2] if self.path[-1] == "stay" else self.path)

    def let_go(self, query: Query) -> Any:
        """The value that lifts it."""
        match self.path:
            case ("order",):
                return "any"
            case ("visit_count",):
                return {"min": 0}
            case ("depart",):
                earlier = min(LATER_DAYS, spare_days(query))
                last = query.depart.max + timedelta(spare_days(query) - earlier)
                return {"min": str(query.depart.min - timedelta(earlier)), "max": str(last)}
            case ("visits", int(index), "nights"):
                return {"min": 0, "max": most_nights(query.visits[index])}
            case ("gaps", _) if self.kind == Kind.FRAME:
                return 0
            case ("visits", _, "stay"):
                return False
            case ("visits", _, "stay" | "travel", _) | ("last_travel", _):
                return None  # Without the override, the query's own limit would take its place.
        return REMOVED


def spare_days(query: Query) -> int:
    """By how much the range of first days may grow."""
    return limits.DEPART_DAYS - 1 - (query.depart.max - query.depart.min).days


def most_nights(visit: Visit) -> int:
    return max(visit.max_nights, limits.NIGHTS_IF_OPEN)


def requirements_of(query: Query) -> list[Requirement]:
    """Those that a traveller gives up most readily come first."""
    chosen: list[Path] = [("budget",)] * (query.budget is not None)
    for field in ("stay", "travel", "last_travel"):
        chosen += _set_in(getattr(query, field), field)
    for index, visit in enumerate(query.visits):
        chosen += [*_set_in(visit.stay, "visits", index, "stay"), *_set_in(visit.travel, "visits", index, "travel")]
    gaps = query.gaps
    chosen += [
        ("gaps", name) for name in ("travel", "plane", "attraction") if getattr(gaps, name) > getattr(Gaps(), name)
    ]
    chosen += [("gaps", "hotel_wait")] * (gaps.hotel_wait is not None)
    wishes: list[tuple[Path, Wish]] = [
        (("visits", index, "attractions", at), wish)
        for index, visit in enumerate(query.visits)
        for at, wish in enumerate(visit.attractions)
    ]
    chosen += [field for path, wish in wishes for field in _set_in(wish, *path) if field[-1] != "type"]
    dates: list[Path] = [(name,) for name in ("days", "return_by") if getattr(query, name)]
    dates += [("order",)] * (query.order == "fixed" and len(query.visits) > 1)
    dates += [("visit_count",)] * (len(query.required_visits) < len(query.visits))
    dates += [("visits", index, "present") for index, visit in enumerate(query.visits) if visit.present]
    frame: list[Path] = [("visits", index, "stay") for index in range(len(query.visits)) if query.stay_filter(index)]
    frame += [("depart",), *(("visits", index, "nights") for index in range(len(query.visits)))]
    frame += [
        ("gaps", name)
        for name in ("plane", "travel", "attraction")
        if ("gaps", name) not in chosen and getattr(gaps, name)
    ]
    listed: list[tuple[list[Path], Kind]] = [
        (chosen, Kind.CHOSEN),
        (dates, Kind.DATES),
        ([path for path, _ in wishes], Kind.CHOSEN),
        (frame, Kind.FRAME),
    ]
    return [Requirement(path, kind) for paths, kind in listed for path in paths]


def _set_in(given: Any, *path: str | int) -> Iterator[Path]:
    if given and given is not True:
        yield from ((*path, name) for name, value in given if value is not None)
