"""One query's searches of one provider, in rounds. What one round finds can add searches to the next."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from adapters.interface.allowance import Allowance, ProviderError, SpentError
from adapters.interface.offers import Batch
from adapters.interface.provider import Found, SearchingProvider
from adapters.interface.searches import AnySearch, CitySearch, LegSearch, StaySearch
from adapters.prices.estimates import Estimates
from pipeline.collector.search_plan import Leg, SearchPlan
from pipeline.collector.tables import table_of
from schemas.clock import date_of
from schemas.ontology import Service
from schemas.sources import Coverage
from schemas.text import counted

_LISTED = 20
_SHORTEST_ROUND_SECONDS = 0.5
Wanted = dict[AnySearch, Any]
"""Each search, and its entry in the search plan."""


class Asking:
    def __init__(self, provider: SearchingProvider, service: Service, estimates: Estimates, until: float) -> None:
        self._provider, self._service, self._estimates = provider, service, estimates
        self._allowance = Allowance(provider.max_calls, until)
        self._answers: dict[AnySearch, Batch[Any]] = {}
        self._failures: dict[AnySearch, str] = {}
        self.legs: set[Leg] = set()

    async def ask(self, plan: SearchPlan) -> Found:
        """Gives all that it has found for the query."""
        if not self._provider.on_the_web:
            await asyncio.to_thread(self._provider.prepare)
        wanted, warnings = await asyncio.to_thread(self._wanted, plan)
        if self._allowance.seconds > 0:
            await self._round(wanted, set(plan.first_trip))
        return await asyncio.to_thread(self._found, plan, wanted, warnings)

    def has_more(self, plan: SearchPlan) -> bool:
        return self._allowance.calls > 0 and self._allowance.seconds > 0 and bool(self._open(self._wanted(plan)[0]))

    def _open(self, wanted: Wanted) -> list[AnySearch]:
        return [search for search in wanted if search not in self._answers and search not in self._failures]

    async def _round(self, wanted: Wanted, first_trip: set[Any]) -> None:
        """Leaves some calls and time for the next round, which may know of a night train that moves all the dates."""
        searches, allowance = self._open(wanted), self._allowance
        if len(searches) > allowance.calls:
            searches = searches[: max(1, sum(wanted[one] in first_trip for one in searches), allowance.calls // 2)]
        seconds = allowance.seconds * (2 / 3 if allowance.seconds > _SHORTEST_ROUND_SECONDS else 1)
        waiting = iter(searches)

        async def worker() -> None:
            with suppress(SpentError):
                for search in waiting:
                    try:
                        self._answers[search] = await self._provider.answer(search, allowance)
                        self.legs |= {wanted[search]} if isinstance(search, LegSearch) else set()
                    except ProviderError as error:
                        self._failures[search] = str(error)

        before, began = len(self._answers) + len(self._failures), time.monotonic()
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds), asyncio.TaskGroup() as workers:
                for _ in range(min(self._provider.at_once, len(searches))):
                    workers.create_task(worker())
        if len(self._answers) + len(self._failures) == before and time.monotonic() - began < seconds / 2:
            allowance.until = began  # Its rate limit allows no call in the time that is left.

    def _wanted(self, plan: SearchPlan) -> tuple[Wanted, list[str]]:
        possible = {one: (entry, self._provider.cannot_search(one)) for one, entry in self._searches(plan)}
        warnings = [f"{self._provider.name}: {reason}" for _, reason in possible.values() if reason]
        return {one: entry for one, (entry, reason) in possible.items() if reason is None}, warnings

    def _searches(self, plan: SearchPlan) -> Iterator[tuple[AnySearch, Any]]:
        trip, query, places = plan.trip, plan.trip.query, plan.trip.places
        if self._service == Service.TRAVEL:
            for leg, types in plan.legs.items():
                if types is None or self._provider.types is None or types & self._provider.types:
                    yield (
                        LegSearch(places[leg.origin], places[leg.destination], date_of(leg.day), query.adults, types),
                        leg,
                    )
        elif self._service == Service.STAY:
            home, timed = None if trip.start is None else places[trip.start].country, query.gaps.hotel_wait is not None
            for stay in plan.stays:
                when = places[stay.city], date_of(stay.check_in), date_of(stay.check_out)
                yield StaySearch(*when, query.adults, query.room_count, query.currency, home, timed), stay
        else:
            for city, days in plan.cities.items():
                wishes = [
                    wish
                    for at, visit in zip(trip.cities, query.visits, strict=True)
                    if at == city
                    for wish in visit.attractions
                ]
                if wishes := [
                    wish
                    for wish in wishes
                    if not wish.type or self._provider.types is None or wish.type in self._provider.types
                ]:
                    asked = (
                        frozenset(wish.type for wish in wishes),
                        frozenset(wish.name for wish in wishes if wish.name),
                    )
                    yield CitySearch(places[city], date_of(days[0]), date_of(days[-1]), *asked, query.adults), city

    def _found(self, plan: SearchPlan, wanted: Wanted, warnings: list[str]) -> Found:
        # In the plan's order, so that a bundle does not depend on which answer came first.
        asked = list(dict.fromkeys([*wanted, *sorted(self._answers, key=str)]))
        answers = {one: self._answers[one] for one in asked if one in self._answers}
        offers = ((one, offer) for one, batch in answers.items() for offer in batch.items)
        missing = [one for one in asked if one not in answers or not _is_whole(answers[one])]
        skipped = sum(batch.skipped for batch in answers.values())
        coverage = Coverage(
            provider=self._provider.name,
            service=self._service,
            searches=len(asked),
            searched=len(asked) - len(missing),
            not_searched=list(map(str, missing[:_LISTED])),
            skipped=skipped,
        )
        warnings = warnings + [
            f"{self._provider.name}: {warning}" for batch in answers.values() for warning in batch.warnings
        ]
        warnings += [f"{self._provider.name}: {counted(skipped, 'malformed offer')} had to be skipped."] * bool(skipped)
        error = next((self._failures[one] for one in wanted if one in self._failures), None)
        error = error or next((batch.error for batch in answers.values() if batch.error), None)
        if unasked := self._open(wanted):
            limit = "max_calls" if self._allowance.calls <= 0 else "provider_seconds"
            if not answers and not error:
                error = f"it gave no answer within {limit}."
            else:
                warnings.append(
                    f"{self._provider.name}: {len(unasked):,} of {len(asked):,} "
                    f"{self._service} searches were not made, "
                    f"such as {unasked[0]}. "
                    f"A better trip may lie among them. Narrow the dates, or raise the {limit} setting."
                )
        table = table_of(self._service, offers, plan.trip.places, self._estimates)
        return Found(
            table,
            list(dict.fromkeys(warnings)),
            coverage,
            error,
            sum(batch.left_out for batch in answers.values()),
        )


def _is_whole(batch: Batch[Any]) -> bool:
    """Nothing but malformed offers is no answer: the provider may have changed its format."""
    return batch.complete and bool(batch.items or not batch.skipped)
