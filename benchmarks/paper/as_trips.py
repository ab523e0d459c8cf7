"""The paper's problems on the planner that plans trips: python -m benchmarks.paper.as_trips

Each position of a problem has offers of its own, so it gets a stretch of the calendar to itself. That is exact for
series 1. Series 2 puts a city's attractions in a set order, which no query can ask for.
"""

import time
from statistics import geometric_mean
from typing import Any

import numpy as np
import orjson

from benchmarks.measuring import heading, row
from benchmarks.paper.runs import INSTANCES, SECONDS
from planner_worker.deadline import Deadline
from planner_worker.paper.problem.loading import load_problem
from planner_worker.paper.problem.model import Problem
from planner_worker.paper.problem.space import Space
from planner_worker.paper.problem.tbg import FIRST_DAY, LAST_DAY
from planner_worker.paper.solving import solve
from planner_worker.planning import plan_bundle
from schemas.bundle import Bundle
from schemas.clock import DAY, HOUR, date_of
from schemas.ontology import Accommodations, Attractions, Place, Tickets
from schemas.query import Weights
from schemas.trip import Trip

_DAY_ZERO = 21_000
_STRETCH_DAYS = 50


def bundle_of(problem: Problem) -> Bundle:
    cities = sum(offers.service == "stay" for offers in problem.offer_sets)
    stride = (len(problem.offer_sets) - 1) // cities
    tickets, stays, attractions = [], [], []
    for number, offers in enumerate(problem.offer_sets):
        (position, kind), given = divmod(number, stride), offers.columns
        here, there = ((_DAY_ZERO + stretch * _STRETCH_DAYS) * DAY for stretch in (position, position + 1))
        ids = [f"{number}-{at}" for at in range(offers.size)]
        common: dict[str, Any] = {"id": ids, "amount": given["price"], "currency": "EUR", "price_status": "demo"}
        if kind == 0:
            times = {"begin": here + given["begin"] * DAY + 18 * HOUR, "end": there + given["end"] * DAY + 6 * HOUR}
            table = Tickets.build(offers.size, **common, **times, origin=given["from"], destination=given["to"])
            tickets.append(table.take((given["end"] <= LAST_DAY) | (position < cities)))
            continue
        common |= {"city": given["loc"], "score": given["score"]}
        if kind == 1:
            times = {"begin": there + given["begin"] * DAY + 15 * HOUR, "end": there + given["end"] * DAY + 11 * HOUR}
            stays.append(Accommodations.build(offers.size, **common, **times))
        else:
            always = {"begin": np.full(offers.size, there), "end": there + _STRETCH_DAYS * DAY, "seconds": 60}
            attractions.append(Attractions.build(offers.size, **common, **always, name=ids, type=f"set{kind}"))
    home, *visited = [{"name": f"P{number}", "timezone": "UTC"} for number in range(cities + 1)]
    wishes = [{"type": f"set{kind}"} for kind in range(2, stride)]
    sent = {
        "start": home,
        "depart": {"min": str(date_of(_DAY_ZERO + FIRST_DAY)), "max": str(date_of(_DAY_ZERO + LAST_DAY))},
        "visits": [{"city": city, "nights": {"min": 1, "max": 7}, "attractions": wishes} for city in visited],
        "planner": {"calendar": False, "saving": False, "timeout": SECONDS},
    }
    places = [Place(**place) for place in (home, *visited)]
    return Bundle(
        id="paper",
        trip=Trip(sent=sent, places=places, start=0, end=0, cities=list(range(1, cities + 1))),
        weights=Weights(price=-problem.quality["price"], score=problem.quality["score"]),
        tickets=Tickets.joined(tickets),
        accommodations=Accommodations.joined(stays),
        attractions=Attractions.joined(attractions),
    )


def main() -> None:
    seconds: dict[str, list[float]] = {"trips": [], "exact": [], "scgeo+fn": []}
    for instance in (instance for instance in INSTANCES if instance.series == 1):
        problem = load_problem(orjson.loads(instance.file()))
        solutions = {}
        for name, times in seconds.items():
            began = time.process_time()
            solutions[name] = (
                plan_bundle(bundle_of(problem)).result
                if name == "trips"
                else solve(Space(problem), name, Deadline(SECONDS))
            )
            times.append(time.process_time() - began)
        trip, optimum = solutions["trips"], problem.quality_of(solutions["exact"].choice)
        if trip.status != "optimal" or abs(trip.plans[0].quality - optimum) > 1e-6:
            raise SystemExit(f"{instance.name}: the trip planner does not prove the optimum of {optimum}.")
    heading()
    trips, exact, scgeo = map(geometric_mean, seconds.values())
    row("The trip planner, geometric mean", trips * 1000, "ms")
    row("Against the solver for generated problems", trips / exact, "× as long")
    row("Against SCGEO+FN", scgeo / trips, "× faster")


if __name__ == "__main__":
    main()
