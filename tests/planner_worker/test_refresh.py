"""Refreshing a plan from offer files."""

import copy
from datetime import datetime
from decimal import Decimal

import jsonpatch
import pytest
from hypothesis import given

from schemas.errors import BadInputError
from schemas.refresh import planned_in, refresh_query
from tests.conftest import examples
from tests.planner_worker.brute_force import BruteForce
from tests.planner_worker.test_against_brute_force import possible_trip, rolls, without_long_repairs
from tests.trips import EVENTS, SIGHTS, TRAVELS, bundle_of, ids, plan, result_of, trip

QUERY = trip({"city": "Berlin", "nights": {"min": 2, "max": 3}, "attractions": [{"type": "museum"}]})
OFFERS = {
    "travels": TRAVELS
    + "out,Warsaw,Berlin,2027-05-10T08:00,2027-05-10T14:00,30,train,1\n"
    + "home,Berlin,Warsaw,2027-05-12T16:00,2027-05-12T22:00,30,train,0\n"
    + "dear,Berlin,Warsaw,2027-05-12T18:00,2027-05-12T23:00,500,train,0\n"
    + "late,Berlin,Warsaw,2027-05-13T16:00,2027-05-13T22:00,20,train,0\n",
    "stays": "id,name,city,price_per_night\ninn,Inn,Berlin,50\nritz,Ritz,Berlin,70\n",
    "attractions": SIGHTS
    + "art,Berlin,Art,museum,Mo-Su 10:00-18:00,2,10,8\nmap,Berlin,Map,museum,10:00-18:00,2,12,8\n",
}
FARE = OFFERS | {"fares": "id,legs,price\nboth,out home,41\n"}


def edited(offers, *changes):
    """Each change is a text and what takes its place, or the id of a row to remove."""
    for change in changes:
        if isinstance(change, str):
            offers = {
                stem: "".join(row for row in text.splitlines(True) if not row.startswith(f"{change},"))
                for stem, text in offers.items()
            }
        else:
            assert any(change[0] in text for text in offers.values())
            offers = {stem: text.replace(*change) for stem, text in offers.items()}
    return offers


def refreshed(*changes, query=QUERY, offers=OFFERS, now=None):
    return plan(refresh_query(query | (now or {}), plan(query, **offers)), **edited(offers, *changes))


def changes_in(result):
    return [(one.change, one.item.offer_id, one.old_price, one.new_price) for one in result.changes]


def test_with_nothing_changed_the_plan_is_the_same_and_can_be_refreshed_again():
    first = plan(QUERY, **OFFERS)
    second = plan(refresh_query(QUERY, first), **OFFERS)
    third = plan(refresh_query(QUERY, second), **OFFERS)
    assert b"changes" not in first.encode()
    for again in (second, third):
        assert (again.changes, again.complete, again.earlier_price) == ([], True, 170)
        assert (again.plans[0].items, again.plans[0].quality, again.bound) == (first.plans[0].items, -170, -170)


def test_what_is_on_sale_is_kept_at_its_new_price_whatever_has_appeared_and_whatever_its_id():
    direct = "\nfast,Warsaw,Berlin,2027-05-10T09:00,2027-05-10T11:00,1,train,0\nhome,"
    result = refreshed(("inn,Inn,Berlin,50", "x9,Inn,Berlin,90"), (",2,10,8", ",2,7,8"), ("\nhome,", direct))
    assert ids(result) == "out x9 art home"
    assert changes_in(result) == [("dearer", "x9", 100, 180), ("cheaper", "art", 10, 7)]
    assert (result.plans[0].quality, result.bound, result.warnings) == (-247, -247, [])


def test_a_gone_leg_changes_nothing_else_however_dear_that_is():
    assert changes_in(refreshed("home")) == [("gone", "home", 30, None), ("new", "dear", None, 500)]
    assert ids(refreshed("home", (",500,", ",90000000,"))) == "out inn art dear"


def test_an_item_that_no_longer_fits_is_not_called_gone():
    result = refreshed("home", "dear")
    assert changes_in(result) == [
        ("dropped", "inn", 100, 100),
        ("new", "inn", None, 150),
        ("gone", "home", 30, None),
        ("new", "late", None, 20),
    ]


def test_a_sight_keeps_its_time_where_it_can():
    before = plan(QUERY, **OFFERS).plans[0].items[2]
    assert refreshed(("Mo-Su 10:00", "Mo-Su 09:00")).plans[0].items[2].begin == before.begin
    (moved,) = refreshed(("Mo-Su 10:00", "Mo-Su 13:00")).changes
    assert (moved.change, moved.old_begin, moved.item.begin.hour) == ("moved", before.begin, 13)


