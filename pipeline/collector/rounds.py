"""Collecting for one query, in rounds. All providers with something to be asked in a round are asked at once."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from adapters.interface.provider import BulkProvider, Found, Provider, SearchingProvider
from adapters.interface.scope import Scope
from adapters.places.resolving import Resolved
from adapters.prices.estimates import Estimates
from adapters.prices.rates import Rates
from pipeline.collector.asking import Asking
from pipeline.collector.bundling import Reply, draft_of
from pipeline.collector.choosing import Picks, Round, best_trip, for_choosing, is_affordable
from pipeline.collector.follow_ups import best_returns, discounted, follow_ups
from pipeline.collector.forecasts import FORECASTS
from pipeline.collector.leg_asking import LegAsking
from pipeline.collector.memory import PriceMemory, with_hints
from pipeline.collector.recent import RecentSearches
from pipeline.collector.scope import scope_of
from pipeline.collector.search_plan import SearchPlan
from pipeline.stages.stage import Report
from pipeline.support.log import log
from planner_worker.answer import Selection
from planner_worker.rules.booked import booked_offers
from schemas.bundle import Bundle, ProviderOutcome
from schemas.errors import BadInputError, InvalidQueryError
from schemas.money import from_minor, money_text
from schemas.ontology import TABLES, Service, Tickets
from schemas.progress import Progress
from schemas.text import counted, listed

Asked = tuple[Provider, Service]
_THRIFT_GROWTH = 4


@dataclass(frozen=True)
class Resources:
    """What the queries of one collector share."""

    rates: Rates
    estimates: Estimates
    memory: PriceMemory
    recent: RecentSearches
    seconds: float
    own_files: bool
    """The traveller is the operator too, so a fault in a provider's input is theirs to mend."""


