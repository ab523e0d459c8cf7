"""Tours too long to prove: annealing, the second core, and more visits than one word has bits."""

import random
from datetime import date, timedelta
from itertools import count, permutations, product, repeat

import numpy as np
import psutil
import pytest

from planner_worker.deadline import Deadline, cores
from planner_worker.exact.orders import as_costs
from planner_worker.parameters import Parameters
from planner_worker.route.annealing import Annealing, Tours
from planner_worker.route.second_core import annealing_beside
from tests.processes import wait_until
from tests.trips import TRAVELS, bundle_of, result_of, trip


def small_tours(seed, visit=range(9)):
    visit = np.array(visit)
    cost = np.random.default_rng(seed).uniform(0, 6, (visit[-1], len(visit), len(visit))).astype(np.float32)
    return Tours(cost, visit, np.searchsorted(visit, range(visit[-1] + 1)))


def best_tour(tours):
    middle = [np.flatnonzero(tours.visit == one) for one in range(1, tours.visit[-1])]
    every = np.array([(0, *order, len(tours.visit) - 1) for some in product(*middle) for order in permutations(some)])
    return every[tours.cost[np.arange(len(tours.cost)), every[:, :-1], every[:, 1:]].sum(axis=1).argmin()].tolist()


@pytest.mark.parametrize(
    "visit", [range(9), [0, 1, 1, 2, 3, 3, 3, 4, 5, 5, 6], range(4)], ids=["cities", "areas", "two"]
)
@pytest.mark.parametrize("seed", range(3))
def test_annealing_finds_the_best_of_a_small_tour(seed, visit):
    tours = small_tours(seed, visit)
    assert Annealing(tours, seed, Parameters()).run(400, repeat(0))[0] == best_tour(tours)


@pytest.mark.skipif(cores() < 2, reason="this needs a second core")
def test_the_second_core_sends_tours_and_ends_with_the_search():
    tours, before = small_tours(0), set(psutil.Process().children())
    with annealing_beside(tours, 0, 600, Parameters(annealing_runs=10**6)) as found:
        assert wait_until(found, "a tour")[0] == best_tour(tours)
        (beside,) = set(psutil.Process().children()) - before
    assert not beside.is_running()


def test_planning_goes_on_where_no_process_can_be_started(monkeypatch):
    monkeypatch.setattr("sys.executable", "/nowhere/python")
    with annealing_beside(small_tours(0), 0, 600, Parameters()) as found:
        assert found() == []


def line_of_cities(visits, **fields):
    """Each day, a few dear legs from every city. One shuffled order has a cheap leg on each of its days."""
    roll = random.Random(visits)
    order = [0, *roll.sample(range(1, visits + 1), visits), 0]
    rows = []
    for turn, source in product(range(visits + 1), repeat=2):
        day = date(2027, 5, 10) + timedelta(turn)
        prices = {target: roll.randrange(50, 90) for target in [(source + 1) % (visits + 1), *roll.sample(order, 2)]}
        prices |= {order[turn + 1]: 10} if source == order[turn] else {}
        rows += [f",P{source},P{to},{day}T10:00,{day}T12:00,{price},train,0" for to, price in prices.items()]
    home, *places = ({"name": f"P{number}", "timezone": "UTC"} for number in range(visits + 1))
    query = trip(*({"city": place, "nights": 1} for place in places), start=home, stay=False, **fields)
    return bundle_of(query, travels=TRAVELS + "\n".join(rows)), [f"P{number}" for number in order[1:-1]]


@pytest.mark.parametrize("visits", [63, 64, 65, 100])
def test_up_to_a_hundred_visits_are_planned_in_the_best_order(visits):
    bundle, cheapest = line_of_cities(visits, days=visits + 1)
    result = result_of(bundle, Deadline(5000, count().__next__), Parameters(first_annealing_steps=0.01))
    assert (result.status, result.plans[0].cities, result.plans[0].price) == ("optimal", cheapest, 10 * (visits + 1))


def test_a_missing_leg_costs_more_the_further_apart_its_places_are():
    gain = np.full((2, 5, 5), -np.inf, dtype=np.float32)
    gain[0, range(4), range(1, 5)] = -1
    cost = as_costs(gain, missing_leg=3)
    assert (cost[0, 0, 1:].tolist(), cost[1, 0, 1]) == ([0, 6, 9, 12], 3)
