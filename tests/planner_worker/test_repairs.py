"""Conflicts and suggestions."""

import random
import re
from copy import deepcopy
from datetime import date, timedelta
from itertools import combinations, count

import jsonpatch
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jsonpointer import resolve_pointer

from planner_worker.deadline import Deadline
from planner_worker.rules.useful_days import UsefulDays
from tests.conftest import examples
from tests.planner_worker.brute_force import ends, valid_trips
from tests.planner_worker.random_trips import random_trip
from tests.trips import EVENTS, SIGHTS, STAYS, TRAVELS, bundle_of, demo_bundle, plan, result_of, trip

FILES = {
    "travels": TRAVELS
    + "out,Warsaw,Berlin,2027-05-10T08:00,2027-05-10T14:00,30,train,0\non,Berlin,Prague,2027-05-12T08:00,2027-05-12T12:30,20,bus,0\n"
    + "back,Prague,Warsaw,2027-05-14T08:00,2027-05-14T16:00,40,train,0\nfly,Prague,Warsaw,2027-05-14T08:00,2027-05-14T09:00,140,plane,0",
    "stays": STAYS + "b4,Berlin,100,4,8\nb2,Berlin,40,2,7\np3,Prague,60,3,9\np2,Prague,30,2,6",
    "attractions": EVENTS + "gig,Berlin,Gig,concert,2027-05-11T20:00,2027-05-11T22:00,25,7",
}
BERLIN, PRAGUE = {"city": "Berlin", "nights": 2}, {"city": "Prague", "nights": 2}


@pytest.mark.parametrize(
    ("fields", "conflict", "suggestions"),
    [
        ({"budget": 100}, ["/budget"], [("Raise the budget to 230.00 EUR.", 230)]),
        ({"stay": {"stars": {"min": 4}}, "budget": 5000}, ["/stay/stars"], [("Allow 3-star hotels in Prague.", 410)]),
        (
            {"stay": {"stars": {"min": 3}, "score": {"min": 5}}, "budget": 400},
            ["/budget", "/stay/stars"],
            [
                ("Raise the budget to 410.00 EUR.", 410),
                ("Allow 2-star hotels in Berlin.", 290),
                ("Allow 2-star hotels in Prague.", 350),
            ],
        ),
        (
            {"stay": {"stars": {"min": 4}}, "budget": 100},
            ["/budget"],
            [("Allow 3-star hotels in Prague and raise the budget to 410.00 EUR.", 410)],
        ),
        ({"travel": {"types": ["train"]}}, ["/travel/types"], [("Also allow legs to Prague of the type bus.", 230)]),
        ({"travel": {"hours": {"max": 5}}}, ["/travel/hours"], [("Allow legs to Berlin of up to 6 hours.", 330)]),
        (
            {"days": {"max": 4}},
            ["/days", "/visits/0/nights", "/visits/1/nights"],
            [("Allow a trip of up to 5 days.", 230)],
        ),
        ({"visits": [PRAGUE, BERLIN], "order": "fixed"}, ["/order"], [("Visit the cities in any order.", 230)]),
        ({"depart": "2027-05-08"}, ["/depart"], [("Leave as late as 2027-05-10.", 230)]),
        (
            {"visits": [BERLIN, PRAGUE | {"nights": 3}]},
            ["/visits/1/nights"],
            [("Allow as few as 2 nights in Prague.", 230)],
        ),
        (
            {"visits": [BERLIN, PRAGUE, {"city": "Oslo", "nights": 1, "stay": False}]},
            ["/visits/2"],
            [("Leave out Oslo.", 230)],
        ),
        (
            {"visits": [BERLIN | {"attractions": [{"type": "concert", "price": {"max": 10}}]}, PRAGUE]},
            ["/visits/0/attractions/0/price"],
            [("Allow a concert in Berlin that costs up to 25.00 EUR.", 255), ("Leave out one concert in Berlin.", 230)],
        ),
    ],
)
def test_the_conflict_and_the_smallest_changes(fields, conflict, suggestions):
    query = trip(BERLIN, PRAGUE) | fields
    result = plan(query, **FILES)
    assert (result.conflict, result.conflict_is_minimal) == (conflict, True)
    assert [(one.message, one.price) for one in result.suggestions] == suggestions
    for one in result.suggestions:
        assert plan(jsonpatch.apply_patch(query, one.patch), **FILES).plans[0].price == one.price


def legs(*days):
    """Out to Berlin and back, in turn."""
    ends = ("Warsaw,Berlin", "Berlin,Warsaw")
    return TRAVELS + "\n".join(
        f"t{at},{ends[at % 2]},2027-05-{day:02}T08:00,2027-05-{day:02}T14:00,10,train,0" for at, day in enumerate(days)
    )


