"""--keep, --avoid and --booked, which name an item as WHAT:WHERE:NAME@WHEN=PRICE."""

import re
import shlex
from typing import Any

from pipeline.cli.amounts import amount
from schemas.errors import BadInputError, did_you_mean
from schemas.numbers import split_money
from schemas.text import quoted
from schemas.travel_types import USUAL_TYPES, standard_type

FIELDS = ("keep", "avoid", "booked")
_WORD_FOR = {"travel": "leg", "stay": "hotel", "attraction": "sight"}
_KINDS = {word: kind for kind, usual in _WORD_FOR.items() for word in (usual, kind)}
_TYPES = (
    dict.fromkeys(sorted(USUAL_TYPES), "travel")
    | dict.fromkeys(("hostel", "apartment"), "stay")
    | dict.fromkeys(("museum", "concert", "tour", "restaurant", "match", "exhibition", "theatre", "park"), "attraction")
)
_PATTERNS = {
    "travel": "train:Warsaw to Berlin@2027-05-10 08:10",
    "stay": "hotel:Berlin:Adlon",
    "attraction": "sight:Berlin:Pergamon",
}
_BOOKINGS = {
    "travel": "plane:Warsaw to Berlin@2027-05-10 08:10..09:30=240",
    "stay": "hotel:Berlin:Adlon@2027-05-10..2027-05-12=300",
    "attraction": "concert:Berlin:Tosca@2027-05-11 19:30..22:00=90",
}


def items(texts: list[str], flag: str, currency: str) -> list[dict[str, Any]]:
    return [_item(text, flag, currency) for text in texts]


def as_flag(field: str, item: dict[str, Any]) -> str:
    """The flag that gives this entry."""
    route = f"{item.get('from', '')} to {item.get('to', '')}".strip() if item.keys() & {"from", "to"} else ""
    what = item["type"] if item.get("type") in _TYPES else _WORD_FOR[item["kind"]]
    text = ":".join([what, item.get("city", route), item.get("name", "")]).rstrip(":")
    text += f"@{item['begin']}" if "begin" in item else ""
    text += f"..{item['end']}={item['price']:.15g} {item.get('currency', '')}".rstrip() if field == "booked" else ""
    return f"--{field} {shlex.quote(text)}"


def _item(text: str, flag: str, currency: str) -> dict[str, Any]:
    examples = _BOOKINGS if flag == "--booked" else _PATTERNS
    rest, price = _cut(text, r"=([^=@]*)") if flag == "--booked" else (text, "")
    rest, when = _cut(rest, r"@([^@]*\d{4}[^@]*|[\d :./-]+)")
    what, where, name = (part.strip() for part in (*rest.split(":", 2), "", "")[:3])
    word = what.lower() if what.lower() in _KINDS else standard_type(what.lower())
    if not (kind := _KINDS.get(word) or _TYPES.get(word)):
        known = did_you_mean(word, [*_WORD_FOR.values(), *_TYPES]) if ":" in rest else "Begin with what it is."
        raise BadInputError(
            f"{flag}: {quoted(what)} is no kind of leg, hotel or sight. {known} "
            f"Write it like {flag} '{examples['stay']}' or {flag} '{examples['travel']}'."
        )

    def refusal(fix: str) -> BadInputError:
        return BadInputError(f"{flag}: {quoted(text)} {fix}. Write it like {flag} '{examples[kind]}'.")

    places = {"city": where}
    if kind == "travel":
        ends = re.split(r"(?:^| )to(?: |$)|-?>|→|\.\.", where.removeprefix("from "), maxsplit=1)
        if where and len(ends) == 1 and not where.startswith("from "):
            raise refusal('needs "to" between its two places')
        places = {"from": ends[0].strip(), "to": "".join(ends[1:]).strip()}
    if flag != "--avoid" and not all(places.values()):
        raise refusal("does not say where")
    item: dict[str, Any] = {"kind": kind, "type": word in _TYPES and word, **places, "name": name, "begin": when}
    item = {field: value for field, value in item.items() if value}
    if flag != "--booked":
        return item
    begin, _, end = (part.strip() for part in when.partition(".."))
    if not (begin and end and price):
        raise refusal("needs the price that was paid" if begin and end else "needs its begin and its end")
    if kind == "attraction" and not name:
        raise refusal("needs its name")
    if re.fullmatch(r"\d\d?:\d\d", end):
        end = f"{re.sub(r'[T ]+[0-9]+:.*', '', begin)} {end}"
    named = split_money(price)[1]
    own = {"currency": named[0]} if named and currency.upper() not in named else {}
    return item | own | {"begin": begin, "end": end, "price": amount(price, own.get("currency", currency), flag)}


def _cut(text: str, ending: str) -> tuple[str, str]:
    found = re.search(f"{ending}$", text)
    return (text[: found.start()], found[1].strip()) if found else (text, "")
