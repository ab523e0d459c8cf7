"""Comparing and showing text that came from users and providers."""

import re
import unicodedata

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# Marks outside this block are vowels or voicing in their scripts. Unicode does not take the other letters apart.
_PLAIN_LETTERS = dict.fromkeys([*range(0x300, 0x370), *map(ord, "`ʻʼ")]) | str.maketrans(
    {"ł": "l", "ø": "o", "đ": "d", "ı": "i", "ħ": "h", "æ": "ae", "œ": "oe"}
)


def caseless(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def without_spelling(name: str) -> str:
    """The same text for names that differ only in case, accents, punctuation or spaces."""
    letters = unicodedata.normalize("NFKD", caseless(name)).translate(_PLAIN_LETTERS)
    return "".join(letter for letter in letters if unicodedata.category(letter)[0] not in "PZC")


def printable(text: str) -> str:
    """The text on one line, with nothing in it that a terminal would obey."""
    return _CONTROLS.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def quoted(value: object, width: int = 60) -> str:
    text = printable(str(value))
    return f'"{text[:width]}…"' if len(text) > width else f'"{text}"'


def counted(number: float, noun: str) -> str:
    shown = f"{number:,}" if isinstance(number, int) else f"{number:g}"
    return f"{shown} {noun}" if number == 1 else f"{shown} {noun}s"


def listed(words: list[str], last: str = "and") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def web_link(url: str) -> str | None:
    """The link, if it is plain http or https. Any other kind could run code when it is clicked."""
    return url if re.fullmatch(r"(?i)https?://[^\s/]\S*", url) and printable(url) == url else None