@pytest.mark.parametrize(
    ("travels", "visit", "fields", "first"),
    [
        (legs(9, 11, 22, 24), {}, {}, "Leave as early as 2027-05-09."),
        (legs(27, 29), {}, {}, "Leave as late as 2027-05-27."),
        (legs(10, 11, 10, 18), {"nights": 7}, {}, "Allow up to 8 nights in Berlin."),
        (legs(10, 22), {}, {}, "Allow up to 12 nights in Berlin."),
        (
            legs(10, 12),
            {},
            {"travel": {"depart": {"min": "2027-05-10T08:15"}}},
            "Allow legs to Berlin that leave from 2027-05-10 08:00.",
        ),
        (
            legs(10, 12),
            {"present": {"min": "2027-05-10", "max": "2027-05-13"}},
            {},
            "Be in Berlin only until 2027-05-12.",
        ),
        (legs(11, 13), {}, {"budget": 5}, "Leave as late as 2027-05-11 and raise the budget to 20.00 EUR."),
        (
            legs(10) + "\nb,Berlin,Warsaw,2027-05-10T15:55,2027-05-10T17:00,10,plane,0",
            {"nights": 0},
            {},
            "Keep only 115 minutes free before a flight.",
        ),
    ],
)
def test_the_smallest_change_comes_first(travels, visit, fields, first):
    assert plan(trip(BERLIN | visit, stay=False) | fields, travels=travels).suggestions[0].message == first


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"budget": 10, "planner": {"algorithm": "smt"}}, "The budget of 10.00 EUR is too small"),
        ({"days": 1}, "the visits need at least 2 nights"),
        ({"visits": [BERLIN | {"present": "2027-05-20"}]}, "being in Berlin on 2027-05-20 does not fit"),
    ],
)
def test_the_message_names_the_cause(fields, words):
    assert words in result_of(demo_bundle(trip(BERLIN) | fields)).message


def test_dates_that_were_never_searched_are_said_to_be_untried():
    query = trip({"city": "Berlin", "nights": 5}, days={"max": 3}, budget=9000)
    result = result_of(demo_bundle(query))
    assert (result.conflict, result.suggestions) == (["/days", "/visits/0/nights"], [])
    assert [one.message.split(".")[0] for one in result.untried] == [
        "Allow a trip of up to 6 days",
        "Allow as few as 2 nights in Berlin",
    ]
    assert all(
        result_of(demo_bundle(jsonpatch.apply_patch(query, one.patch))).outcome == "plan" for one in result.untried
    )


def test_a_conflict_cut_short_does_not_claim_to_be_minimal():
    bundle = bundle_of(trip(BERLIN, PRAGUE, stay={"stars": {"min": 5}, "score": {"min": 5}}, budget=5000), **FILES)
    results = [result_of(bundle, Deadline(ticks, count().__next__)) for ticks in (30, 60, 100, 200, 400, 800, 5000)]
    conflicts = {(tuple(one.conflict), one.conflict_is_minimal) for one in results if one.reason == "infeasible"}
    assert {conflict for conflict, minimal in conflicts if minimal} == {("/stay/stars",)}
    assert all("/stay/stars" in conflict for conflict, _ in conflicts if conflict)
    assert len(conflicts) > 1


FILTERS, CHANGES = ("travel", "last_travel", "first_travel", "stay"), ("keep", "avoid", "booked")


def only(query, pointers):
    """The query with no limit or wish but these, and the wishes that they belong to."""
    query = deepcopy(query)

    def prune(holder, at, names, lifted=None):
        for name in [name for name in names if name in holder and f"{at}/{name}" not in pointers]:
            holder.update({name: lifted}) if lifted is not None else holder.pop(name)

    prune(query, "", ["budget", "days", "return_by", "order"])
    prune(query, "", ["visit_count"], {"min": 0})
    for part in query.keys() & CHANGES:
        query[part] = [one for at, one in enumerate(query[part]) if f"/{part}/{at}" in pointers]
    defaults = {"travel": 60, "plane": 120, "attraction": 30, "hotel_wait": -1}
    prune(query["gaps"], "/gaps", [name for name, least in defaults.items() if query["gaps"].get(name, -1) > least])
    for at, holder in [("", query), *((f"/visits/{index}", visit) for index, visit in enumerate(query["visits"]))]:
        for part in FILTERS:
            if own := holder.get(part):
                prune(own, f"{at}/{part}", own.keys() - {"types", "weekdays"}, {})
                prune(own, f"{at}/{part}", ["weekdays"], ["mon", "tue", "wed", "thu", "fri", "sat", "sun"])
                prune(own, f"{at}/{part}", ["types"], ["train", "plane", "hotel", "hostel"])
        if at:
            prune(holder, at, ["present"])
            wishes = {f"{at}/attractions/{index}": wish for index, wish in enumerate(holder["attractions"])}
            for path, wish in wishes.items():
                prune(wish, path, wish.keys() - {"type"})
            holder["attractions"] = [
                wish for path, wish in wishes.items() if any(one.startswith(path) for one in pointers)
            ]
    return query


