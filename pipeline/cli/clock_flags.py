"""Times of day and days of the week, as flags give them."""

import re

from schemas.errors import BadInputError
from schemas.text import quoted

_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NAMED_DAYS = {"weekend": "sat-sun", "weekends": "sat-sun", "weekday": "mon-fri", "weekdays": "mon-fri"}
_TO = r"-|–|\.\.|\bto\b"
_PREFIXES = {"travel": "--", "first_travel": "--first-", "last_travel": "--last-"}
FLAGS = {
    f"{leg}.{name}": prefix + name for leg, prefix in _PREFIXES.items() for name in ("leave", "arrive", "weekdays")
}


def leg_fields(**legs: tuple[str | None, str | None, str | None]) -> dict[str, object]:
    """For each filter, the texts of its leave, arrive and weekdays."""
    readers = {"leave": clock_range, "arrive": clock_range, "weekdays": weekdays}
    return {
        f"{leg}.{name}": read(text, FLAGS[f"{leg}.{name}"])
        for leg, texts in legs.items()
        for (name, read), text in zip(readers.items(), texts, strict=True)
        if text is not None
    }


def clock_range(text: str, flag: str) -> dict[str, str]:
    """08:00-20:00, 8-20, after 17:00, after 5pm or by 22:00."""
    words = re.sub(r"^(?:by|before|until)\b", "-", text.strip().lower())
    words = re.sub(rf"^(?:after|from)\b((?:(?!{_TO}).)*)({_TO}|$)", r"\1-", words)
    ends = dict(zip(("min", "max"), map(str.strip, re.split(_TO, words, maxsplit=1)), strict=False))
    times = {end: _clock(written) for end, written in ends.items() if written}
    if not times or not all(times.values()):
        raise BadInputError(
            f"{flag}: {quoted(text)} is not a time of day. "
            f"Write it like {flag} after 17:00, {flag} by 22:00 or {flag} 08:00-20:00."
        )
    if len(ends) == 1:
        raise BadInputError(
            f"{flag}: say which side of that time, as in {flag} after {times['min']} or {flag} by {times['min']}."
        )
    return times


def _clock(text: str) -> str:
    """Empty if it is none."""
    if text in ("24", "24:00"):
        return "23:59"
    if not (found := re.fullmatch(r"([01]?[0-9]|2[0-3])(?:[:.h]?([0-5][0-9]))? *([ap]m)?", text)):
        return ""
    hour, minute, half = int(found[1]), found[2] or "00", found[3]
    if half and not 1 <= hour <= 12:
        return ""
    return f"{hour % 12 + 12 * (half == 'pm') if half else hour:02}:{minute}"


def weekdays(text: str, flag: str) -> list[str]:
    """fri, Friday, fri,sat, fri-mon or weekend."""

    def number(word: str) -> int:
        named = [at for at, name in enumerate(_WEEK) if word and f"{name}s".startswith(word)]
        if len(named) != 1:
            raise BadInputError(
                f"{flag}: {quoted(word)} is not a day of the week. Write it like {flag} fri, fri,sat or mon-thu."
            )
        return named[0]

    days = []
    for span in re.split(r"(?:[ ,;/|]|\bor\b|\band\b)+", re.sub(rf" *(?:{_TO}) *", "-", text.lower()).strip(" ,")):
        first, _, last = _NAMED_DAYS.get(span, span).partition("-")
        length = (number(last or first) - number(first)) % 7 + 1
        days += [_WEEK[(number(first) + step) % 7][:3] for step in range(length)]
    return list(dict.fromkeys(days))