class Rounds:
    def __init__(
        self, query_id: str, resolved: Resolved, asked: Sequence[Asked], resources: Resources, report: Report
    ) -> None:
        self._id, self._resolved, self._asked, self._resources, self._report = (
            query_id,
            resolved,
            asked,
            resources,
            report,
        )
        self._trip, self._until = resolved.trip, time.monotonic() + resources.seconds
        self._plan = SearchPlan(self._trip)
        searching = [
            (LegAsking if service == Service.TRAVEL else Asking)(
                provider, service, self._trip, resources.estimates, resources.rates, self._until
            )
            for provider, service in asked
            if isinstance(provider, SearchingProvider)
        ]
        self._askings = [one for one in searching if not one.provider.gives_hints]
        self._of_legs = [one for one in self._askings if isinstance(one, LegAsking)]
        self._hints = [one for one in searching if one.provider.gives_hints]
        self._earlier = {
            one: resources.memory.prices_for(one.provider, one.service, self._trip) for one in self._askings
        }
        self._booked = booked_offers(self._trip, "travel")
        self._bulk: dict[Asked, Found] = {}
        self._errors: dict[Asked, str] = {}
        self._ms: dict[Asked, float] = {}
        self._round, self._thrift, self._is_repeat, self._has_all_legs = 0, 1.0, False, False
        self._loop = asyncio.get_running_loop()

    async def run(self) -> tuple[list[Reply], list[str]]:
        """Each provider's reply, and warnings about those that only give hints."""
        names = listed(list(dict.fromkeys(provider.name for provider, _ in self._asked)))
        self._tell("collecting", f"Asking {names} for offers", answered=0, searches=len(self._asked))
        bulk = [(provider, service) for provider, service in self._asked if isinstance(provider, BulkProvider)]
        scope = await asyncio.to_thread(scope_of, self._resolved)
        for one in (one for one in self._askings if not one.provider.on_the_web):
            await self._guarded((one.provider, one.service), asyncio.to_thread(one.provider.prepare))
        await self._collect(bulk, scope)
        self._resources.recent.note(self._trip, self._askings)
        replies = await asyncio.to_thread(self._replies, lambda one: one.found())
        for reply in replies:
            if self._round and reply.found.coverage:
                self._tell_of(reply.outcome)
        await self._resources.memory.learn(self._id, self._askings, self._resources.rates)
        errors = [
            (one.provider.name, self._errors.get((one.provider, one.service)) or one.error) for one in self._hints
        ]
        return replies, [f"{name} gave no hints for some searches: {error}" for name, error in errors if error]

    def finished(self, bundle: Bundle) -> Bundle:
        """The bundle that was made of the replies, with whatever else these rounds found out."""
        return bundle

    async def _collect(self, bulk: Sequence[tuple[BulkProvider, Service]], scope: Scope) -> None:
        while True:
            await self._catch_up()
            picks, is_chosen = await asyncio.to_thread(self._pick, waiting=bool(bulk)) if self._askings else ({}, False)
            if not picks and not bulk:
                picks, is_chosen = await asyncio.to_thread(self._follow_up) if self._of_legs else {}, True
                if not picks and not self._release_calls():
                    break
            work = [self._ask_in_bulk(provider, service, scope) for provider, service in bulk]
            await all_of(work + [self._ask(one, keys, quietly=is_chosen) for one, keys in picks.items()])
            bulk = []

    async def _catch_up(self) -> None:
        """The legs that were found may arrive on other dates than expected, which calls for more searches."""
        for one in self._hints:
            one.measure_room()
        while self._askings:
            await asyncio.to_thread(self._follow)
            reusable = {one: keys for one in self._askings if (keys := self._resources.recent.to_reuse(one))}
            if not reusable:
                self._is_repeat = self._resources.recent.is_repeat(self._trip, self._askings)
                return
            for one, keys in reusable.items():
                await self._guarded((one.provider, one.service), one.reuse(keys))

    def _follow(self) -> None:
        tables = (
            [self._booked]
            + [found.offers for found in self._bulk.values()]
            + [one.so_far().offers for one in self._of_legs]
        )
        tickets = Tickets.joined([table for table in tables if isinstance(table, Tickets)])
        plan = self._plan.knowing(tickets)
        for legs in (one for one in self._of_legs if (one.provider, one.service) not in self._errors):
            legs.follow(plan)
        for one in self._askings:
            one.measure_room()
        has_bulk = all(key in self._ms for key in self._asked if isinstance(key[0], BulkProvider))
        self._has_all_legs = has_bulk and not any(map(self._has_more, self._of_legs))
        self._plan = plan.reached_by(tickets) if self._has_all_legs else plan
        for one in (one for one in self._askings if one.service != Service.TRAVEL):
            one.follow(self._plan)

    def _has_more(self, asking: Asking) -> bool:
        return (asking.provider, asking.service) not in self._errors and asking.room > 0 and bool(asking.open)

    def _pick(self, *, waiting: bool) -> tuple[Picks, bool]:
        """The next round's searches, and whether the planner chose them. `waiting` is for offers on this machine."""
        active = [one for one in self._askings if self._has_more(one)]
        travel = [one for one in active if one.service == Service.TRAVEL]
        waiting |= any(not one.provider.on_the_web for one in active)

        def all_fit(one: Asking) -> bool:
            # Before the first answers, half is kept back for the dates that night legs may open up.
            is_early = not self._has_all_legs and not one.answers and one.service != Service.ENTERTAINMENT
            return len(one.open) * (1 + is_early) + len(one.answers) * self._is_repeat <= one.room

        whole = [one for one in active if all_fit(one)]
        # Hotels wait for the legs where that spares calls: where those come at once, or are few of many.
        if not self._has_all_legs and not (
            any(one.provider.on_the_web for one in travel) and set(travel) <= set(whole)
        ):
            whole = [one for one in whole if one.service != Service.STAY]
        picks: Picks = {one: one.open for one in whole}
        chosen = [one for one in active if one not in whole]
        if any(one in chosen for one in travel):
            for one in self._hints:
                one.follow(self._plan)
                picks |= {one: one.open[: one.room]} if self._has_more(one) else {}
        if not chosen or waiting or any(one.provider.gives_hints for one in picks):
            return picks, False
        return picks | self._chosen(chosen + whole, but=whole), True

    def _follow_up(self) -> Picks:
        able = [one for one in self._of_legs if one.whole_room and (one.provider, one.service) not in self._errors]
        if not (able := [one for one in able if len(one.returns) > one.returns_tried or one.unpriced_bags()]):
            return {}
        lean = self._lean(draft := self._draft())
        if self._is_repeat and is_affordable(best_trip(lean, self._seconds_to_choose), draft):
            return {}
        return {one: keys for one in able if (keys := follow_ups(one, lean, self._seconds_to_choose))}

    def _release_calls(self) -> bool:
        """Those that were kept back and not needed go to one-way searches. Says whether there were any."""
        spare = [one for one in self._of_legs if one.keeps_calls and one.room < one.whole_room and one.open]
        for one in spare:
            one.keeps_calls = False
        return bool(spare)

    @property
    def _seconds_to_choose(self) -> float:
        return max(0.1, (self._until - time.monotonic()) / 4)

    def _draft(self) -> Bundle:
        rates, estimated = self._resources.rates, not self._resources.estimates.exclude
        return draft_of(self._id, self._trip, self._replies(Asking.so_far), rates, estimated=estimated)

    def _lean(self, draft: Bundle) -> Bundle:
        return for_choosing(draft, self._thrift)

    def _chosen(self, active: list[Asking], but: list[Asking]) -> Picks:
        resources, currency, seconds = self._resources, self._trip.query.currency, self._seconds_to_choose
        lean = self._lean(draft := self._draft())
        best = best_trip(lean, seconds) if self._round or draft.offer_count else None
        if self._is_repeat and is_affordable(best, draft):
            return {}
        if best and not is_affordable(best, draft):
            self._thrift *= _THRIFT_GROWTH
        forecasts = [
            FORECASTS[one.service](
                one,
                lean,
                resources.estimates,
                resources.rates.per_euro(currency),
                with_hints(self._earlier[one], one, self._hints, resources.rates),
            )
            for one in active
        ]

        def plan(bundle: Bundle) -> Selection | None:
            return best_trip(discounted(bundle, self._of_legs), seconds)

        picks = Round(lean, forecasts, plan, has_trip=best is not None).choose()
        picks = {one: keys for one, keys in picks.items() if one not in but}
        # One early search shows whether fares out and home are worth more of the calls.
        for one in (one for one in self._of_legs if best and one in picks and one.room < one.whole_room):
            picks[one] = [*best_returns(one, lean, 1 - one.returns_tried, seconds), *picks[one]]
        self._round += 1
        price = from_minor(best.price, currency) if best else None
        so_far = "no whole trip yet" if price is None else f"the best trip so far costs {money_text(price, currency)}"
        message = f"Round {self._round}: {sum(len(one.answers) for one in self._askings):,} searches made, {so_far}"
        self._loop.call_soon_threadsafe(partial(self._tell, "collecting", message, round=self._round, best_price=price))
        return picks

    async def _ask_in_bulk(self, provider: BulkProvider, service: Service, scope: Scope) -> None:
        async def ask() -> None:
            async with asyncio.timeout(self._until - time.monotonic()):
                self._bulk[provider, service] = await provider.offers(service, scope)

        await self._guarded((provider, service), ask())
        found = self._bulk.setdefault((provider, service), Found(TABLES[service].build(0)))
        self._tell_of(self._outcome((provider, service), found.count, found.error))

    async def _ask(self, asking: Asking, keys: Sequence[Any], *, quietly: bool) -> None:
        asked = asking.provider, asking.service
        await self._guarded(asked, asking.ask(keys))
        if not quietly and not asking.provider.gives_hints:
            self._tell_of(
                self._outcome(asked, sum(len(batch.items) for batch in asking.answers.values()), asking.error)
            )

    async def _guarded(self, asked: Asked, work: Awaitable[None]) -> None:
        """If it fails, what it gave before stands."""
        began = time.monotonic()
        try:
            await work
        except BadInputError as fault:
            if self._resources.own_files or isinstance(fault, InvalidQueryError):
                raise
            self._errors[asked] = str(fault)
        except TimeoutError:
            self._errors[asked] = f"it did not answer within {counted(self._resources.seconds, 'second')}."
        except Exception as fault:
            log.exception("provider_crashed", provider=asked[0].name, service=asked[1])
            cause = fault.exceptions[0] if isinstance(fault, ExceptionGroup) else fault
            self._errors[asked] = f"its adapter failed ({type(cause).__name__})."
        self._ms[asked] = self._ms.get(asked, 0) + (time.monotonic() - began) * 1000

    def _replies(self, found_by: Callable[[Asking], Found]) -> list[Reply]:
        every = self._bulk | {(one.provider, one.service): found_by(one) for one in self._askings}
        return [
            Reply(
                self._outcome(asked, found.count, found.error),
                replace(
                    found,
                    offers=found.offers.with_text(provider=asked[0].name),
                    fares=found.fares and found.fares.with_text(provider=asked[0].name),
                ),
                asked[0].credit,
            )
            for asked in self._asked
            if (found := every.get(asked))
        ]

    def _outcome(self, asked: Asked, offers: int, error: str | None) -> ProviderOutcome:
        ms, error = round(self._ms.get(asked, 0), 1), self._errors.get(asked, error)
        return ProviderOutcome(provider=asked[0].name, service=asked[1], offers=offers, ms=ms, error=error)

    def _tell_of(self, outcome: ProviderOutcome) -> None:
        offers = sum(found.count for found in self._bulk.values())
        offers += sum(len(batch.items) for one in self._askings for batch in one.answers.values())
        news = "no answer" if outcome.error and not outcome.offers else counted(outcome.offers, "offer")
        counts = {"answered": len(self._ms), "searches": len(self._asked), "offers": offers}
        self._tell("provider", f"{outcome.provider}, {outcome.service}: {news}", outcome=outcome, **counts)

    def _tell(self, step: Any, message: str, **fields: Any) -> None:
        self._report(Progress(id=self._id, step=step, message=message, **fields))


async def all_of(work: list[Any]) -> None:
    """Like gather, but one error cancels the rest."""
    tasks = list(map(asyncio.create_task, work))
    try:
        await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
