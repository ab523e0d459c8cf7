"""One spelling for all the ways to write a name."""

import re
import unicodedata

_ACCENTS = re.compile("[\u0300-\u036f'’‘`ʻʼ\u200b\ufeff]")
_SEPARATORS = re.compile(r"[-–.,()/ \t\r\xa0]{2,}|[-–.,()/\t\r\xa0]")
# Letters that Unicode does not take apart into a base and an accent.
_PLAIN = {"ł": "l", "ø": "o", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ı": "i", "ħ": "h"}


def folded_lines(text: str) -> str:
    """Each line without case, accents or punctuation. Whole indexes go through this in one piece."""
    text = _ACCENTS.sub("", unicodedata.normalize("NFKD", f"\n{text}").casefold())
    for letter, plain in _PLAIN.items():
        text = text.replace(letter, plain)
    return _SEPARATORS.sub(" ", text).replace(" \n", "\n").replace("\n ", "\n").replace("\nst ", "\nsaint ")[1:]


def folded(name: str) -> str:
    return folded_lines(name.replace("\n", " ").replace("\0", "")).strip()
