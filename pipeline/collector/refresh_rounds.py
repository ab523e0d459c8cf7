"""Collecting for a refresh: the searches behind the earlier plan, and others only as far as its gaps call for.

Searches are made in order of how many earlier items a trip must give up to use them. Once a trip is found that gives up
no more than that, no search that is left can lead to a better one. Where the calls are too few for that, the planner
chooses the rest, as for any query.
"""

import asyncio
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from adapters.interface.provider import BulkProvider
from adapters.interface.scope import Scope
from pipeline.collector.asking import Asking, is_whole
from pipeline.collector.checking import Checking
from pipeline.collector.choosing import Picks
from pipeline.collector.clashes import Clashes
from pipeline.collector.earlier import NOWHERE, EarlierItem, earlier_items
from pipeline.collector.leg_asking import LegAsking
from pipeline.collector.recent import RecentSearches
from pipeline.collector.returns import Return
from pipeline.collector.rounds import Rounds, all_of
from pipeline.collector.search_plan import Leg
from planner_worker.context import Context
from planner_worker.deadline import Deadline
from planner_worker.keeping import Keeping
from planner_worker.solver import Solver
from schemas.bundle import Bundle
from schemas.ontology import Service, Tickets
from schemas.text import counted, quoted

_ONLY_ITS_OWN = -1
_CALLS_KEPT_A_LEG = 8
"""For the planner to choose, while there is no trip. They are half of the calls at most."""


