"""The Travel Benchmark Generator, after section 5.1 of the paper. Times are days of January, and place 0 is home."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from planner_worker.paper.problem.constraints import Comparison, Term, comparison
from schemas import limits
from schemas.errors import BadInputError

HOME, FIRST_DAY, LAST_DAY = 0, 1, 31
BENCHMARKS = {
    f"T{3 * (cities - 3) + attractions - 2}": (cities, attractions) for cities in (3, 4, 5) for attractions in (3, 4, 5)
}
"""Table 1: the cities, and the attractions in each."""
_MOST_NIGHTS = 7
_MOST_ATTRACTIONS = 20
_QUALITY = {"price": -1, "score": 100}


class Link(NamedTuple):
    """A constraint between two offer sets, which are counted from 0."""

    left: int
    left_attribute: str
    relation: str
    right: int
    right_attribute: str

    def __str__(self) -> str:
        return f"o{self.left + 1}.{self.left_attribute} {self.relation} o{self.right + 1}.{self.right_attribute}"

    def comparison(self) -> Comparison:
        return comparison(
            [Term(self.left, self.left_attribute, 1), Term(self.right, self.right_attribute, -1)], self.relation
        )


def abstract_plan(cities: int, attractions: int) -> list[str]:
    return ["travel", "stay", *["entertainment"] * attractions] * cities + ["travel"]


def links(cities: int, attractions: int, series: int) -> list[Link]:
    stays = range(1, cities * (2 + attractions), 2 + attractions)
    found = []
    for stay in stays:
        arrival, departure, sights = stay - 1, stay + attractions + 1, range(stay + 1, stay + attractions + 1)
        found += [Link(arrival, "to", "==", stay, "loc"), *(Link(stay, "loc", "==", sight, "loc") for sight in sights)]
        found += [Link(arrival, "end", "==", stay, "begin"), Link(departure, "begin", "==", stay, "end")]
        found.append(Link(departure, "from", "==", stay, "loc"))
        if series == 2 and sights:
            found += [Link(stay, "begin", "<=", sights[0], "begin"), Link(stay, "end", ">=", sights[-1], "end")]
            found += [Link(sight, "end", "<=", sight + 1, "begin") for sight in sights[:-1]]
    return found + [Link(one, "loc", "!=", other, "loc") for one, other in combinations(stays, 2)]


def generate(cities: int, attractions: int, offers: int, series: int, seed: int) -> dict[str, Any]:
    """A problem file's content. Both series have the same offers."""
    for flag, value, least, most in (
        ("--cities", cities, 1, LAST_DAY - FIRST_DAY),
        ("--attractions", attractions, 0, _MOST_ATTRACTIONS),
        ("--series", series, 1, 2),
        ("--offers", offers, 1, limits.OFFERS // (max(1, cities) * (2 + max(0, attractions)) + 1)),
    ):
        if not least <= value <= most:
            raise BadInputError(f"{flag}: give a number from {least} to {most:,}, not {value}.")
    services = abstract_plan(cities, attractions)
    # NumPy promises that this generator never changes, so a seed gives the same problem in every release.
    rng = np.random.RandomState(seed % 2**32)
    order = [HOME, *(rng.permutation(cities) + 1).tolist(), HOME]
    nights = rng.randint(1, min(_MOST_NIGHTS, (LAST_DAY - FIRST_DAY) // cities) + 1, cities)
    days = (rng.randint(FIRST_DAY, LAST_DAY - nights.sum() + 1) + np.cumsum([0, *nights])).tolist()
    offer_sets = []
    for position, service in enumerate(services):
        stop = position // (2 + attractions)
        # One offer of each set belongs to a trip that is laid out first, so there is always a solution.
        planted = {"from": order[stop], "to": order[stop + 1], "loc": order[stop + 1], "begin": days[stop]}
        planted["end"] = days[stop + 1] if service == "stay" else days[stop]
        columns, at = _times_and_places(rng, service, stop, cities, offers), rng.randint(offers)
        for name, column in columns.items():
            column[at] = planted[name]
        columns |= _prices_and_scores(rng, service, columns["end"] - columns["begin"])
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        offer_sets.append({"service": service, "offers": [dict(zip(columns, row, strict=True)) for row in rows]})
    last = f"o{len(services)}"
    ends = [f"o1.from == {HOME}", f"{last}.to == {HOME}", f"o1.begin >= {FIRST_DAY}", f"{last}.end <= {LAST_DAY}"]
    return {
        "offer_sets": offer_sets,
        "constraints": ends + list(map(str, links(cities, attractions, series))),
        "quality": dict(_QUALITY),
    }


def _times_and_places(rng: np.random.RandomState, service: str, stop: int, cities: int, count: int) -> dict[str, Any]:
    city, begin = rng.randint(1, cities + 1, count), rng.randint(FIRST_DAY, LAST_DAY + 1, count)
    if service == "stay":
        return {"loc": city, "begin": begin, "end": begin + rng.randint(1, _MOST_NIGHTS + 1, count)}
    end = begin + (rng.random_sample(count) < 0.2)
    if service == "entertainment":
        return {"loc": city, "begin": begin, "end": end}
    home, other = np.full(count, HOME), (city + rng.randint(max(1, cities - 1), size=count)) % cities + 1
    origin, destination = (home, city) if stop == 0 else (city, home) if stop == cities else (city, other)
    return {"from": origin, "to": destination, "begin": begin, "end": end}


def _prices_and_scores(rng: np.random.RandomState, service: str, days: Any) -> dict[str, Any]:
    if service == "travel":
        return {"price": rng.randint(50, 601, len(days))}
    price = rng.randint(40, 251, len(days)) * days if service == "stay" else rng.randint(10, 151, len(days))
    return {"price": price, "score": rng.randint(10, 101, len(days)) / 10}
