"""The checker must refuse a plan that breaks any one rule."""

from datetime import timedelta
from decimal import Decimal

import pytest

from planner_worker.answer import WrongBoundError
from planner_worker.checker.items import BrokenRuleError
from planner_worker.checker.plan import check_plan
from planner_worker.exact.planner import ExactPlanner
from planner_worker.route.bounds import Lagrangian
from planner_worker.solver import allowing_breaks
from tests.planner_worker.test_rules import BERLIN, CHANGING, THERE_AND_BACK
from tests.trips import EVENTS, STAYS, bundle_of, ids, result_of, trip

VISIT = BERLIN | {"attractions": [{"type": "museum"}, {"type": "museum"}]}
EVENT_ROWS = "art,Berlin,Art,museum,2027-05-10T15:00,2027-05-10T17:00,9,8\ntoys,Berlin,Toys,museum,2027-05-10T18:00,2027-05-10T19:00,9,8"


@pytest.fixture(scope="module")
def planned():
    files = {
        "travels": THERE_AND_BACK + CHANGING,
        "stays": STAYS + "inn,Berlin,50,2,9\n",
        "attractions": EVENTS + EVENT_ROWS,
    }
    bundle = bundle_of(trip(VISIT, prefer_direct=False), **files)
    result = result_of(bundle)
    assert ids(result) == "changing inn art toys back"
    return bundle, result.plans[0]


@pytest.mark.parametrize(
    ("fields", "rule"),
    [
        ({"travel": {"types": ["train"]}}, "rule 1: the leg changing passes"),
        ({"travel": {"depart": {"min": "2027-05-10T06:01"}}}, "rule 1: the leg changing passes"),
        ({"last_travel": {"hours": {"max": 5}}}, "rule 1: the leg back passes"),
        ({"stay": {"stars": {"min": 3}}}, "rule 1: the stay inn passes"),
        ({"visits": [BERLIN | {"attractions": [{"price": {"max": 8}}, {}]}]}, "rule 1: the attraction art passes"),
        ({"depart": "2027-05-11"}, "rule 2: the first day"),
        ({"days": 4}, "rule 2: the length"),
        ({"return_by": "2027-05-11"}, "rule 2: the last day"),
        ({"visits": [VISIT | {"nights": 3}]}, "rule 3: the nights"),
        ({"visits": [VISIT | {"present": "2027-05-13"}]}, "rule 3: being present"),
        ({"stay": False}, "rule 4: one stay"),
        ({"gaps": {"hotel_wait": 299}}, "rule 4: the wait"),
        ({"gaps": {"travel": 121}}, "rule 5: the gap before art"),
        ({"gaps": {"attraction": 61}}, "rule 5: the gap before toys"),
        ({"visits": [BERLIN | {"attractions": [{}]}]}, "rule 5: one attraction per wish"),
        ({"budget": 152.99}, "rule 7"),
    ],
)
def test_a_plan_for_a_stricter_query_is_refused(planned, fields, rule):
    bundle, plan = planned
    stricter = bundle.model_copy(update={"trip": bundle.trip.asking(bundle.trip.sent | fields)})
    with pytest.raises(BrokenRuleError, match=rule):
        check_plan(stricter, plan, bundle.weights, direct_only=False)


def changed(items, index, **fields):
    return [item.model_copy(update=fields) if at == index else item for at, item in enumerate(items)]


@pytest.mark.parametrize(
    ("tamper", "rule"),
    [
        (lambda items: {"items": items[:-1]}, "one leg leads to each visit"),
        (lambda items: {"items": changed(items, 0, price=Decimal(1))}, "is an offer"),
        (lambda items: {"items": changed(items, 1, price=Decimal(1))}, "is an offer"),
        (lambda items: {"items": changed(items, 1, end=items[1].end + timedelta(days=1))}, "rule 4: the dates"),
        (lambda items: {"items": changed(items, 2, begin=items[2].begin + timedelta(minutes=5))}, "is an offer"),
        (lambda items: {"items": changed(items, 3, name="ART")}, "no name occurs twice"),
        (lambda _: {"price": Decimal(1)}, "the sum of the items"),
        (lambda _: {"quality": 0}, "the weighted sum"),
        (lambda _: {"visits": []}, "each visit is made once"),
    ],
)
def test_a_tampered_plan_is_refused(planned, tamper, rule):
    bundle, plan = planned
    with pytest.raises(BrokenRuleError, match=rule):
        check_plan(bundle, plan.model_copy(update=tamper(plan.items)), bundle.weights, direct_only=False)


def test_a_planner_that_breaks_a_rule_publishes_nothing(planned, monkeypatch):
    bundle, _ = planned
    honest = ExactPlanner.plan
    monkeypatch.setattr(ExactPlanner, "plan", lambda self, task: honest(self, allowing_breaks(task)))
    with pytest.raises(BrokenRuleError, match="rule 6"):
        result_of(bundle.model_copy(update={"trip": bundle.trip.asking(trip(VISIT))}))


def test_a_bound_that_a_plan_beats_is_an_error(planned, monkeypatch):
    honest = Lagrangian.__init__

    def too_low(self, *given):
        honest(self, *given)
        self.total -= 1

    monkeypatch.setattr(Lagrangian, "__init__", too_low)
    with pytest.raises(WrongBoundError):
        result_of(planned[0])
