"""OpenStreetMap's opening hours as spans of time."""

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

from opening_hours import OpeningHours, State, validate

from adapters.opening.public_holidays import Holidays, holidays_of
from schemas.clock import HOUR, date_of, instant_at, wall_of
from schemas.ontology import Place
from schemas.text import listed

BY_DAY = "10:00-17:00"
_LONGEST = 1000
_WEEKDAYS = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")
_COMMENT, _ASSUMED = '"comment"', "assumed"
_SUN = re.compile("(?i)sunrise|sunset|dawn|dusk")
_TIMES = re.compile(rf"{_SUN.pattern}|\d:\d\d|24/7")
_NOT_OPEN = re.compile(r"(?i)off|closed|unknown")
_HOLIDAY = re.compile(r"([PS])H(?: *([+-]\d+) *days?)?")
_HOLIDAYS = re.compile(rf"{_HOLIDAY.pattern}(?:,{_HOLIDAY.pattern})*")
_WEEKDAY = "(?i:" + "|".join(_WEEKDAYS) + r")\b"
_SPACE_FOR_COMMA = re.compile(rf"({_WEEKDAY}|\]) +(?=[PS]H)|([PS]H|days?) +(?={_WEEKDAY})")


class Span(NamedTuple):
    opens: int
    closes: int
    assumed: bool
    """The text gave the day, but not these times."""


def is_opening_hours(text: str) -> bool:
    return len(text) <= _LONGEST and validate(text)


@lru_cache(maxsize=4096)
def open_spans(text: str, place: Place, days: range, usual: str = BY_DAY) -> list[Span]:
    """When it is open on these days, with the public holidays and the daylight of the place.

    A day that the text gives without times gets the `usual` ones. The library only ever sees what the clocks show,
    since its own time zone rules and holidays are older than ours, and know no regions.
    """
    if not days:
        return []
    text = _with_times(text, usual)
    by_sun = bool(_SUN.search(text))
    holidays = _holidays(place, days) if "PH" in text else None

    def rules_and_zone(day: date) -> tuple[str, ZoneInfo | None]:
        return _on(day, text, holidays) if holidays else text, _fixed_zone(day, place) if by_sun else None

    spans: list[Span] = []
    for (rules, zone), alike in groupby(map(date_of, range(days.start, days.stop + 1)), rules_and_zone):
        dates = list(alike)
        start, stop = datetime.combine(dates[0], time()), datetime.combine(dates[-1] + timedelta(1), time())
        # Without auto_timezone the library ignores the coordinates, and lets the sun rise at 07:00.
        hours = OpeningHours(rules, zone, None, place.point, auto_country=False, auto_timezone=bool(zone))
        for begin, end, state, comment in hours.intervals(start, stop):
            opens, closes = (instant_at(wall_of(wall), place.zone) for wall in (begin, end or stop))
            if state == State.OPEN and opens < closes:
                span = Span(opens, closes, _ASSUMED in comment or (by_sun and not zone))
                if spans and spans[-1].closes == opens:
                    span = Span(spans[-1].opens, closes, spans.pop().assumed or span.assumed)
                spans.append(span)
    return spans


def holiday_warnings(text: str, place: Place, days: range) -> list[str]:
    """For hours that depend on holidays which are not known."""
    named = {kind for kind, _ in _HOLIDAY.findall(_without_comments(text))} if days else set()
    unknown = [f"school holidays in {place.name} are not known"] * ("S" in named)
    if "P" in named:
        holidays = _holidays(place, days)
        if holidays is None:
            unknown.append(f"public holidays in {place.name} are not known")
        elif local := [str(day) for day in map(date_of, days) if day in holidays.local]:
            unknown.append(f"{listed(local)} may be a regional public holiday in {place.name}")
    return [f"{what}, so the opening hours of ordinary days were used. Check them before you go." for what in unknown]


def _holidays(place: Place, days: range) -> Holidays | None:
    """With a week to spare, for hours such as those of "PH -1 day"."""
    return holidays_of(place, range(date_of(days.start - 7).year, date_of(days.stop + 7).year + 1))


def _without_comments(text: str) -> str:
    return re.sub(r'"[^"]*"', _COMMENT, text)


def _rules(text: str) -> list[tuple[str, str]]:
    """Each with the separator before it."""
    parts = ["", *re.split(r"\s*(;|\|\||,(?=\s))\s*", text.strip())]
    rules: list[tuple[str, str]] = []
    for separator, rule in zip(parts[::2], parts[1::2], strict=True):
        # The library would read "Sa, Su 10:00-12:00" as two rules, of which the first is open all Saturday.
        if separator == "," and validate(joined := f"{rules[-1][1]},{rule}"):
            rules[-1] = rules[-1][0], joined
        else:
            rules.append((separator, rule))
    return rules


def _with_times(text: str, usual: str) -> str:
    """To the letter, a rule without times is open all day and night. Those who write one hardly ever mean that."""
    rules = _rules(_SPACE_FOR_COMMA.sub(lambda found: f"{found[0].rstrip()},", _without_comments(text)))
    opening = [rule for _, rule in rules if not _NOT_OPEN.search(rule)]
    assumed = f'{usual} "{_ASSUMED}"'
    # "Mo off" alone says that it opens on the other days.
    written = [] if opening else [f"{assumed};"]
    for separator, rule in rules:
        if rule in opening and not _TIMES.search(rule):
            # A remark in place of times, as in '|| "by appointment"', promises nothing beside rules that have some.
            remark = _COMMENT in rule and "open" not in rule.lower() and any(map(_TIMES.search, opening))
            rule = re.sub(rf"(?i){_COMMENT}:?|open", "", rule).strip() + " " + ("unknown" if remark else assumed)
        written.append(f"{separator} {rule.strip()}")
    return "".join(written).strip()


def _on(day: date, text: str, holidays: Holidays) -> str:
    """The rules for one day, with a holiday as its weekday. The day before counts, as it may run past midnight."""

    def as_weekdays(found: re.Match[str]) -> str:
        offsets = [int(offset or 0) for kind, offset in _HOLIDAY.findall(found[0]) if kind == "P" and len(offset) < 5]
        weekdays = [
            _WEEKDAYS[one.weekday()]
            for one in (day - timedelta(1), day)
            if any(one - timedelta(offset) in holidays.sure for offset in offsets)
        ]
        return ",".join(weekdays) or found[0]

    return _HOLIDAYS.sub(as_weekdays, text)


def _fixed_zone(day: date, place: Place) -> ZoneInfo | None:
    """A zone without rules that has the place's offset on this day. There are such zones for whole hours only."""
    if not place.point:
        return None
    hours = (datetime.combine(day, time(12), place.zone).utcoffset() or timedelta()).total_seconds() / HOUR
    return ZoneInfo(f"Etc/GMT{-int(hours):+}") if hours.is_integer() else place.zone
