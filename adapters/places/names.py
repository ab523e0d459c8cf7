"""One spelling for all the ways to write a name."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

_DROPPED = [*range(0x300, 0x370), *map(ord, "'’‘`ʻʼ\u200b\ufeff")]
_SEPARATORS = "-–.,()/\t\r\xa0"
# Letters that Unicode does not take apart into a base and an accent.
_PLAIN = {"ł": "l", "ø": "o", "đ": "d", "ð": "d", "ı": "i", "ħ": "h"}
_PAIRS = {"þ": "th", "æ": "ae", "œ": "oe"}
_SHORT = {
    "\nst ": "\nsaint ",
    " st ": " saint ",
    "\nmt ": "\nmount ",
    "\nft ": "\nfort ",
    "\nkoh ": "\nko ",
    " & ": " and ",
}
_KIND = re.compile(
    r"^(the )?((isle|island|state|province|region) of |(isla|isola|ile|ilha|insel|pulau|county|nationalpark"
    r"|parque nacional|parco nazionale|parc national)( d[aeiou]| del)? )?"
    r"|( (islands?|isles|national (park|reserve)|np|region|province|state|county|prefecture|peninsula|valley"
    r"|mountains|coast|area|city|town|airport))+$"
)
_FEATURE = re.compile(r"^(lake|lago( d[aeio])?|lac( d[eu])?|loch|mount|ko) | (lake|desert|beach|bay)$")
_SPACE, _LINE, _NOTHING = ord(" "), ord("\n"), 0xFFFF
_CHANGED = np.arange(0x10000, dtype=np.uint16)
_CHANGED[_DROPPED] = _NOTHING
_CHANGED[list(map(ord, _SEPARATORS))] = _SPACE
_CHANGED[list(map(ord, _PLAIN))] = list(map(ord, _PLAIN.values()))


def folded_lines(text: str) -> str:
    """Each line without case, accents or punctuation. Whole indexes go through this in one piece, hence NumPy."""
    text = unicodedata.normalize("NFKD", f"\n{text}").casefold()
    for letter, pair in _PAIRS.items():
        text = text.replace(letter, pair)
    codes = _CHANGED[np.frombuffer(text.encode("utf-16-le", "surrogatepass"), np.uint16)]
    codes = codes[codes != _NOTHING]
    before = np.roll(codes, 1)
    codes = codes[(codes != _SPACE) | ((before != _SPACE) & (before != _LINE))]
    codes = codes[(codes != _SPACE) | (np.append(codes[1:], _SPACE) != _LINE)]
    text = str(codes.tobytes(), "utf-16-le", "surrogatepass")
    for short, full in _SHORT.items():
        text = text.replace(short, full)
    return text[1:]


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    return folded_lines(name.replace("\n", " ").replace("\0", "")).strip()


def without_kind(name: str) -> str:
    """Folded, and without the words that only say what it is: "the Isle of Skye" is "skye"."""
    return _KIND.sub("", folded(name))


def short_name(name: str) -> str:
    """Also without the words that tell an area from its town: Lake Como is not Como, but Lake Toba is "toba"."""
    return _FEATURE.sub("", without_kind(name))
