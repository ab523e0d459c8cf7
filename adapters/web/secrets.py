"""The keys that this process holds, so that any text can be cleared of them."""

from urllib.parse import quote, quote_plus

_HIDDEN = "[key]"
_FORMS: set[str] = set()


def keep_secret(key: str) -> None:
    """Also as an address or JSON would spell it. The last of the addresses is how aiohttp sends it."""
    spellings = {key, quote(key), quote_plus(key), quote(key, safe="/?:@!$'()*,")}
    _FORMS.update(spellings, (spelling.replace("/", "\\/") for spelling in spellings))


def redacted(text: str, shortest: int = 1) -> str:
    """`shortest` spares text that must stay whole from a key like "test", which could stand anywhere in it."""
    for form in sorted(_FORMS, key=len, reverse=True):
        text = text.replace(form, _HIDDEN) if len(form) >= shortest else text
    return text
