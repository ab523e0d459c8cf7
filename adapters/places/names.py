"""One spelling for all the ways to write a name."""

import unicodedata

import numpy as np

_DROPPED = [*range(0x300, 0x370), *map(ord, "'’‘`ʻʼ\u200b\ufeff")]
_SEPARATORS = "-–.,()/\t\r\xa0"
# Letters that Unicode does not take apart into a base and an accent.
_PLAIN = {"ł": "l", "ø": "o", "đ": "d", "ð": "d", "ı": "i", "ħ": "h"}
_PAIRS = {"þ": "th", "æ": "ae", "œ": "oe"}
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
    return str(codes.tobytes(), "utf-16-le", "surrogatepass").replace("\nst ", "\nsaint ")[1:]


def folded(name: str) -> str:
    return folded_lines(name.replace("\n", " ").replace("\0", "")).strip()
