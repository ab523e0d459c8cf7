"""The dates and times of one sheet."""

import re
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from adapters.providers.files.sheet import Sheet
from schemas import limits
from schemas.arrays import Ints, Mask
from schemas.clock import DAY, HOUR, MINUTE, day_of, instants_at, local, walls_at
from schemas.dates import checked_date, read_moment, shows_day_first
from schemas.ontology import Place
from schemas.text import quoted

_LOCAL = 2**30
_DAY_NUMBER = re.compile(r"(\d{5})(?:[.,](\d*))?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:[0-5]\d)?", re.ASCII)
_WITH_DOTS = re.compile(r"\d\. ?\d\d?\. ?\d{4}")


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
        is_local = self.offset[rows] == _LOCAL
        for zone in dict.fromkeys(place.zone for place in places):
            if len(here := np.flatnonzero(np.array([place.zone == zone for place in places])[at] & is_local)):
                instants[here] = instants_at(wall[here], zone)
                self._refuse_clock_changes(rows[here], wall[here], instants[here], at[here], places, zone)
        return instants

    def _refuse_clock_changes(
        self, rows: Ints, wall: Ints, instants: Ints, at: Ints, places: list[Place], zone: ZoneInfo
    ) -> None:
        skipped = walls_at(instants, zone) != wall
        set_back = (wall - instants) - (walls_at(instants + 3 * HOUR, zone) - instants - 3 * HOUR)
        twice = (set_back > 0) & (walls_at(instants + set_back, zone) == wall)
        for index in np.flatnonzero(skipped | twice)[:1]:
            text, city = quoted(self.sheet.text(self.column).at(rows[index])), places[at[index]].name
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
        sheet, cells = self._sheet, self._sheet.text(name)
        if (walls := _iso_walls(cells.values)) is not None:
            return Stamps(sheet, name, walls[cells.codes], np.full(len(cells), _LOCAL), np.ones(len(cells), dtype=bool))
        parsed = np.array(sheet.parsed(name, self._stamp, (0, _LOCAL, 0)), dtype=np.int64).reshape(-1, 3)
        wall, offset, has_time = parsed[cells.codes].T
        sheet.warn(cells.where(_is_cut_short), name, "this day number has too few decimals to give the exact minute.")
        return Stamps(sheet, name, wall, offset, has_time > 0)

    def _stamp(self, text: str) -> tuple[int, int, int]:
        if number := _DAY_NUMBER.fullmatch(text):
            day = checked_date(*(self._sheet.day_zero + timedelta(int(number[1]))).timetuple()[:3])
            return day_of(day) * DAY + round(_minutes(number)) * MINUTE, _LOCAL, self._day_numbers_have_times
        day, seconds, offset = read_moment(text, self._day_first[bool(_WITH_DOTS.search(text))])
        return day_of(day) * DAY + (seconds or 0), _LOCAL if offset is None else offset, seconds is not None

    @cached_property
    def _texts(self) -> list[str]:
        return self._sheet.text("begin").values + self._sheet.text("end").values

    @cached_property
    def _day_first(self) -> dict[bool, bool | None]:
        """For dates with dots, where the day comes first unless the sheet shows otherwise, and for the rest."""
        orders = {}
        for dots, usual in ((True, True), (False, None)):
            shown = {shows_day_first(text) for text in self._texts if bool(_WITH_DOTS.search(text)) == dots} - {None}
            orders[dots] = None if len(shown) > 1 else next(iter(shown), usual)
        return orders

    @cached_property
    def _day_numbers_have_times(self) -> bool:
        """If so, a whole one is midnight, and not a date alone."""
        return any(_minutes(number) for number in map(_DAY_NUMBER.fullmatch, self._texts) if number)


def _iso_walls(texts: list[str]) -> Ints | None:
    """All at once, if each is a sound local time in the usual form."""
    if not all(map(_ISO.fullmatch, texts)):
        return None
    try:
        times = np.array(texts, dtype="datetime64[s]")
    except ValueError:
        return None
    years = times.astype("datetime64[Y]").astype(np.int64) + 1970
    return times.astype(np.int64) if ((years >= limits.FIRST_YEAR) & (years < limits.LAST_YEAR)).all() else None


def _minutes(day_number: re.Match[str]) -> float:
    return float(f"0.{day_number[2] or 0}") * DAY / MINUTE


def _is_cut_short(text: str) -> bool:
    number = _DAY_NUMBER.fullmatch(text)
    return bool(number and len(number[2] or "") < 4 and round(_minutes(number), 6) % 1)