def impossible_trip(roll, most_visits=3):
    """One that has a plan once its limits and wishes are gone."""
    while True:
        query, files = random_trip(roll)
        query |= {"budget": roll.randrange(50, 400)} if roll.random() < 0.4 else {}
        if (
            len(query["visits"]) <= most_visits
            and not valid_trips(query, files)
            and valid_trips(only(query, []), files)
        ):
            return query | {"planner": {"timeout": 600}}, files


@examples(20)
@given(st.integers(0, 2**32).map(random.Random))
def test_conflicts_are_minimal_and_suggestions_work_by_brute_force(roll):
    query, files = impossible_trip(roll)
    result = plan(query, **files)
    assert (result.conflict_is_minimal, 1 <= len(result.suggestions) <= 3) == (True, True)
    assert all(resolve_pointer(query, pointer) is not None for pointer in result.conflict)
    limits = [pointer for pointer in result.conflict if pointer != "/depart" and not pointer.endswith("/nights")]
    assert not valid_trips(only(query, limits), files)
    # A conflict of dates alone is minimal on the calendar, where the offers may still be lacking.
    if limits == result.conflict and UsefulDays(bundle_of(query, **files).trip, {}).exist:
        for pointer in limits:
            wish = [pointer.rsplit("/", 1)[0]] * (pointer.count("/") == 5)
            assert valid_trips(only(query, [*wish, *(one for one in limits if one != pointer)]), files), pointer
    for one in result.suggestions:
        changed = plan(jsonpatch.apply_patch(query, one.patch), **files)
        assert changed.plans[0].price == one.price
        if one.patch[0]["path"] == "/budget" and len(one.patch) == 1:
            assert float(one.price) == min(
                trip.price for trip in valid_trips(query | {"budget": 1e9, "prefer_direct": False}, files)
            )


def limits_of(query):
    """The pointers to all that `only` can take away."""
    found = [f"/{name}" for name in ("budget", "days", "return_by", "order", "visit_count") if name in query]
    found += [f"/{part}/{at}" for part in CHANGES for at in range(len(query.get(part, ())))]
    found += [f"/gaps/{name}" for name in query["gaps"]]
    for at, holder in [("", query), *((f"/visits/{index}", visit) for index, visit in enumerate(query["visits"]))]:
        found += [f"{at}/{part}/{name}" for part in FILTERS for name in holder.get(part) or ()]
        found += [f"{at}/present"] * ("present" in holder)
        for index, wish in enumerate(holder.get("attractions", ())):
            found += [f"{at}/attractions/{index}", *(f"{at}/attractions/{index}/{name}" for name in wish)]
    return found


def one_step_back(before, after):
    """The values that go a little less far than a changed one."""
    if isinstance(before, dict) or isinstance(after, dict):
        before, after = (dict(zip(("min", "max"), ends(one), strict=True)) for one in (before, after))
        nearer = [(end, value) for end in after for value in one_step_back(before[end], after[end])]
        return [{name: one for name, one in (after | {end: value}).items() if one is not None} for end, value in nearer]
    if before == after or None in (before, after) or isinstance(after, bool | list):
        return []
    if isinstance(after, str):
        step = timedelta(1 if after < before else -1)
        return [str(date.fromisoformat(after) + step)] if re.fullmatch(r"[\d-]{10}", after) else []
    return [round(after + (1 if after < before else -1) * (1 if isinstance(after, int) else 0.01), 2)]


