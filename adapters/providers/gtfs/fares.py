"""Fares, as fare_attributes.txt and fare_rules.txt give them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

from adapters.interface.offers import Price
from adapters.places.names import folded
from adapters.providers.gtfs.source import Source, whole

# These files do not say whom a fare is for, but its id often does.
_CONCESSION = re.compile(
    r"child(ren)?|chd|kids?|infants?|junior|youth|students?|school|seniors?|elderly|pensioners?|disabled|veterans?"
    r"|military|reduced|concessions?|concessionary|discount(ed)?|half|bikes?|bicycles?|dogs?|kind(er)?|ermassigt"
    r"|enfants?|reduit|jeunes?|ninos?|reducid[ao]|ridotto|bambin[io]|ulgowy|barn"
)
_FULL_FARE = re.compile(
    r"adults?|adu|full|regular|standard|std|normal|ordinary|economy|second|erwachsener?|adult[eo]|plein|normalny"
)


class Fare(NamedTuple):
    id: str
    amount: float
    currency: str
    agency: str
    transfers: int | None
    """None for any number."""
    seconds: int | None
    """From the first boarding to the last."""

    def is_called(self, words: re.Pattern[str]) -> bool:
        return any(map(words.fullmatch, re.findall("[a-z]+", folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", self.id)))))


class Part(NamedTuple):
    """The stretch of a journey on one row of trips.txt."""

    route: str
    agency: str
    zones: tuple[str, ...]
    changes: int
    """Before it."""
    leaves: int
    """The seconds from the start of the journey until the traveller last boarded."""


class Cost(NamedTuple):
    """For one adult. The lesser of two is the one to take."""

    is_reversed: bool
    """Some feeds list one direction only, and that is then the estimate for the other."""
    amount: float
    may_be_concession: bool

    def plus(self, other: "Cost") -> "Cost":
        return Cost(
            self.is_reversed or other.is_reversed,
            self.amount + other.amount,
            self.may_be_concession or other.may_be_concession,
        )


def read_fares(source: Source) -> list[list[Any]]:
    """Each fare's fields, and last its rules."""

    def fare(amount: str, currency: str, agency: str, transfers: str, seconds: str) -> list[Any]:
        price = Price(amount=float(amount), currency=currency)
        # An empty cell allows any number of transfers, but a feed without the column promises none.
        allowed = whole(transfers) if "transfers" in source.columns["fare_attributes.txt"] else 0
        return [price.amount, price.currency, agency, allowed, whole(seconds), []]

    fares = source.keyed(
        "fare_attributes.txt", fare, "fare_id price currency_type", "agency_id transfers transfer_duration"
    )

    def rule(key: str, *cells: str) -> None:
        fares[key][-1].append(cells)

    list(source.rows("fare_rules.txt", rule, "fare_id", "route_id origin_id destination_id contains_id"))
    if not fares and source.has("fare_leg_rules.txt"):
        source.warn("the feed's fares are in the Fares v2 format, which is not read. Prices are estimated.")
    return [[key, *fields] for key, fields in fares.items()]


class Fares:
    def __init__(self, fares: list[list[Any]]) -> None:
        self._by_rule = defaultdict[tuple[str, ...], dict[Fare, set[str]]](lambda: defaultdict(set))
        """The fares for a route, origin and destination, each with the zones that it must pass."""
        self._currencies: dict[str, None] = {}
        for *fields, rules in fares:
            if not (fare := Fare(*fields)).is_called(_CONCESSION):
                self._currencies[fare.currency] = None
                for *rule, zone in rules or [[""] * 4]:
                    self._by_rule[tuple(rule)][fare] |= {zone} - {""}
        self.of_journey = lru_cache(maxsize=4096)(self._of_journey)

    def _of_journey(self, parts: tuple[Part, ...]) -> tuple[Cost, str] | None:
        """The cheapest run of fares that covers all parts, and its currency. Of several, that is the feed's first."""
        found = []
        for currency in self._currencies:
            best: list[Cost | None] = [Cost(False, 0, False)]
            for stop in range(1, len(parts) + 1):
                ways = [
                    one.plus(other)
                    for start, one in enumerate(best)
                    if one
                    for other in self._costs(parts[start:stop], currency)
                ]
                best.append(min(ways, default=None))
            found += [(best[-1], currency)] if best[-1] else []
        return min(found, key=lambda one: one[0].is_reversed, default=None)

    def _costs(self, parts: tuple[Part, ...], currency: str) -> Iterator[Cost]:
        """Of the single fares that cover these parts."""
        ends = parts[0].zones[0], parts[-1].zones[-1]
        for is_reversed, (origin, destination) in ((False, ends), (True, ends[::-1])):
            alike = defaultdict(list)
            for fare, rules in self._fitting(parts, origin, destination):
                if fare.currency == currency:
                    alike[rules, fare.transfers, fare.seconds].append(fare)
            # Fares on the same terms differ in something that the feed does not say: the class, or who may use them.
            for fares in alike.values():
                full = [fare for fare in fares if fare.is_called(_FULL_FARE)] if len(fares) > 1 else []
                amounts = {fare.amount for fare in full or fares}
                yield Cost(is_reversed, min(amounts), not full and len(amounts) > 1)
            if alike:
                return

    def _fitting(self, parts: tuple[Part, ...], origin: str, destination: str) -> Iterator[tuple[Fare, frozenset[Any]]]:
        routes, passed = {part.route for part in parts}, {zone for part in parts for zone in part.zones} - {""}
        changes, seconds = parts[-1].changes - parts[0].changes, parts[-1].leaves - parts[0].leaves
        rules = defaultdict[Fare, dict[tuple[str, ...], set[str]]](dict)
        for rule in product({*routes, ""}, {origin, ""}, {destination, ""}):
            for fare, zones in self._by_rule.get(rule, {}).items():
                rules[fare][rule] = zones
        for fare, matched in rules.items():
            named, zones = {rule[0] for rule in matched}, set().union(*matched.values())
            if (
                ("" in named or named == routes)
                and (not zones or zones == passed)
                and all(not fare.agency or part.agency in ("", fare.agency) for part in parts)
                and (fare.transfers is None or changes <= fare.transfers)
                and (fare.seconds is None or seconds <= fare.seconds)
            ):
                yield fare, frozenset([*matched, *zones])
