"""A provider that is asked search by search, in rounds. What one round finds can add searches to the next."""

import asyncio
import time
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar

from adapters.provider import Found, Provider
from adapters.search import Search
from adapters.searching.allowance import Allowance, ProviderError, SpentError
from adapters.searching.offers import Batch
from adapters.searching.plan import Leg
from adapters.searching.searches import AnySearch, CitySearch, LegSearch, StaySearch
from adapters.searching.tables import table_of
from schemas.clock import date_of
from schemas.ontology import Service
from schemas.sources import Coverage
from schemas.text import counted

_LISTED = 20
_SHORTEST_ROUND_SECONDS = 0.5
Wanted = dict[AnySearch, Any]
"""Each search, and its entry in the search plan."""


@dataclass
class _Work:
    """One query's dealings with one service of one provider."""

    allowance: Allowance
    answers: dict[AnySearch, Batch[Any]] = field(default_factory=dict)
    failures: dict[AnySearch, str] = field(default_factory=dict)
    legs: set[Leg] = field(default_factory=set)

    def open(self, wanted: Wanted) -> list[AnySearch]:
        return [search for search in wanted if search not in self.answers and search not in self.failures]


class SearchingProvider(Provider):
    types: ClassVar[frozenset[str] | None] = None
    """Those of its offers, so that it is not asked for others. None stands for any."""
    max_calls = 10**9
    at_once = 1

    @abstractmethod
    async def answer(self, search: Any, allowance: Allowance) -> Batch[Any]:
        """Raises ProviderError."""

    def cannot_search(self, search: Any) -> str | None:
        """A warning, where the provider has nothing for such a search. An empty one says nothing."""
        return None

    async def search(self, service: Service, search: Search) -> Found:
        work: _Work = search.notes.setdefault((self.name, service), _Work(Allowance(self.max_calls, search.until)))
        wanted, warnings = await asyncio.to_thread(self._wanted, service, search)
        if work.allowance.seconds > 0:
            await self._round(work, wanted, set(search.plan.first_trip))
        return await asyncio.to_thread(self._found, service, search, work, wanted, warnings)

    def has_more(self, service: Service, search: Search) -> bool:
        work: _Work = search.notes[self.name, service]
        return (
            work.allowance.calls > 0
            and work.allowance.seconds > 0
            and bool(work.open(self._wanted(service, search)[0]))
        )

    async def _round(self, work: _Work, wanted: Wanted, first_trip: set[Any]) -> None:
        """Leaves some calls and time for the next round, which may know of a night train that moves all the dates."""
        searches, allowance = work.open(wanted), work.allowance
        if len(searches) > allowance.calls:
            searches = searches[: max(1, sum(wanted[one] in first_trip for one in searches), allowance.calls // 2)]
        seconds = allowance.seconds * (2 / 3 if allowance.seconds > _SHORTEST_ROUND_SECONDS else 1)
        waiting = iter(searches)

        async def worker() -> None:
            with suppress(SpentError):
                for search in waiting:
                    try:
                        work.answers[search] = await self.answer(search, allowance)
                        work.legs |= {wanted[search]} if isinstance(search, LegSearch) else set()
                    except ProviderError as error:
                        work.failures[search] = str(error)

        before, began = len(work.answers) + len(work.failures), time.monotonic()
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds), asyncio.TaskGroup() as workers:
                for _ in range(min(self.at_once, len(searches))):
                    workers.create_task(worker())
        if len(work.answers) + len(work.failures) == before and time.monotonic() - began < seconds / 2:
            allowance.until = began  # Its rate limit allows no call in the time that is left.

    def _wanted(self, service: Service, search: Search) -> tuple[Wanted, list[str]]:
        possible = {one: (entry, self.cannot_search(one)) for one, entry in self._searches(service, search)}
        warnings = [f"{self.name}: {reason}" for _, reason in possible.values() if reason]
        return {one: entry for one, (entry, reason) in possible.items() if reason is None}, warnings

    def _searches(self, service: Service, search: Search) -> Iterator[tuple[AnySearch, Any]]:
        trip, query, places = search.trip, search.query, search.trip.places
        if service == Service.TRAVEL:
            for leg, types in search.plan.legs.items():
                if types is None or self.types is None or types & self.types:
                    yield (
                        LegSearch(places[leg.origin], places[leg.destination], date_of(leg.day), query.adults, types),
                        leg,
                    )
        elif service == Service.STAY:
            home, timed = None if trip.start is None else places[trip.start].country, query.gaps.hotel_wait is not None
            for stay in search.plan.stays:
                when = places[stay.city], date_of(stay.check_in), date_of(stay.check_out)
                yield StaySearch(*when, query.adults, query.room_count, query.currency, home, timed), stay
        else:
            for city, days in search.plan.cities.items():
                wishes = [
                    wish
                    for at, visit in zip(trip.cities, query.visits, strict=True)
                    if at == city
                    for wish in visit.attractions
                ]
                if wishes := [
                    wish for wish in wishes if not wish.type or self.types is None or wish.type in self.types
                ]:
                    asked = (
                        frozenset(wish.type for wish in wishes),
                        frozenset(wish.name for wish in wishes if wish.name),
                    )
                    yield CitySearch(places[city], date_of(days[0]), date_of(days[-1]), *asked, query.adults), city

    def _found(self, service: Service, search: Search, work: _Work, wanted: Wanted, warnings: list[str]) -> Found:
        # In the plan's order, so that a bundle does not depend on which answer came first.
        asked = list(dict.fromkeys([*wanted, *sorted(work.answers, key=str)]))
        answers = {one: work.answers[one] for one in asked if one in work.answers}
        offers = ((one, offer) for one, batch in answers.items() for offer in batch.items)
        missing = [one for one in asked if one not in answers or not _is_whole(answers[one])]
        skipped = sum(batch.skipped for batch in answers.values())
        coverage = Coverage(
            provider=self.name,
            service=service,
            searches=len(asked),
            searched=len(asked) - len(missing),
            not_searched=list(map(str, missing[:_LISTED])),
            skipped=skipped,
        )
        warnings = warnings + [f"{self.name}: {warning}" for batch in answers.values() for warning in batch.warnings]
        warnings += [f"{self.name}: {counted(skipped, 'malformed offer')} had to be skipped."] * bool(skipped)
        error = next((work.failures[one] for one in wanted if one in work.failures), None)
        error = error or next((batch.error for batch in answers.values() if batch.error), None)
        if unasked := work.open(wanted):
            limit = "max_calls" if work.allowance.calls <= 0 else "provider_seconds"
            if not answers and not error:
                error = f"it gave no answer within {limit}."
            else:
                warnings.append(
                    f"{self.name}: {len(unasked):,} of {len(asked):,} {service} searches were not made, "
                    f"such as {unasked[0]}. "
                    f"A better trip may lie among them. Narrow the dates, or raise the {limit} setting."
                )
        table = table_of(service, offers, search.trip.places, search.estimates)
        return Found(
            table,
            list(dict.fromkeys(warnings)),
            coverage,
            error,
            frozenset(work.legs),
            sum(batch.left_out for batch in answers.values()),
        )


def _is_whole(batch: Batch[Any]) -> bool:
    """Nothing but malformed offers is no answer: the provider may have changed its format."""
    return batch.complete and bool(batch.items or not batch.skipped)
