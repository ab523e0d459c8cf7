"""Fares out and home, and a choice of places: python -m benchmarks.fares"""

import json
import random
from datetime import date, timedelta
from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.measuring import heading, row
from benchmarks.planning import proving_seconds
from benchmarks.trips import case_bundle
from schemas.bundle import Bundle

FIRST = date(2027, 3, 1)


def place(name: str) -> dict[str, str]:
    return {"name": name, "timezone": "UTC"}


def bundle_of(query: dict[str, Any], **files: list[dict[str, Any]]) -> Bundle:
    with TemporaryDirectory() as scratch:
        for stem, content in {"query": query | {"planner": {"timeout": 60}}, **files}.items():
            Path(scratch, f"{stem}.json").write_text(json.dumps(content))
        return case_bundle(Path(scratch))


def flight(roll: random.Random, here: str, there: str, day: int, hour: int) -> dict[str, Any]:
    times = {"begin": f"{FIRST + timedelta(day)}T{hour:02}:00", "end": f"{FIRST + timedelta(day)}T{hour + 2:02}:00"}
    price = roll.randrange(40, 400)
    return {"id": f"{here}-{there}-{day}-{hour}", "from": here, "to": there, "type": "plane", "price": price} | times


def five_cities(fares: int) -> Bundle:
    """Each fare has a discount of its own, which is the hard case."""
    roll, cities = random.Random(5), [f"P{number}" for number in range(5)]
    routes = permutations(["H", *cities], 2)
    legs = [flight(roll, *route, day, hour) for route in routes for day in range(28) for hour in (7, 12, 18)]
    stays = [{"city": city, "price_per_night": roll.randrange(50, 150), "stars": 3} for city in cities * 5]
    outs = [leg for leg in legs if leg["from"] == "H" and leg["begin"] < str(FIRST + timedelta(7))]
    homes = [leg for leg in legs if leg["to"] == "H" and leg["begin"] > str(FIRST + timedelta(10))]
    pairs = roll.sample([(out, home) for out in outs for home in homes if out["to"] != home["from"]], fares)
    sold = [
        {"id": f"f{number}", "legs": f"{out['id']} {home['id']}"}
        | {"price": round(roll.uniform(0.55, 1) * (out["price"] + home["price"]))}
        for number, (out, home) in enumerate(pairs)
    ]
    query = {
        "start": place("H"),
        "depart": {"min": str(FIRST), "max": str(FIRST + timedelta(6))},
        "visits": [{"city": place(city), "nights": {"min": 2, "max": 4}} for city in cities],
    }
    return bundle_of(query, travels=legs, stays=stays, **{"fares": sold} if sold else {})


def areas(count: int, airports: int) -> Bundle:
    """One night in one airport of each."""
    roll, names = random.Random(count), [[f"A{area}-{one}" for one in range(airports)] for area in range(count + 1)]
    routes = [(here, there) for one, other in permutations(names, 2) for here in one for there in other]
    legs = [flight(roll, *route, day, 10) for route in routes for day in range(count + 1) if roll.random() < 0.5]
    home, *visited = ({"one_of": list(map(place, area))} for area in names)
    query = {"start": home["one_of"][0], "end": home, "depart": str(FIRST), "stay": False, "optimize": "cheapest"}
    return bundle_of(query | {"visits": [{"city": area, "nights": 1} for area in visited]}, travels=legs)


def main() -> None:
    heading()
    row("5 cities without fares, proved", seconds := proving_seconds(five_cities(0)), "s")
    row("With 2,000 fares out and home, against that", proving_seconds(five_cities(2000)) / seconds, "×", most=3)
    row("13 areas of 6 airports, proved", proving_seconds(areas(13, 6)), "s", most=10)


if __name__ == "__main__":
    main()