@examples(25)
@given(st.integers(0, 2**32).map(random.Random))
def test_suggestions_make_the_fewest_and_the_smallest_changes_by_brute_force(roll):
    query, files = impossible_trip(roll, most_visits=2)
    # Tighter limits, so that many trips need several changes.
    query |= (
        {"budget": roll.randrange(60, 200), "stay": {"score": {"min": 7}}}
        if roll.random() < 0.6 and "stay" not in query
        else {}
    )
    query |= {"travel": {"price": {"min": 35, "max": 60}}} if roll.random() < 0.3 else {}
    suggestions, limits = plan(query, **files).suggestions, limits_of(query)
    # A booking is given up only where no number of other changes will do.
    fewer = list(combinations([one for one in limits if "/booked" not in one], len(suggestions[0].patch) - 1))
    for dropped in roll.sample(fewer, min(len(fewer), 100)):
        kept = [one for one in limits if one not in dropped and one.rsplit("/", 1)[0] not in dropped]
        assert not valid_trips(only(query, kept), files), dropped
    for one in suggestions:
        for at, step in enumerate(one.patch):
            before = resolve_pointer(query, step["path"], None)
            for value in one_step_back(before, step["value"]) if step["op"] == "replace" else ():
                smaller = [*one.patch[:at], step | {"value": value}, *one.patch[at + 1 :]]
                assert not valid_trips(jsonpatch.apply_patch(query, smaller), files), smaller


@pytest.mark.parametrize(
    ("travels", "visit", "fields", "conflict", "first"),
    [
        (
            legs(10, 30),
            {"nights": {"min": 2, "max": 28}},
            {"return_by": "2027-05-14"},
            ["/return_by"],
            "Return by 2027-05-30.",
        ),
        (
            legs(10) + "\nb,Berlin,Warsaw,2027-06-14T08:00,2027-06-14T10:00,10,train,0",
            {},
            {},
            ["/visits/0/nights"],
            "Allow up to 35 nights in Berlin.",
        ),
        (
            legs(10) + "\nb,Berlin,Warsaw,2027-05-10T14:45,2027-05-10T20:00,10,train,0",
            {"nights": 0},
            {"gaps": {"travel": 90}},
            ["/gaps/travel"],
            "Keep only 45 minutes free before a departure.",
        ),
        (legs(1, 3), {}, {"depart": "2027-05-25"}, ["/depart"], "Leave as early as 2027-05-01."),
        (
            legs(10, 14),
            {"nights": {"min": 1, "max": 9}, "present": {"min": "2027-05-09", "max": "2027-05-15"}},
            {"depart": {"min": "2027-05-07", "max": "2027-05-10"}},
            ["/visits/0/present"],
            "Be in Berlin only from 2027-05-10 until 2027-05-14.",
        ),
        (
            legs(10) + "\nb,Berlin,Warsaw,2027-05-10T15:29,2027-05-10T20:00,10,train,0",
            {"nights": 0},
            {"gaps": {"travel": 90}},
            ["/gaps/travel"],
            "Keep only 89 minutes free before a departure.",
        ),
        (
            legs(10) + "\nb,Berlin,Warsaw,2027-05-12T08:00,2027-05-12T10:00,10,train,0",
            {},
            {"travel": {"hours": {"min": 3, "max": 4}}},
            ["/travel/hours"],
            "Allow legs of as few as 2 hours and up to 6 hours.",
        ),
    ],
)
def test_the_field_at_fault_is_blamed_and_changed_least(travels, visit, fields, conflict, first):
    result = plan(trip(BERLIN | visit, stay=False) | fields, travels=travels)
    assert (result.conflict, result.suggestions[0].message) == (conflict, first)


def test_two_changes_are_preferred_to_three():
    travels = (
        legs(10, 12)
        + "\nslow,Warsaw,Berlin,2027-05-17T08:00,2027-05-17T15:00,10,train,1\nb,Berlin,Warsaw,2027-05-19T08:00,2027-05-19T14:00,10,train,0"
    )
    stays = "id,city,begin,end,price,stars,score\ninn,Berlin,2027-05-10,2027-05-12,320,3,7\nlinden,Berlin,2027-05-17,2027-05-19,180,4,9"
    limits = {
        "budget": 300,
        "travel": {"hours": {"max": 6}, "breaks": 0},
        "stay": {"stars": {"min": 4}, "score": {"min": 8}},
    }
    result = plan(
        trip(BERLIN, depart={"min": "2027-05-10", "max": "2027-05-17"}, **limits), travels=travels, stays=stays
    )
    assert (len(result.suggestions[0].patch), result.suggestions[0].price) == (2, 200)


def test_a_sight_is_not_given_up_for_dates_that_lie_far_off():
    query = trip(BERLIN | {"attractions": [{}]}, depart="2027-01-20", stay=False)
    result = plan(query, travels=legs(10, 12), attractions=SIGHTS + "art,Berlin,Art,museum,10:00-18:00,2,5,8")
    assert [(one.message, one.price) for one in result.suggestions] == [("Leave as late as 2027-05-10.", 25)]
