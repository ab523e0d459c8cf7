"""A trip as a problem in the paper's form: a ticket, a stay and the attractions for each position, and a last ticket.

A place is the number of a site. A blank offer stands where a position needs no stay or attraction, and pads a trip
that makes fewer visits than it may. A position's attractions are in order of time.
"""

from itertools import combinations, pairwise, permutations, product
from math import fsum
from typing import Any

import numpy as np

from planner_worker.answer import THE_END, ScheduledAttraction, Selection, Stop, Task
from planner_worker.exact.repeats import THE_PLACE
from planner_worker.exact.timetable import Timetable
from planner_worker.paper.problem.model import Choice, OfferSet, Problem
from planner_worker.paper.problem.parser import parse_constraint
from planner_worker.rules import quality
from planner_worker.rules.calendar import FAR
from planner_worker.rules.legs import NO_TICKET
from planner_worker.rules.offers import ALONE
from schemas.arrays import Floats, Ints, Mask, spread, undominated
from schemas.clock import HOUR
from schemas.query import START

Columns = dict[str, Any]
_BLANK = -1
_DIGITS = 11


def _joined(service: str, parts: list[Columns]) -> OfferSet:
    """A plain number in a part holds for all of its offers."""
    spread_out = [
        dict(zip(part, np.broadcast_arrays(*map(np.atleast_1d, part.values())), strict=True)) for part in parts
    ]
    columns = {name: np.concatenate([part[name] for part in spread_out]) for name in (parts[0] if parts else ())}
    return OfferSet(service, len(columns.get("gain", ())), columns)


