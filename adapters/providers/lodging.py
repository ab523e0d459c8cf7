"""What providers of hotels leave to be read from text."""

import re
from datetime import datetime, time

from schemas.clock import CHECK_IN, CHECK_OUT, HOUR

USUAL_TIMES = time(CHECK_IN // HOUR), time(CHECK_OUT // HOUR)
_TYPES = {
    "hostel": r"(?i)hostel(?!l?erie|ry)|\b(backpackers?|ostello|albergue|jugendherberge|auberge de jeunesse)\b",
    "apartment": r"(?i)\bapart(a?ment|hotel)",
}
_SHARED = (
    r"(?i)\bdorm(s|itor(y|ies))?\b|\bdortoir|schlafsaal|\bshared (\w+ )?room"
    r"|^\W*(\d |one |single |bunk |1 bunk )?beds? in\b"
)


def type_by_name(name: str) -> str:
    return next((kind for kind, words in _TYPES.items() if re.search(words, name)), "hotel")


def is_shared(room: str) -> bool:
    """Whether a room's name says that it is a bed among strangers."""
    return bool(re.search(_SHARED, room))


def clock(text: str) -> time:
    """From 16:00, or 4:00 PM with any kind of space."""
    plain = "".join(text.upper().split())
    return datetime.strptime(plain, "%H:%M" if "M" not in plain else "%I:%M%p" if ":" in plain else "%I%p").time()
