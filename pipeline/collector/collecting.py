"""Asks the providers: three sub-collectors at once, each with all the providers of its service at once."""

import asyncio
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any

import structlog

from adapters.places.resolving import resolve
from adapters.provider import Found, Provider
from adapters.rates import Rates
from adapters.search import Search
from pipeline.collector.bundling import Reply, bundle_of
from pipeline.stage import Report
from schemas.bundle import Bundle, ProviderOutcome
from schemas.errors import BadInputError, InvalidQueryError
from schemas.ontology import TABLES, Service
from schemas.progress import Progress
from schemas.text import counted, listed

log = structlog.get_logger()


class Collector:
    def __init__(
        self,
        providers: Sequence[Provider],
        rates: Rates,
        *,
        seconds: float = 60,
        own_files: bool = False,
        now: Callable[[], datetime] = lambda: datetime.now(UTC),
    ) -> None:
        """With `own_files`, the traveller is the operator too, so a fault in a provider's input is theirs to mend."""
        self.providers, self._rates, self._seconds, self._own_files, self._now = (
            providers,
            rates,
            seconds,
            own_files,
            now,
        )

    async def collect(self, query_id: str, sent: dict[str, Any], report: Report = lambda _: None) -> Bundle:
        """Raises BadInputError for what the sender can mend."""
        search = Search(await asyncio.to_thread(resolve, sent))
        asked = {service: [one for one in self.providers if service in one.services] for service in _needed(search)}
        searches = sum(map(len, asked.values()))
        names = listed(list(dict.fromkeys(provider.name for providers in asked.values() for provider in providers)))
        report(
            Progress(
                id=query_id, step="collecting", message=f"Asking {names} for offers", answered=0, searches=searches
            )
        )
        outcomes: list[ProviderOutcome] = []

        async def ask(provider: Provider, service: Service) -> Reply:
            reply = await self._ask(provider, service, search)
            outcomes.append(reply.outcome)
            news = "no answer" if reply.outcome.error else counted(reply.outcome.offers, "offer")
            counts = {"answered": len(outcomes), "searches": searches, "offers": sum(one.offers for one in outcomes)}
            report(
                Progress(
                    id=query_id,
                    step="provider",
                    message=f"{provider.name}, {service}: {news}",
                    outcome=reply.outcome,
                    **counts,
                )
            )
            return reply

        async def sub_collector(service: Service) -> list[Reply]:
            return await _all([asyncio.create_task(ask(provider, service)) for provider in asked[service]])

        by_service = await _all([asyncio.create_task(sub_collector(service)) for service in asked])
        trip = search.trip
        today = self._now().astimezone(trip.places[trip.start or 0].zone).date()
        replies = [reply for replies in by_service for reply in replies]
        bundle = await asyncio.to_thread(bundle_of, query_id, search.resolved, replies, self._rates, today)
        report(
            Progress(
                id=query_id,
                step="collected",
                message=f"Found {counted(bundle.offer_count, 'offer')}",
                offers=bundle.offer_count,
            )
        )
        return bundle

    async def _ask(self, provider: Provider, service: Service, search: Search) -> Reply:
        began, found, error = time.monotonic(), Found(TABLES[service].build(0)), None
        try:
            async with asyncio.timeout(self._seconds):
                found = await provider.search(service, search)
        except BadInputError as fault:
            if self._own_files or isinstance(fault, InvalidQueryError):
                raise
            error = str(fault)
        except TimeoutError:
            error = f"it did not answer within {counted(self._seconds, 'second')}."
        except Exception as fault:
            log.exception("provider_crashed", provider=provider.name, service=service)
            error = f"its adapter failed ({type(fault).__name__})."
        if error:
            log.warning("provider_failed", provider=provider.name, service=service, error=error)
        ms = round((time.monotonic() - began) * 1000, 1)
        outcome = ProviderOutcome(provider=provider.name, service=service, offers=len(found.offers), ms=ms, error=error)
        return Reply(outcome, Found(found.offers.with_text(provider=provider.name), found.warnings))


def _needed(search: Search) -> list[Service]:
    query = search.query
    needs = {
        Service.TRAVEL: search.trip.start is not None or search.trip.end is not None or len(query.visits) > 1,
        Service.STAY: any(query.stay_filter(index) and visit.max_nights for index, visit in enumerate(query.visits)),
        Service.ENTERTAINMENT: any(visit.attractions for visit in query.visits),
    }
    return [service for service, needed in needs.items() if needed]


async def _all(tasks: list[asyncio.Task[Any]]) -> list[Any]:
    """Like gather, but one error cancels the rest."""
    try:
        return await asyncio.gather(*tasks)
    finally:
        for task in tasks:
            task.cancel()