class CompiledTrip:
    def __init__(self, timetable: Timetable, task: Task) -> None:
        deadline, self._task = timetable.context.deadline, task
        self._timetable, self._weights, self._query = timetable, task.weights, timetable.trip.query
        self._end, self._counts = timetable.end, self._query.visit_counts
        self._weighs_daytime = task.weights.short_visits > 0
        self._sets: list[OfferSet] = []
        self._tickets: list[int] = []
        """The number of each position's ticket set. Its stay and attractions follow it."""
        for position, usable in enumerate(self._usable_legs()):
            deadline.check()
            self._add_position(position, usable)
        constraints = []
        for text in [*self._constraints(), *self._of_the_task(task)]:
            deadline.check()
            constraints.append(parse_constraint(text, self._sets, {}))
        # Z3 reckons exactly, and the last digits of a float would only slow it.
        sizes = np.abs(np.concatenate([offers.columns.get("gain", []) for offers in self._sets]))
        decimals = _DIGITS - int(np.ceil(np.log10(np.median(sizes[sizes > 0])))) if sizes.any() else 0
        for offers in (offers for offers in self._sets if offers.size):
            offers.columns["worth"] = np.round(offers.columns["gain"], min(decimals, 300))
        self.problem = Problem(self._sets, constraints, {"worth": 1.0})

    def selection(self, choice: Choice) -> Selection:
        chosen = [
            {name: column.item(offer) for name, column in offers.columns.items()}
            for offers, offer in zip(self._sets, choice, strict=True)
        ]
        stops, tickets, fares = [], [], []
        for at, following in zip(self._tickets, [*self._tickets[1:], None], strict=True):
            leg = chosen[at]
            tickets.append(None if leg["row"] == NO_TICKET else leg["row"])
            fares.append(None if leg["link"] == ALONE else int(self._timetable.fare_legs.fare[leg["link"]]))
            if leg["to"] == self._end:
                break
            stay, free, attractions = chosen[at + 1], leg["end"], []
            if self._weighs_daytime and following:
                # A planner that stops early may have shown less daytime than the visit has.
                daytime = np.array([chosen[following]["until"] - leg["since"]])
                chosen[at + 2]["gain"] = self._gain(quality.of_visits(np.zeros_like(daytime), daytime)).item()
            for sight in (
                sight for sight in chosen[at + 2 + self._weighs_daytime : following] if sight["row"] != _BLANK
            ):
                free = max(free + sight["takes"], sight["earliest_end"])
                attractions.append(ScheduledAttraction(sight["row"], sight["wish"], free - sight["seconds"]))
            site = self._timetable.sites[leg["to"]]
            row = None if stay["row"] == _BLANK else stay["row"]
            stops.append(
                Stop(
                    site.visit,
                    site.city,
                    row,
                    stay["check_in"],
                    stay["check_out"] - stay["check_in"],
                    tuple(attractions),
                )
            )
        price = sum(offer["price"] for offer in chosen)
        return Selection(
            tuple(stops),
            tuple(tickets),
            tuple(fares),
            chosen[0]["begin_day"],
            leg["end_day"],
            price,
            fsum(offer["gain"] for offer in chosen),
        )

    def _gain(self, terms: quality.Terms) -> Floats:
        return quality.gain(terms, self._weights)

    def _usable_legs(self) -> list[Mask]:
        """For each position, the legs that can follow one of the position before."""
        timetable, legs = self._timetable, self._timetable.legs
        usable, reached, allowed = [], legs.source == START, timetable.allowed(self._task.restrictions)
        for position in range(self._counts[-1] + 1):
            closing = legs.target == self._end
            usable.append(reached & allowed & np.where(closing, position in self._counts, position < self._counts[-1]))
            first, count = timetable.first_next[usable[-1]], timetable.next_count[usable[-1]]
            change = np.bincount(first, minlength=len(legs) + 1) - np.bincount(first + count, minlength=len(legs) + 1)
            reached = np.cumsum(change)[:-1] > 0
        return usable

    def _add_position(self, position: int, usable: Mask) -> None:
        legs, end = self._timetable.legs.take(usable), self._end
        closing = legs.target == end
        tickets = {"from": legs.source, "to": legs.target, "row": legs.ticket, "price": legs.price}
        tickets |= {"begin": legs.begin, "end": legs.end, "free_until": legs.free_until, "begin_day": legs.begin_day}
        tickets |= {"end_day": legs.end_day, "check_in": np.where(closing, legs.end_day, legs.check_in)}
        tickets["city"] = np.array([*(site.city for site in self._timetable.sites), THE_END])[legs.target]
        tickets |= {"since": quality.daytime_until(legs.end_wall), "until": quality.daytime_until(legs.begin_wall)}
        # A fare's legs are numbered in a row, and each names the one before it and the one after.
        fare = np.append(self._timetable.fare_legs.fare, ALONE)
        for name, step in (("before", -1), ("after", 1)):
            goes_on = (legs.fare_leg != ALONE) & (
                fare[legs.fare_leg + step * (legs.fare_leg != ALONE)] == fare[legs.fare_leg]
            )
            tickets[name] = np.where(goes_on, legs.fare_leg + step, ALONE)
        tickets["link"] = legs.fare_leg
        parts: list[Columns] = [tickets | {"gain": self._gain(self._timetable.leg_terms)[usable]}]
        if self._tickets:
            earlier = self._sets[self._tickets[-1]].columns
            last_days = np.unique(earlier["end_day"][earlier["to"] == end])
            parts.append(
                {
                    "from": end,
                    "to": end,
                    "city": THE_END,
                    "row": NO_TICKET,
                    "price": 0,
                    "gain": 0.0,
                    "begin": -FAR,
                    "end": -FAR,
                    "free_until": FAR,
                    "since": -FAR,
                    "until": FAR,
                    "before": ALONE,
                    "after": ALONE,
                    "link": ALONE,
                }
                | dict.fromkeys(("begin_day", "end_day", "check_in"), last_days)
            )
        self._tickets.append(len(self._sets))
        self._sets.append(arrivals := _joined("travel", parts))
        if position == self._counts[-1]:
            return
        places = np.unique(arrivals.columns["to"]).tolist()
        check_ins = {
            place: np.unique(arrivals.columns["check_in"][arrivals.columns["to"] == place]) for place in places
        }
        self._sets.append(
            _joined("stay", [part for place in places for part in self._stays(position, place, check_ins[place])])
        )
        if self._weighs_daytime:
            self._sets.append(_joined("stay", [self._shortfalls()]))
        wishes = max((self._wishes_at(place) for place in places), default=0)
        for turn in range(wishes):
            self._sets.append(
                _joined("entertainment", [part for place in places for part in self._attractions(place, turn)])
            )

    def _wishes_at(self, place: int) -> int:
        sights = self._timetable.sights.get(place)
        return sum(len(group.wishes) for group in sights.groups) if sights else 0

    def _shortfalls(self) -> Columns:
        """An offer for each amount of daytime, up to half a day, that a visit may be shown to have."""
        legs = self._timetable.legs
        since, until = (
            np.unique(quality.daytime_until(walls) % (12 * HOUR)) for walls in (legs.end_wall, legs.begin_wall)
        )
        daytime = np.unique(np.minimum((until[:, None] - since) % (12 * HOUR), quality.HALF_A_DAY))
        daytime = np.union1d(daytime, [0, quality.HALF_A_DAY])
        return {"daytime": daytime, "price": 0, "gain": self._gain(quality.of_visits(np.zeros_like(daytime), daytime))}

    def _stays(self, position: int, place: int, check_ins: Ints) -> list[Columns]:
        timetable, hotels = self._timetable, self._timetable.hotels.get(place)
        # `visit` differs from position to position once the trip is over.
        common = {"loc": place, "visit": timetable.visit_of[place] + position * (place == self._end)}
        lengths = np.arange(timetable.min_nights[place], (0 if hotels else timetable.max_nights[place]) + 1)
        day, nights = np.repeat(check_ins, len(lengths)), np.tile(lengths, len(check_ins))
        blank = {
            "row": _BLANK,
            "price": 0,
            "gain": self._gain(quality.of_visits(nights, np.full_like(nights, quality.HALF_A_DAY))),
            "begin": -FAR,
            "end": FAR,
        }
        parts = [common | blank | {"check_in": day, "check_out": day + nights}]
        if hotels:
            stays = hotels.stays
            first = np.searchsorted(check_ins, stays.first_day)
            stay, at = spread(first, np.maximum(0, np.searchsorted(check_ins, stays.last_day, side="right") - first))
            day, nights, price = check_ins[at], stays.nights[stay], stays.price[stay]
            gain = self._gain(quality.of_stays(stays))[stay] + self._gain(
                quality.of_visits(nights, np.full_like(nights, quality.HALF_A_DAY))
            )
            begin, end = stays.times(stay, day, timetable.trip.places[timetable.sites[place].city])
            same = [day, nights, *([begin, end] if timetable.gaps.limits_hotel_wait else [])]
            kept = undominated(same, price * (self._task.budget is not None), gain)
            columns = {
                "row": stays.row[stay],
                "price": price,
                "gain": gain,
                "begin": begin,
                "end": end,
                "check_in": day,
                "check_out": day + nights,
            }
            parts.append(common | {name: column[kept] for name, column in columns.items()})
        return parts

    def _attractions(self, place: int, turn: int) -> list[Columns]:
        if turn >= self._wishes_at(place):
            blank = {"row": _BLANK, "wish": turn, "name": -1 - turn, "price": 0, "gain": 0.0}
            return [blank | {"loc": place, "seconds": 0, "takes": 0, "earliest_end": -FAR, "end": FAR}]
        sights = self._timetable.sights[place]
        gap = sights.gaps.between_attractions if turn else sights.gaps.after_arrival
        return [
            {
                "row": offers.row,
                "wish": wish,
                "name": offers.sight,
                "price": offers.price,
                "gain": self._gain(quality.of_attractions(offers)),
            }
            | {
                "loc": place,
                "seconds": offers.seconds,
                "takes": gap + offers.seconds,
                "earliest_end": offers.begin + offers.seconds,
                "end": offers.end,
            }
            for offers, wishes in ((group.offers, group.wishes) for group in sights.groups)
            for wish in wishes
        ]

    def _constraints(self) -> list[str]:
        query, names = self._query, [f"o{number + 1}" for number in range(len(self._sets))]
        stays = [names[at + 1] for at in self._tickets[:-1]]
        found = [f"{one}.visit != {other}.visit" for one, other in combinations(stays, 2)]
        sights = [names[at + 2 + self._weighs_daytime : following] for at, following in pairwise(self._tickets)]
        tickets = [names[at] for at in self._tickets]
        for at, (arrival, departure) in enumerate(pairwise(tickets)):
            found += self._within_a_visit(arrival, stays[at], sights[at], departure)
            if self._weighs_daytime:
                found.append(f"{departure}.until - {arrival}.since >= {names[self._tickets[at] + 2]}.daytime")
        for pair, shared in self._timetable.repeats.shared.items():
            for (one, other), (here, there) in product(combinations(range(len(stays)), 2), permutations(pair)):
                elsewhere = f"{stays[one]}.loc != {here} or {stays[other]}.loc != {there}"
                twins = product(sights[one], sights[other])
                found += (
                    [elsewhere]
                    if THE_PLACE in shared
                    else [f"{elsewhere} or {a}.name != {b}.name or {a}.name < 0" for a, b in twins]
                )
        for at, ticket in enumerate(tickets) if len(self._timetable.fare_legs.fare) else ():
            for name, others in (("before", tickets[:at]), ("after", tickets[at + 1 :])):
                found.append(
                    " or ".join([f"{ticket}.{name} < 0", *(f"{other}.link == {ticket}.{name}" for other in others)])
                )
        if len(query.required_visits) < len(query.visits):
            found += [
                " or ".join(f"{stay}.visit == {visit}" for stay in stays) or "o1.price < 0"
                for visit in self._timetable.required_visits
            ]
        if query.days:
            limits = {">=": query.days.min, "<=": query.days.max}
            found += [
                f"{names[-1]}.end_day - o1.begin_day + 1 {sign} {days}"
                for sign, days in limits.items()
                if days is not None
            ]
        if self._task.budget is not None:
            found.append(f"{' + '.join(f'{name}.price' for name in names)} <= {self._task.budget}")
        return found

    def _of_the_task(self, task: Task) -> list[str]:
        found = [] if task.first_day is None else [f"o1.begin_day == {task.first_day}"]
        for other in task.unlike:
            legs = zip(self._tickets, other.route_and_dates(), strict=False)
            found.append(
                " or ".join(f"o{at + 1}.city != {city} or o{at + 1}.begin_day != {day}" for at, (city, day) in legs)
            )
        return found

    def _within_a_visit(self, arrival: str, stay: str, sights: list[str], departure: str) -> list[str]:
        found = [f"{arrival}.to == {stay}.loc", f"{arrival}.check_in == {stay}.check_in"]
        found += [f"{departure}.from == {stay}.loc", f"{departure}.begin_day == {stay}.check_out"]
        if self._timetable.gaps.limits_hotel_wait:
            wait = self._timetable.gaps.hotel_wait
            found += [f"{stay}.begin - {arrival}.end <= {wait}", f"{departure}.begin - {stay}.end <= {wait}"]
        found += [f"{stay}.loc == {sight}.loc" for sight in sights]
        found += [
            f"{one}.{name} != {other}.{name}" for one, other in combinations(sights, 2) for name in ("wish", "name")
        ]
        # A sight may start at any minute. A sequence fits if no run of it, begun as early as it can, ends too late.
        for done, finish in enumerate([f"{arrival}.end", *(f"{sight}.earliest_end" for sight in sights)]):
            for sight in sights[done:]:
                finish += f" + {sight}.takes"
                found.append(f"{finish} <= {sight}.end")
            found.append(f"{finish} <= {departure}.free_until")
        return found
