"""Query in, bundle out."""

import asyncio
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any

from adapters.interface.provider import Provider, SearchingProvider
from adapters.places.resolving import resolve
from adapters.prices.estimates import Estimates
from adapters.prices.rates import Rates
from adapters.providers.estimated_stays import EstimatedStays
from pipeline.collector.bundling import bundle_of
from pipeline.collector.memory import PriceMemory
from pipeline.collector.recent import RecentSearches
from pipeline.collector.rounds import Asked, Resources, Rounds
from pipeline.stages.stage import Report
from pipeline.support.log import log
from planner_worker.rules.booked import check_booked, places_of
from schemas.bundle import Bundle
from schemas.ontology import Service
from schemas.progress import Progress
from schemas.query import START
from schemas.text import counted
from schemas.trip import Trip

_TO_SET_UP = {
    Service.TRAVEL: "No provider of transport is set up. Add gtfs or motis, which need no key, or duffel or serpapi.",
    Service.STAY: "No provider of hotels is set up. Add liteapi or serpapi to have them priced.",
    Service.ENTERTAINMENT: "No provider of attractions is set up. Add overpass, which needs no key, or ticketmaster.",
}


class Collector:
    def __init__(
        self,
        providers: Sequence[Provider],
        rates: Rates,
        *,
        estimates: Estimates | None = None,
        seconds: float = 60,
        own_files: bool = False,
        now: Callable[[], datetime] = lambda: datetime.now(UTC),
    ) -> None:
        self.providers, self._now, self.memory = providers, now, PriceMemory()
        self._resources = Resources(rates, estimates or Estimates(), self.memory, RecentSearches(), seconds, own_files)
        for provider in providers:
            provider.rates = rates

    @property
    def remembers_prices(self) -> bool:
        return any(isinstance(one, SearchingProvider) and one.remember_prices for one in self.providers)

    async def collect(self, query_id: str, sent: dict[str, Any], report: Report = lambda _: None) -> Bundle:
        """Raises BadInputError for what the sender can mend."""
        resolved, resources = await asyncio.to_thread(resolve, sent), self._resources
        trip, needed = resolved.trip, _needed(resolved.trip)
        check_booked(trip)
        asked: list[Asked] = [(one, service) for service in needed for one in self.providers if service in one.services]
        offered = {service for one, service in asked if not (isinstance(one, SearchingProvider) and one.gives_hints)}
        missing = [service for service in needed if service not in offered]
        if Service.STAY in missing and not resources.estimates.exclude:
            asked.append((EstimatedStays(resources.estimates, resources.rates), Service.STAY))
        rounds = _rounds_for(trip)(query_id, resolved, asked, resources, report)
        replies, warnings = await rounds.run()
        for outcome in (reply.outcome for reply in replies if reply.outcome.error):
            log.warning("provider_failed", provider=outcome.provider, service=outcome.service, error=outcome.error)

        today = self._now().astimezone(trip.places[trip.start or 0].zone).date()
        past = [f"The first day, {trip.query.depart.min}, is in the past. Check the year."] * (
            trip.query.depart.min < today
        )
        warnings = [*resolved.warnings, *past, *warnings]
        bundle = await asyncio.to_thread(
            bundle_of,
            query_id,
            trip,
            replies,
            resources.rates,
            warnings,
            missing,
            estimated=not resources.estimates.exclude,
        )
        bundle = await asyncio.to_thread(rounds.finished, bundle)
        bundle.warnings.extend(_TO_SET_UP[service] for service in missing)
        message = f"Found {counted(bundle.offer_count, 'offer')}"
        report(Progress(id=query_id, step="collected", message=message, offers=bundle.offer_count))
        return bundle


def _rounds_for(trip: Trip) -> type[Rounds]:
    if not trip.query.refresh:
        return Rounds
    from pipeline.collector.refresh_rounds import RefreshRounds  # Most queries do without it.

    return RefreshRounds


def _needed(trip: Trip) -> list[Service]:
    query, visits = trip.query, range(len(trip.cities))
    beds = [visit for visit in visits if query.stay_filter(visit) and query.visits[visit].max_nights]

    def booked(kind: str, sources: Sequence[int], targets: Sequence[int]) -> int:
        """Entries that the trip has no stop for spare no search."""
        entries = Counter(places_of(trip, entry) for entry in query.booked if entry.kind == kind)
        leaving, reaching = (
            Counter(place for stop in stops for place in trip.places_at(stop)) for stops in (sources, targets)
        )
        return sum(min(count, leaving[here], reaching[there]) for (here, there), count in entries.items())

    legs = len(visits) - 1 + (trip.start is not None) + (trip.end is not None)
    needs = {
        Service.TRAVEL: legs > booked("travel", [START, *visits], [*visits, len(visits)]),
        Service.STAY: len(beds) > booked("stay", beds, beds) * all(map(query.stay_filter, visits)),
        Service.ENTERTAINMENT: any(visit.attractions for visit in query.visits),
    }
    return [service for service, needed in needs.items() if needed]
