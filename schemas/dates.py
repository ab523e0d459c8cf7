"""Dates and times as people write them, in files, queries and flags."""

import re
import unicodedata
from datetime import date
from typing import NamedTuple

from schemas import limits
from schemas.clock import DAY, HOUR, MINUTE
from schemas.errors import BadValueError

_HOW = 'Write it like "2027-05-10".'
# English, German, Dutch, French, Spanish, Portuguese and Italian.
_MONTHS = (
    "january januar jänner januari janvier enero janeiro gennaio",
    "february februar februari février febrero fevereiro febbraio",
    "march märz maart mars marzo março",
    "april avril abril aprile",
    "may mai mei mayo maio maggio",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august augustus août agosto",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dezembro dicembre",
)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)(?:s|r|rs|day|sday|nesday|rsday|urday)?\b\.?,? ?(?:the )?")
_TIME = re.compile(
    r"(?:t|,? (?:at )?)(?P<hour>\d\d?)"
    r"(?:(?::|(?<=t\d\d))(?P<minute>\d\d)(?::?(?P<second>\d\d)(?:[.,]\d+)?)?|(?= ?[ap]\.?m))"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<offset>z|utc|gmt|[+-]\d\d(?::?[0-5]\d)?)?$"
)
_YEAR, _DAY = r"(?P<year>\d{4})", r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_MONTH, _GAP = r"(?P<month>[^\W\d_]{3,10}?)", r"[ ,./-]{0,3}"
_DATES = tuple(
    re.compile(pattern + r"\.?")
    for pattern in (
        rf"{_YEAR}(?:[-/.年년] ?| )(?P<month>\d\d?)(?:[-/.月월] ?| )(?P<day>\d\d?)[日일]?",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}{_GAP}(?:of |de )?{_MONTH}{_GAP}(?:de )?{_YEAR}",
        rf"{_MONTH}{_GAP}(?:the )?{_DAY}[ ,./-]{{1,3}}{_YEAR}",
        rf"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}",
    )
)
_EITHER_WAY = re.compile(r"\b(\d\d?)(?:[-/.] ?| )(\d\d?)(?:[-/.] ?| )(\d{4})\b\.?")
_DATE_AND_MORE = re.compile(r"(\d{4}([-/.]\d\d?){2}|(\d\d?[-/.]){2}\d{4})[ t]\d\d?[:.h]")


class Written(NamedTuple):
    day: date
    seconds: int | None
    """Since midnight, if a time is given. 24:00 is a whole day."""
    offset: int | None


def read_moment(text: str, day_first: bool | None = None) -> Written:
    """Without `day_first`, a date such as 03/04/2027 is refused."""
    text = " ".join(unicodedata.normalize("NFKC", text).lower().replace("–", "-").split())
    clock, weekday = _TIME.search(text), _WEEKDAY.match(text)
    written = text[weekday.end() if weekday else 0 : clock.start() if clock else None]
    if _DATE_AND_MORE.match(written):
        raise BadValueError(
            'has a time that cannot be read. Write it like "2027-05-10 08:30", or with "+02:00" after it.'
        )
    day = _date(written, day_first)
    if weekday and not _WEEKDAYS[day.weekday()].startswith(weekday[1]):
        raise BadValueError(f"names the wrong day of the week: {day} is a {day:%A}. Correct one of the two.")
    return Written(day, _seconds(clock), _offset(clock["offset"])) if clock else Written(day, None, None)


def shows_day_first(text: str) -> bool | None:
    """True for 20/04/2027, False for 04/20/2027, and None for a date that does not tell."""
    found = _EITHER_WAY.search(text)
    return int(found[1]) > 12 if found and (int(found[1]) > 12) != (int(found[2]) > 12) else None


def checked_date(year: int, month: int, day: int) -> date:
    if not limits.FIRST_YEAR <= year < limits.LAST_YEAR:
        raise BadValueError(f"is not in the years {limits.FIRST_YEAR} to {limits.LAST_YEAR - 1}. {_HOW}")
    try:
        return date(year, month, day)
    except ValueError:
        raise BadValueError(f"is not in the calendar. {_HOW}") from None


def _date(text: str, day_first: bool | None) -> date:
    for pattern in _DATES:
        if (found := pattern.fullmatch(text)) and (month := _month(found["month"])) is not None:
            return checked_date(int(found["year"]), month, int(found["day"]))
    if not (found := _EITHER_WAY.fullmatch(text)):
        raise BadValueError(f"is not a date with a day, a month and a four-digit year. {_HOW}")
    first, second, year = map(int, found.groups())
    if first != second and day_first is None and max(first, second) <= 12:
        one, other = checked_date(year, second, first), checked_date(year, first, second)
        raise BadValueError(f'could be {one.day} {one:%B} or {other.day} {other:%B}. Write "{one}" or "{other}".')
    if first > 12 or (second <= 12 and day_first):
        return checked_date(year, second, first)
    return checked_date(year, first, second)


def _month(word: str) -> int | None:
    if word.isdecimal():
        return int(word)
    named = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return named[0] if len(named) == 1 else None


def _seconds(clock: re.Match[str]) -> int:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    hours = hour % 12 + 12 * clock["half"].startswith("p") if clock["half"] else hour
    seconds = hours * HOUR + minute * MINUTE + second
    if seconds > DAY or minute > 59 or second > 59 or (clock["half"] and not 1 <= hour <= 12):
        raise BadValueError('has no such time of day. Write it like "2027-05-10 08:00".')
    return seconds


def _offset(text: str | None) -> int | None:
    if not text:
        return None
    if text[0] not in "+-":
        return 0
    seconds = int(text[1:3]) * HOUR + (int(text[-2:]) * MINUTE if len(text) > 3 else 0)
    if seconds > 14 * HOUR:
        raise BadValueError("has an offset that no place uses. Write it like +02:00, or leave it out for local time.")
    return seconds if text[0] == "+" else -seconds
