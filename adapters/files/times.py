"""Dates and times as spreadsheets write them."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from adapters.files.sheet import CellError, Sheet
from schemas import limits
from schemas.arrays import Ints, Mask
from schemas.clock import DAY, HOUR, MINUTE, day_of, instants_at, local, walls_at
from schemas.ontology import Place
from schemas.text import quoted

_LOCAL = 2**30
_HOW = "Write it like 2027-05-20 08:00."
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_TIME = re.compile(
    r"(?:t|,? +)(?P<hour>\d\d?)(?::|(?<=t\d\d))(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<offset>z|utc|gmt|[+-]\d\d(?::?[0-5]\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})(?:[-/.] ?|(?=\d{4}$))(?P<month>\d\d?)[-/.]? ?(?P<day>(?<=\D)\d\d?|\d\d)\.?")
_DATES = (
    _YEAR_FIRST,
    re.compile(r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})"),
    re.compile(r"(?P<day>\d\d?)\.?[ -](?P<month>[a-z]{3,9})\.?[ -](?P<year>\d{4})"),
    re.compile(r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})"),
)
_EITHER_WAY = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d{4})")


@dataclass(frozen=True)
class Stamps:
    """One column of times, each still without its place."""

    sheet: Sheet
    column: str
    wall: Ints
    offset: Ints
    has_time: Mask

    def instants(self, rows: Ints, at: Ints, places: list[Place], clock: int = 0) -> Ints:
        """Of these rows, each at its place. A date alone is at `clock`."""
        wall = self.wall[rows] + np.where(self.has_time[rows], 0, clock)
        instants = wall - self.offset[rows]
        for index, place in enumerate(places):
            here = np.flatnonzero((at == index) & (self.offset[rows] == _LOCAL))
            instants[here] = instants_at(wall[here], place.zone)
            self._refuse_clock_changes(rows[here], wall[here], instants[here], place.name, place.zone)
        return instants

    def _refuse_clock_changes(self, rows: Ints, wall: Ints, instants: Ints, city: str, zone: ZoneInfo) -> None:
        skipped = walls_at(instants, zone) != wall
        set_back = (wall - instants) - (walls_at(instants + 3 * HOUR, zone) - instants - 3 * HOUR)
        twice = (set_back > 0) & (walls_at(instants + set_back, zone) == wall)
        for index in np.flatnonzero(skipped | twice)[:1]:
            text = quoted(self.sheet.text(self.column).at(rows[index]))
            first, second = (
                local(instants[index] + shift, zone).isoformat(timespec="minutes") for shift in (0, set_back[index])
            )
            problem = (
                f"does not occur in {city}, as the clocks go forward then. Correct it, or add an offset, as in {first}."
                if skipped[index]
                else f"occurs twice in {city}, as the clocks go back then. Write {first} or {second}."
            )
            raise self.sheet.error(rows[index], self.column, f"{text} {problem}")


class Times:
    """Reads one sheet's times. Whether 03/04/2027 is in April is settled by the sheet's other dates."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet

    def column(self, name: str) -> Stamps:
        parsed = np.array(self._sheet.parsed(name, self._stamp, (0, _LOCAL, 0)), dtype=np.int64).reshape(-1, 3)
        wall, offset, has_time = parsed[self._sheet.text(name).codes].T
        return Stamps(self._sheet, name, wall, offset, has_time > 0)

    def _stamp(self, text: str) -> tuple[int, int, int]:
        text = unicodedata.normalize("NFKC", text).lower()
        clock = _TIME.search(text)
        midnight = day_of(self._date(text[: clock.start()] if clock else text)) * DAY
        if not clock:
            return midnight, _LOCAL, False
        hour, minute, second = int(clock["hour"]), int(clock["minute"]), int(clock["second"] or 0)
        seconds = (
            (hour % 12 + 12 * clock["half"].startswith("p") if clock["half"] else hour) * HOUR
            + minute * MINUTE
            + second
        )
        if seconds > DAY or minute > 59 or second > 59 or (clock["half"] and not 1 <= hour <= 12):
            raise CellError(f"has no such time of day. {_HOW}")
        return midnight + seconds, _offset(clock["offset"]), True

    def _date(self, text: str) -> date:
        if found := _EITHER_WAY.fullmatch(text):
            first, second, year = map(int, found.groups())
            if first != second and self._day_first is None and max(first, second) <= 12 and min(first, second):
                one, other = _checked(year, second, first), _checked(year, first, second)
                raise CellError(f"could be {one.day} {one:%B} or {other.day} {other:%B}. Write {one} or {other}.")
            day_first = first > 12 or (second <= 12 and self._day_first)
            return _checked(year, second, first) if day_first else _checked(year, first, second)
        for pattern in _DATES:
            if found := pattern.fullmatch(text):
                named = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(found["month"])]
                if named or found["month"].isdigit():
                    return _checked(int(found["year"]), named[0] if named else int(found["month"]), int(found["day"]))
        if serial := re.fullmatch(r"(\d{5})([.,]\d+)?", text):
            meant = date(1899, 12, 30) + timedelta(days=int(serial[1]))
            raise CellError(
                f"looks like a spreadsheet's number for {meant}. Format the column as dates, and save it again."
            )
        raise CellError(f"is not a date and time with a four-digit year. {_HOW}")

    @cached_property
    def _day_first(self) -> bool | None:
        dates = (_EITHER_WAY.match(text) for name in ("begin", "end") for text in self._sheet.text(name).values)
        shown = {int(found[1]) > 12 for found in dates if found and (int(found[1]) > 12) != (int(found[2]) > 12)}
        return shown.pop() if len(shown) == 1 else None


def _checked(year: int, month: int, day: int) -> date:
    if not limits.FIRST_YEAR <= year < limits.LAST_YEAR:
        raise CellError(f"is not in the years {limits.FIRST_YEAR} to {limits.LAST_YEAR - 1}. {_HOW}")
    try:
        return date(year, month, day)
    except ValueError:
        raise CellError(f"is not in the calendar. {_HOW}") from None


def _offset(text: str | None) -> int:
    if not text:
        return _LOCAL
    if text[0] not in "+-":
        return 0
    seconds = int(text[1:3]) * HOUR + (int(text[-2:]) * MINUTE if len(text) > 3 else 0)
    if seconds > 14 * HOUR:
        raise CellError("has an offset that no place uses. Write it like +02:00, or leave it out for local time.")
    return seconds if text[0] == "+" else -seconds