class RefreshRounds(Rounds):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        plan = self._trip.query.refresh
        assert plan
        self._items = earlier_items(self._trip, plan)
        askable = {
            number: one
            for number, one in enumerate(self._items)
            if not one.is_booked and NOWHERE not in (one.origin, one.destination)
        }
        self._fares = [[askable[at] for at in fare.items] for fare in plan.fares if askable.keys() >= set(fare.items)]
        self._askable, self._alone = list(askable.values()), list[EarlierItem]()
        """The second has those that are asked for by themselves, and not in a fare."""
        self._tried: set[tuple[Asking, Any]] = set()
        self._resources = replace(self._resources, recent=RecentSearches())
        for one in self._askings:
            one.allowance.fresh = True

    def finished(self, bundle: Bundle) -> Bundle:
        asked = {(provider.name, service) for provider, service in self._asked}
        absent = Counter(one.item.provider for one in self._askable if (one.item.provider, one.service) not in asked)
        bundle.warnings.extend(
            f"{counted(count, 'item')} from {quoted(name)} could not be checked, as that provider is not set up."
            for name, count in absent.items()
        )
        return self._checked(bundle, super()._draft())

    async def _collect(self, bulk: Sequence[tuple[BulkProvider, Service]], scope: Scope) -> None:
        self._alone = [one for one in self._askable if not any(one in legs for legs in self._fares)]
        await all_of([self._ask_in_bulk(*asked, scope) for asked in bulk] + [self._search(_ONLY_ITS_OWN)])
        if not self._askings:
            return
        # The legs of a fare that is gone may still be sold alone.
        checked = (await asyncio.to_thread(self._draft)).checked or []
        self._alone += [
            leg
            for legs in self._fares
            for leg in legs
            if checked[self._items.index(leg)].fare is None and self._is_answered(legs)
        ]
        await self._search(_ONLY_ITS_OWN)
        level, to_give_up = _ONLY_ITS_OWN, await asyncio.to_thread(self._to_give_up)
        while level < to_give_up:
            level, asked = level + 1, len(self._tried)
            if not await self._search(level, has_trip=to_give_up < len(self._items)):
                self._booked = Tickets.joined(self._legs())
                await super()._collect([], scope)
                return
            if len(self._tried) > asked:
                to_give_up = await asyncio.to_thread(self._to_give_up)
        while picks := await asyncio.to_thread(self._follow_up):
            await all_of([self._ask(one, keys, quietly=True) for one, keys in picks.items()])

    async def _search(self, level: int, *, has_trip: bool = True) -> bool:
        """Legs come first, as their dates decide which stays can matter. False where the calls are too few."""
        enough = _CALLS_KEPT_A_LEG * (len(self._trip.cities) + 1)
        while picks := await asyncio.to_thread(self._open_searches, level):
            kept = {one: 0 if has_trip else min(one.first_room // 2, enough) for one in picks}
            if level > 0 and any(len(keys) > one.whole_room - kept[one] for one, keys in picks.items()):
                return False
            self._tried |= {(one, key) for one, keys in picks.items() for key in keys}
            await all_of([self._ask(one, keys, quietly=False) for one, keys in picks.items()])
        return True

    def _legs(self) -> list[Any]:
        """Those that are booked, and those of the earlier plan, whose dates the searches must allow for."""
        currency = self._trip.query.currency
        return [self._booked, *(one.as_offer(currency) for one in self._askable if one.service == Service.TRAVEL)]

    def _open_searches(self, level: int) -> Picks:
        """It also narrows each provider's wanted searches to those that can matter, which its coverage then counts."""
        legs, marked, clashes = self._legs(), self._draft() if level > _ONLY_ITS_OWN else None, None
        found = Tickets.joined([legs[0], marked.tickets] if marked else legs)
        plan = self._plan.knowing(Tickets.joined([found, *legs]))
        if marked:
            states = list(zip(self._items, marked.checked or (), strict=True))
            left, gone = [one for one, now in states if now.rows], [one for one, now in states if now.state == "gone"]
            clashes = Clashes(plan, left, gone)
        picks: Picks = {}
        for asking in (one for one in self._askings if (one.provider, one.service) not in self._errors):
            asking.follow(plan if asking.service == Service.TRAVEL else plan.reached_by(found))
            own = [one for one in self._alone if one.item.provider == asking.provider.name]
            wider = {key: count for key in asking.wanted if clashes and (count := clashes.of(key)) <= level}
            keys: list[Any] = [key for key in asking.wanted if any(one.is_found_by(key) for one in own)]
            keys += sorted(wider.keys() - keys, key=lambda key: (wider[key], key))
            asking.wanted = {key: asking.wanted[key] for key in keys}
            if isinstance(asking, LegAsking):
                keys = self._narrow_returns(asking, set(wider)) + keys
            asking.measure_room()
            if asking.whole_room and (keys := [key for key in keys if (asking, key) not in self._tried]):
                picks[asking] = keys
        of_legs = {one: keys for one, keys in picks.items() if one.service == Service.TRAVEL}
        return of_legs if of_legs and marked else picks

    def _narrow_returns(self, asking: LegAsking, wider: set[Any]) -> list[Return]:
        """Gives those behind the earlier plan's fares. Others matter only where the way out or home may change."""
        pairs = [_as_return(legs) for legs in self._fares if legs[0].item.provider == asking.provider.name]
        own = [pair for pair in pairs if pair and pair in asking.returns]
        useful: set[Any] = wider & (asking.returns.outs | asking.returns.homes)
        useful |= {one.key for one in self._askable if one.service == Service.TRAVEL} if useful else set()
        useful |= {leg for pair in own for leg in pair}
        asking.returns = replace(asking.returns, outs=asking.returns.outs & useful, homes=asking.returns.homes & useful)
        return own

    def _follow_up(self) -> Picks:
        for one in self._of_legs:
            one.measure_room()
        return super()._follow_up()

    def _to_give_up(self) -> int:
        """How many items that are not gone the best trip so far lacks. Without a trip, it is all of them."""
        bundle = self._draft()
        solver, keeping = Solver(bundle, Context(Deadline(self._seconds_to_choose))), Keeping(bundle)
        if not (best := solver.solve(replace(solver.task, budget=None), share=0.5).answer.selection):
            return len(self._items)
        if not keeping.lost(best) and all(one.state != "gone" for one in keeping.checked):
            return _ONLY_ITS_OWN
        affordable = solver.task.budget is not None and solver.solve(solver.task).answer.selection
        return keeping.lost(affordable or best)

    def _draft(self) -> Bundle:
        return self._checked(draft := super()._draft(), draft)

    def _lean(self, draft: Bundle) -> Bundle:
        """Thinning moves the rows, so it comes before they are noted."""
        return self._checked(super()._lean(draft := super()._draft()), draft)

    def _checked(self, bundle: Bundle, draft: Bundle) -> Bundle:
        return Checking(bundle, draft, self._items, self._is_answered).bundle()

    def _is_answered(self, items: Sequence[EarlierItem]) -> bool:
        first = items[0]
        asked = next(
            (one for one in self._asked if (one[0].name, one[1]) == (first.item.provider, first.service)), None
        )
        if not asked or asked in self._errors:
            return False
        asking = next((one for one in self._askings if (one.provider, one.service) == asked), None)
        if not (found := asking.so_far() if asking else self._bulk.get(asked)) or found.error:
            return False
        # An offer that was listed, but could not be priced, is not gone.
        if len(items) == 1 and len(first.rows_in(found.offers.with_text(provider=asked[0].name), self._trip.places)):
            return False
        if isinstance(asking, LegAsking) and len(items) > 1:
            pair = _as_return(items)
            batches = [asking.fares.get(pair)] if pair and pair in asking.returns else []
        elif asking:
            batches = [batch for key, batch in asking.answers.items() if first.is_found_by(key)] or [None]
        else:
            batches = []
        return all(batch and is_whole(batch) and not batch.left_out for batch in batches)


def _as_return(legs: Sequence[EarlierItem]) -> Return | None:
    keys = [key for leg in legs if isinstance(key := leg.key, Leg)]
    return Return(*keys) if len(keys) == 2 else None
