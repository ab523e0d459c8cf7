"""Fares, as fare_attributes.txt and fare_rules.txt give them."""

from collections import defaultdict
from functools import lru_cache
from typing import Any

from adapters.gtfs.source import Source
from adapters.searching.offers import Price


def read_fares(source: Source) -> list[dict[str, Any]]:
    def fare(key: str, amount: str, currency: str, agency: str) -> tuple[str, dict[str, Any]]:
        price = Price(amount=float(amount), currency=currency)
        return key, {"amount": price.amount, "currency": price.currency, "agency": agency, "rules": [], "zones": []}

    fares = dict(source.rows("fare_attributes.txt", fare, "fare_id price currency_type", "agency_id"))

    def rule(key: str, route: str, origin: str, destination: str, contains: str) -> None:
        fares[key]["rules"].append([route, origin, destination])
        fares[key]["zones"] += [contains] * bool(contains)

    list(source.rows("fare_rules.txt", rule, "fare_id", "route_id origin_id destination_id contains_id"))
    return list(fares.values())


class Fares:
    def __init__(self, fares: list[dict[str, Any]]) -> None:
        self._by_rule = defaultdict(list)
        for fare in fares:
            for rule in fare["rules"] or [["", "", ""]]:
                self._by_rule[tuple(rule)].append(fare)
        self.of_ride = lru_cache(maxsize=4096)(self._of_ride)

    def _of_ride(self, route: str, agency: str, zones: tuple[str, ...]) -> Price | None:
        """For one adult. Some feeds list one direction only, and that is then the estimate for the other."""
        for (origin, destination), quoted in (((zones[0], zones[-1]), True), ((zones[-1], zones[0]), False)):
            rules = {(one, here, there) for one in (route, "") for here in (origin, "") for there in (destination, "")}
            fitting = [
                fare
                for rule in rules
                for fare in self._by_rule.get(rule, ())
                if (not agency or fare["agency"] in ("", agency))
                and (not fare["zones"] or set(fare["zones"]) == set(zones) - {""})
            ]
            if fitting:
                best = min(fitting, key=lambda fare: fare["amount"])
                return Price(
                    amount=best["amount"], currency=best["currency"], status="quoted" if quoted else "estimated"
                )
        return None
