"""What a query requires, piece by piece, and what it is to let go of each."""

from collections.abc import Iterator
from datetime import timedelta
from enum import Enum, auto
from typing import Any, NamedTuple

from planner_worker.repairs.edits import REMOVED, Path
from schemas import limits
from schemas.errors import json_pointer
from schemas.query import Gaps, Query, Wish

MORE_NIGHTS = 7
LATER_DAYS = 14


class Kind(Enum):
    CHOSEN = auto()
    """A limit or a wish that a query can do without."""
    DATES = auto()
    """The same, but on the dates."""
    FRAME = auto()
    """What every query has: its first day, its nights, and a bed for them."""


class Requirement(NamedTuple):
    path: Path
    kind: Kind

    @property
    def pointer(self) -> str:
        """A query that needs a hotel does not say so, so the visit stands for that."""
        return json_pointer(self.path[:2] if self.path[-1] == "stay" else self.path)

    def let_go(self, query: Query) -> Any:
        """The value that lifts it."""
        match self.path:
            case ("order",):
                return "any"
            case ("visit_count",):
                return {"min": 0}
            case ("depart",):
                room = max(
                    0, min(LATER_DAYS, (limits.DEPART_DAYS - 1 - (query.depart.max - query.depart.min).days) // 2)
                )
                return {"min": str(query.depart.min - timedelta(room)), "max": str(query.depart.max + timedelta(room))}
            case ("visits", int(index), "nights"):
                most = query.visits[index].max_nights
                return {"min": 0, "max": max(most, min(most + MORE_NIGHTS, limits.NIGHTS_IF_OPEN))}
            case ("visits", _, "stay"):
                return False
            case ("visits", _, "stay" | "travel", _) | ("last_travel", _):
                return None  # Without the override, the query's own limit would take its place.
        return REMOVED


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
