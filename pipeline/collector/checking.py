"""Notes in a bundle which offers are the items of the plan that is refreshed, and which items are gone."""

from collections.abc import Callable, Sequence

import numpy as np

from pipeline.collector.earlier import NOWHERE, SERVICES, EarlierItem
from pipeline.collector.tables import booking_text
from planner_worker.rules.calendar import usual_stay_times
from planner_worker.rules.fares import FareLegs
from planner_worker.rules.prices import prices_of
from schemas.arrays import Ints
from schemas.bundle import Bundle, Checked
from schemas.clock import day_of
from schemas.ontology import Accommodations, Fares, Offers, Place, Tickets
from schemas.result import FareInPlan

IsAnswered = Callable[[Sequence[EarlierItem]], bool]
"""Whether the search for one item, or for the legs of one fare, had a whole answer."""


def _rows_by_item(items: Sequence[EarlierItem], offers: Offers, places: list[Place]) -> list[Ints]:
    """Offers with other names are set aside first, as a table may have a million."""
    names = {one.item.name for one in items}
    rows = np.flatnonzero(offers.name.where(names.__contains__))
    named = offers.take(rows)
    return [rows[one.rows_in(named, places)] for one in items]


class Checking:
    """`draft` has the offers that the bundle left out for better ones. Those that are earlier items are put back."""

    def __init__(self, bundle: Bundle, draft: Bundle, items: list[EarlierItem], is_answered: IsAnswered) -> None:
        self._bundle, self._draft, self._items, self._is_answered = bundle, draft, items, is_answered
        self._currency, self._places = bundle.trip.query.currency, bundle.trip.places
        self._tables = {kind: [bundle.offers_of(kind)] for kind in SERVICES} | {"fare": [bundle.fares]}
        self._fare_legs = FareLegs(bundle, each_apart=True) if len(bundle.fares) else None

    def bundle(self) -> Bundle:
        plan = self._bundle.trip.query.refresh
        assert plan
        checked = {number: Checked(state="booked") for number, one in enumerate(self._items) if one.is_booked}
        for number, one in enumerate(self._items):
            if NOWHERE in (one.origin, one.destination):
                checked.setdefault(number, Checked(state="unchecked"))
        found = self._on_sale([number for number in range(len(self._items)) if number not in checked])
        for fare in (fare for fare in plan.fares if checked.keys().isdisjoint(fare.items)):
            checked |= self._fare(fare, found)
        for number in (number for number in found if number not in checked):
            if found[number]:
                checked[number] = Checked(state="on_sale", rows=found[number])
            elif self._is_answered([one := self._items[number]]):
                checked[number] = Checked(state="gone")
            else:
                checked[number] = Checked(
                    state="unchecked", rows=self._add(one.item.kind, one.as_offer(self._currency))
                )
        tables = [type(parts[0]).joined(parts) for parts in self._tables.values()]
        return self._bundle.model_copy(
            update=dict(zip(("tickets", "accommodations", "attractions", "fares"), tables, strict=True))
            | {"checked": [checked[number] for number in sorted(checked)], "schema_version": 2}
        )

    def _add(self, kind: str, offers: Offers) -> list[int]:
        first = sum(map(len, self._tables[kind]))
        self._tables[kind].append(offers)
        return list(range(first, first + len(offers)))

    def _on_sale(self, numbers: list[int]) -> dict[int, list[int]]:
        found = {}
        for kind in SERVICES:
            own = [number for number in numbers if self._items[number].item.kind == kind]
            items, offers, every = (
                [self._items[at] for at in own],
                *(one.offers_of(kind) for one in (self._bundle, self._draft)),
            )
            in_bundle, in_draft = (_rows_by_item(items, table, self._places) for table in (offers, every))
            for number, one, rows, others in zip(own, items, in_bundle, in_draft, strict=True):
                if isinstance(every, Accommodations) and every.nightly[others].any():
                    found[number] = self._add(kind, self._for_its_dates(every.take(others), one))
                elif len(rows) < len(others):
                    is_left_out = ~np.isin([every.id.at(row) for row in others], [offers.id.at(row) for row in rows])
                    found[number] = rows.tolist() + self._add(kind, every.take(others[is_left_out]))
                else:
                    found[number] = [row for row in rows.tolist() if self._is_sold(offers, row)]
        return found

    def _is_sold(self, offers: Offers, row: int) -> bool:
        in_a_fare = self._fare_legs is not None and row in self._fare_legs.row
        return not isinstance(offers, Tickets) or bool(offers.sold_alone[row]) or in_a_fare

    def _for_its_dates(self, stays: Accommodations, one: EarlierItem) -> Accommodations:
        """A nightly offer is the earlier stay only on that stay's dates."""
        first, last = (np.array([day_of(moment.date())]) for moment in (one.item.begin, one.item.end))
        begin, end = usual_stay_times(first, last, self._places[one.origin].zone)
        nights = np.where(stays.nightly, last - first, 1)
        return stays.model_copy(
            update={"amount": stays.amount * nights, "estimated": stays.estimated * nights}
            | {"begin": np.where(stays.nightly, begin, stays.begin), "end": np.where(stays.nightly, end, stays.end)}
            | {"nightly": np.zeros_like(stays.nightly)}
        )

    def _fare(self, fare: FareInPlan, found: dict[int, list[int]]) -> dict[int, Checked]:
        """Empty if it is gone, as each of its legs may still be sold alone or in another fare."""
        legs = [self._items[number] for number in fare.items]
        if sold := self._fare_legs:
            counts = np.bincount(sold.fare, minlength=len(sold.prices))
            same = np.flatnonzero(counts == len(legs))
            for number in fare.items:
                same = np.intersect1d(same, sold.fare[np.isin(sold.row, found[number])])
            if len(same):
                row = int(same[np.argmin(prices_of(self._bundle.fares, self._bundle, same))])
                return {number: Checked(state="on_sale", rows=found[number], fare=row) for number in fare.items}
        if self._is_answered(legs):
            return {}
        row_of_fare = {"provider": fare.provider, "id": fare.id, "url": fare.url or "", "begin": legs[0].begin}
        row_of_fare |= {"end": legs[-1].end, "amount": float(fare.price), "currency": self._currency}
        row_of_fare |= {"price_status": legs[0].item.price_status, "booking": booking_text(fare.booking)}
        self._add("fare", Fares.of_rows([row_of_fare | {"legs": " ".join(leg.item.offer_id for leg in legs)}]))
        copies = (self._add("travel", leg.as_offer(self._currency, sold_alone=False)) for leg in legs)
        return {number: Checked(state="unchecked", rows=rows) for number, rows in zip(fare.items, copies, strict=True)}