def test_an_event_at_another_time_is_another_offer():
    offers = OFFERS | {"attractions": EVENTS + "art,Berlin,Art,museum,2027-05-11T10:00,2027-05-11T12:00,10,8\n"}
    assert [one.change for one in refreshed(("11T10:00", "11T11:00"), offers=offers).changes] == ["gone", "new"]


def test_hotels_without_names_are_told_apart():
    offers = OFFERS | {"stays": "id,city,price_per_night,stars\ninn,Berlin,50,2\nritz,Berlin,70,5\n"}
    assert changes_in(refreshed((",50,2", ",90,2"), offers=offers)) == [("dearer", "inn", 100, 180)]
    assert changes_in(refreshed("inn", offers=offers)) == [("gone", "inn", 100, None), ("new", "ritz", None, 140)]


def test_the_legs_of_a_fare_are_kept_with_it_or_without():
    half = Decimal("20.5")
    assert changes_in(refreshed((",41", ",44"), offers=FARE)) == [("dearer", leg, half, 22) for leg in ("out", "home")]
    alone = refreshed("both", offers=FARE)
    assert (changes_in(alone), alone.plans[0].fares) == ([("dearer", leg, half, 30) for leg in ("out", "home")], [])


def test_over_the_budget_each_suggestion_gives_the_price_that_it_names():
    query, offers = QUERY | {"budget": 220}, edited(OFFERS, ("Inn,Berlin,50", "Inn,Berlin,90"))
    sent = refresh_query(query, earlier := plan(query, **OFFERS))
    result = plan(sent, **offers)
    assert (result.reason, result.conflict) == ("infeasible", ["/budget"])
    assert result.message == "The budget of 220.00 EUR no longer holds: the plan now costs 250.00 EUR."
    assert changes_in(result) == [("dearer", "inn", 100, 180)]
    assert [one.price for one in result.suggestions] == [250, 210]
    for one in result.suggestions:
        for patched in (
            jsonpatch.apply_patch(sent, one.patch),
            refresh_query(jsonpatch.apply_patch(query, one.patch), earlier),
        ):
            assert plan(patched, **offers).plans[0].price == one.price


def test_a_replacement_stays_within_the_budget_and_says_what_that_cost():
    result = refreshed("home", now={"budget": 300})
    assert ids(result) == "out inn art late"
    assert result.warnings == [
        "To stay within the budget, 1 more item had to change. A budget of 640.00 EUR would avoid that."
    ]


def test_without_any_trip_the_changes_are_still_listed():
    result = refreshed("art", "map", (",41", ",44"), offers=FARE)
    assert (result.reason, result.conflict) == ("infeasible", ["/visits/0/attractions/0"])
    assert [(one.change, one.new_price) for one in result.changes] == [("dearer", 22), ("gone", None), ("dearer", 22)]


def test_an_item_that_was_booked_since_is_not_gone():
    booked = {"kind": "travel", "from": "Warsaw", "to": "Berlin", "begin": "2027-05-10T08:00", "price": 30}
    result = refreshed("out", now={"booked": [booked | {"end": "2027-05-10T14:00"}]})
    assert (ids(result), result.changes) == ("booked-1 inn art home", [])


def test_max_offers_cuts_nothing_that_is_kept():
    result = refreshed(
        (",30,train,0", ",600,train,0"), ("Inn,Berlin,50", "Inn,Berlin,90"), now={"planner": {"max_offers": 1}}
    )
    assert ids(result) == "out inn art home"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"adults": 2}, '"adults" is "1", not "2"'),
        ({"currency": "USD"}, '"currency"'),
        ({"depart": "2027-06-10"}, "it begins on 2027-05-10"),
        ({"start": "Prague"}, "it does not start in Prague"),
        ({"end": None}, 'does not fit "start" and "end"'),
        ({"visits": [{"city": "Prague", "nights": 2}]}, "it does not visit Prague"),
        ({"visits": QUERY["visits"] * 2}, "it makes 1 visit"),
    ],
)
def test_a_plan_of_another_query_is_refused(change, words):
    with pytest.raises(BadInputError, match=f"made for another query.*{words}"):
        refreshed(now=change)


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("/outcome", "no_plan", "no plan to refresh"),
        ("/outcome", None, "not a result"),
        ("/schema", 9, "Upgrade"),
        ("/plans/0/items/1/price", "dear", "/plans/0/items/1/price"),
        ("/plans/0/items/1/price", "-1", "out of range"),
        ("/plans/0/items/1/city", "Rome", "not on the route"),
        ("/plans/0/items/0/begin", "2027-05-11T08:00Z", "times cannot be right"),
        ("/plans/0/items", [], "do not fit the route"),
        ("/plans/0/fares/0/items", [0, 9], "/fares"),
    ],
)
def test_a_damaged_result_is_refused(path, value, words):
    result = plan(QUERY, **FARE).model_dump(mode="json")
    with pytest.raises(BadInputError, match=words):
        refresh_query(
            QUERY, planned_in(jsonpatch.apply_patch(result, [{"op": "replace", "path": path, "value": value}]))
        )


