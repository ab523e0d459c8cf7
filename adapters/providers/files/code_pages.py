"""Which Windows code page a file is in. Such a file does not say, so this weighs the evidence."""

import re
from collections import Counter
from functools import cache
from math import log

from charset_normalizer.md import mess_ratio

from adapters.places.geonames import cities
from schemas.errors import BadInputError
from schemas.text import quoted

_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp1255",
    "cp1256",
    "cp874",
    "gb18030",
    "cp932",
    "cp949",
    "cp950",
)
_SAMPLE = 60
_SMOOTHING = 50
_MESS_WEIGHT = 6
_PUNCTUATION, _PUNCTUATION_CHANCE = "€£–—‘’“”„…°\xa0", 1e-3


def likely_code_page(raw: bytes, name: str) -> tuple[str, list[str]]:
    """The page that spells the most cities, and then the most natural words. It warns unless the cities decide."""
    cells = [cell for cell in dict.fromkeys(re.findall(rb'[^,;\t\r\n"]+', raw)) if not cell.isascii()]
    readings: dict[tuple[str, ...], str] = {}
    for page in _PAGES:
        try:
            readings.setdefault(tuple(cell.decode(page).strip() for cell in cells), page)
        except UnicodeDecodeError:
            continue
    if not readings:
        raise BadInputError(f"{name} is not text in UTF-8, UTF-16 or a Windows code page. Save it as UTF-8.")
    towns = {reading: sum(map(_is_town, sorted(reading, key=len)[:_SAMPLE])) for reading in readings}
    rivals = [reading for reading in readings if towns[reading] == max(towns.values())]
    best = max(rivals, key=lambda reading: _naturalness(reading[:_SAMPLE]))
    if len(rivals) == 1 and (towns[best] or len(readings) == 1):
        return readings[best], []
    example = next(cell for index, cell in enumerate(best) if any(rival[index] != cell for rival in rivals))
    return readings[best], [
        f"{name} is not UTF-8, and was read as {readings[best]}, which gives {quoted(example)}. "
        "If that is wrong, save the file as UTF-8."
    ]


def _is_town(text: str) -> bool:
    return text.lower() in _town_names()


def _naturalness(cells: tuple[str, ...]) -> float:
    """The log of how likely each letter is after those before it, going by the names of the world's towns."""
    text = "  " + " ".join(cells) + " "
    lower, seen = "".join(letter.lower()[0] for letter in text), _letter_runs()
    total = -_MESS_WEIGHT * len(cells) * mess_ratio(text, maximum_threshold=10)
    for at in range(2, len(text)):
        if not text[at - 2 : at + 1].isascii():
            chance = _PUNCTUATION_CHANCE if text[at] in _PUNCTUATION else (seen[lower[at]] + 0.05) / seen[""]
            for start in (at - 1, at - 2):
                chance = (seen[lower[start : at + 1]] + _SMOOTHING * chance) / (seen[lower[start:at]] + _SMOOTHING)
            total += log(chance) - _MESS_WEIGHT * (text[at].isupper() and text[at - 1].islower())
    return total


@cache
def _town_names() -> set[str]:
    return {name for name in cities().spellings.lower().split("\n") if not name.isascii()}


@cache
def _letter_runs() -> Counter[str]:
    text = " ".join(_town_names())
    return Counter(text[at : at + length] for length in range(4) for at in range(len(text)))