def test_the_new_query_has_no_id_and_no_expiry():
    sent = refresh_query(QUERY | {"id": "a", "expires_at": "2020-01-01T00:00Z"}, plan(QUERY, **OFFERS))
    assert sent.keys() == QUERY.keys() | {"refresh"}


KEPT = 1e6


class KeepingBruteForce(BruteForce):
    def __init__(self, query, files, earlier):
        super().__init__(query | {"optimize": query["optimize"] | {"kept": KEPT}}, files)
        self.earlier = [item.model_dump() for item in earlier if not item.booked]

    def is_earlier(self, offer):
        def is_same(item):
            if any(item.get(name) != offer.get(name) for name in ("kind", "provider", "name", "type", "city")):
                return False
            if offer["kind"] == "attraction" and "opening_hours" in offer:
                opens, closes = (int(clock[:2]) for clock in offer["opening_hours"].split("-"))
                return closes - opens > offer["hours"] or item["begin"] == offer["begin"]
            if offer["kind"] == "stay":
                return (item["begin"].date(), item["nights"]) == (offer["begin"].date(), self.nights)
            end = offer["end"] if isinstance(offer["end"], datetime) else datetime.fromisoformat(offer["end"])
            same_ends = (item.get("from"), item.get("to")) == (offer.get("from"), offer.get("to"))
            return same_ends and (item["begin"], item["end"]) == (offer["begin"], end)

        return "kind" in offer and any(map(is_same, self.earlier))

    def stays(self, *arguments):
        self.nights = arguments[-1]
        return super().stays(*arguments)

    def taking(self, offer, seen=(), **more):
        return super().taking(offer, seen, kept=self.is_earlier(offer), **more)

    def legs(self, here, there, wanted, direct):
        allowed = super().legs(here, there, wanted, direct)
        others = super().legs(here, there, wanted, False)
        return allowed + [leg for leg in others if self.is_earlier(leg) and leg not in allowed]


def changed_market(roll, files, items):
    """Prices move, and at least one of the plan's offers goes, with the fares that need it."""
    gone = {item.offer_id for item in items if roll.random() < 0.2} | {roll.choice(items).offer_id}
    files = {
        stem: [row for row in rows if gone.isdisjoint([row["id"], *row.get("legs", "").split()])]
        for stem, rows in copy.deepcopy(files).items()
    }
    in_fares = {leg for fare in files.get("fares", ()) for leg in fare["legs"].split()}
    files["travels"] = [row for row in files["travels"] if "price" in row or row["id"] in in_fares]
    for row in (row for rows in files.values() for row in rows):
        row |= {
            column: round(row[column] * roll.uniform(0.5, 2)) for column in row.keys() & {"price", "price_per_night"}
        }
    return files


@examples(25)
@given(rolls)
def test_a_refresh_keeps_the_most_and_is_then_the_best(roll):
    query, files = possible_trip(roll)
    for row in files["travels"] + files["stays"]:
        row["name"] = row["id"]
    query["planner"] = {"timeout": 600, "calendar": False, "saving": False}
    earlier = plan(query, **files)
    if not (items := earlier.plans[0].items):
        return
    files = changed_market(roll, files, items)
    query |= {"budget": float(earlier.plans[0].price) * roll.uniform(1, 2)} if roll.random() < 0.3 else {}
    every = KeepingBruteForce(query, files, items).trips
    trips = (query.get("prefer_direct", True) and every(direct=True)) or every(direct=False)
    bundle = bundle_of(refresh_query(query, earlier), **files)
    if not trips:
        assert without_long_repairs(bundle).reason == "infeasible"
    elif (result := result_of(bundle)).outcome == "no_plan":
        assert (result.conflict, {one.change for one in result.changes} & {"gone", "dropped"}) == (["/budget"], set())
    else:
        kept = sum(not item.booked for item in items) - sum(one.change in ("gone", "dropped") for one in result.changes)
        assert (result.status, result.bound) == ("optimal", result.plans[0].quality)
        assert result.plans[0].quality + KEPT * kept == pytest.approx(max(trips).quality, abs=1e-5)
