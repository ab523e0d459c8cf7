"""Asks the providers: three sub-collectors at once, each with all the providers of its service at once."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import structlog

from adapters.interface.provider import BulkProvider, Found, Provider, SearchingProvider
from adapters.places.resolving import resolve
from adapters.prices.estimates import Estimates
from adapters.prices.rates import Rates
from pipeline.collector.asking import Asking
from pipeline.collector.bundling import Reply, bundle_of
from pipeline.collector.scope import scope_of
from pipeline.collector.search_plan import SearchPlan
from pipeline.stages.stage import Report
from schemas.bundle import Bundle, ProviderOutcome
from schemas.errors import BadInputError, InvalidQueryError
from schemas.ontology import TABLES, Service, Tickets
from schemas.progress import Progress
from schemas.text import counted, listed

_HANDOVER_SECONDS = 10
_Asked = tuple[Provider, Service]
log = structlog.get_logger()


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
        """With `own_files`, the traveller is the operator too, so a fault in a provider's input is theirs to mend."""
        self.providers, self._rates, self._estimates = providers, rates, estimates or Estimates()
        self._seconds, self._own_files, self._now = seconds, own_files, now
        for provider in providers:
            provider.rates = rates

    async def collect(self, query_id: str, sent: dict[str, Any], report: Report = lambda _: None) -> Bundle:
        """Raises BadInputError for what the sender can mend."""
        resolved = await asyncio.to_thread(resolve, sent)
        trip = resolved.trip
        search, until = SearchPlan(trip), time.monotonic() + self._seconds
        asked = [(one, service) for service in _needed(search) for one in self.providers if service in one.services]
        message = f"Asking {listed(list(dict.fromkeys(provider.name for provider, _ in asked)))} for offers"
        report(Progress(id=query_id, step="collecting", message=message, answered=0, searches=len(asked)))
        replies: dict[_Asked, Reply] = {}
        scope = await asyncio.to_thread(scope_of, resolved)
        askings: dict[_Asked, Asking] = {
            (one, service): Asking(one, service, self._estimates, until)
            for one, service in asked
            if isinstance(one, SearchingProvider)
        }

        async def ask(provider: Provider, service: Service, search: SearchPlan) -> None:
            earlier = replies.get((provider, service))
            replies[provider, service] = reply = await self._ask(
                provider,
                service,
                provider.offers(service, scope)
                if isinstance(provider, BulkProvider)
                else askings[provider, service].ask(search),
                until,
                earlier,
            )
            outcome, offers = reply.outcome, sum(one.outcome.offers for one in replies.values())
            news = "no answer" if outcome.error and not outcome.offers else counted(outcome.offers, "offer")
            counts = {"answered": len(replies), "searches": len(asked), "offers": offers}
            report(
                Progress(
                    id=query_id,
                    step="provider",
                    message=f"{provider.name}, {service}: {news}",
                    outcome=outcome,
                    **counts,
                )
            )

        async def sub_collector(service: Service, due: list[_Asked], search: SearchPlan) -> None:
            await _all([asyncio.create_task(ask(*one, search)) for one in due if one[1] == service])

        # Where all legs come from this machine, they are soon known, and spare the calls for hotels that none reaches.
        on_the_web = [one for one in asked if one[0].on_the_web]
        waiting = (
            []
            if any(service == Service.TRAVEL for _, service in on_the_web)
            else [one for one in on_the_web if one[1] == Service.STAY]
        )
        due = [one for one in asked if one not in waiting]
        while due or waiting:
            await _all([asyncio.create_task(sub_collector(service, due, search)) for service in Service])
            search, due = await asyncio.to_thread(_next_round, search, replies, askings)
            if not due and waiting:
                search, due, waiting = (
                    (await asyncio.to_thread(_knowing, search, replies, askings, all_legs=True)),
                    waiting,
                    [],
                )

        today = self._now().astimezone(trip.places[trip.start or 0].zone).date()
        in_order, estimated = [replies[one] for one in asked], not self._estimates.exclude
        bundle = await asyncio.to_thread(
            bundle_of, query_id, resolved, in_order, self._rates, today, estimated=estimated
        )
        message = f"Found {counted(bundle.offer_count, 'offer')}"
        report(Progress(id=query_id, step="collected", message=message, offers=bundle.offer_count))
        return bundle

    async def _ask(
        self, provider: Provider, service: Service, asking: Awaitable[Found], until: float, earlier: Reply | None
    ) -> Reply:
        """If it fails, what it gave in an earlier round stands."""
        began = time.monotonic()
        found = Found(earlier.found.offers if earlier else TABLES[service].build(0))
        try:
            # One that searches in rounds stops by itself, and then needs a moment to hand over what it has.
            async with asyncio.timeout(until - began + _HANDOVER_SECONDS * isinstance(provider, SearchingProvider)):
                found = await asking
            error = found.error
        except BadInputError as fault:
            if self._own_files or isinstance(fault, InvalidQueryError):
                raise
            error = str(fault)
        except TimeoutError:
            error = f"it did not answer within {counted(self._seconds, 'second')}."
        except Exception as fault:
            log.exception("provider_crashed", provider=provider.name, service=service)
            error = (
                "its adapter failed "
                f"({type(fault.exceptions[0] if isinstance(fault, ExceptionGroup) else fault).__name__})."
            )
        if error:
            log.warning("provider_failed", provider=provider.name, service=service, error=error)
        ms = round((time.monotonic() - began) * 1000 + (earlier.outcome.ms if earlier else 0), 1)
        outcome = ProviderOutcome(provider=provider.name, service=service, offers=len(found.offers), ms=ms, error=error)
        return Reply(outcome, replace(found, offers=found.offers.with_text(provider=provider.name)), provider.credit)


def _next_round(
    search: SearchPlan, replies: dict[_Asked, Reply], askings: dict[_Asked, Asking]
) -> tuple[SearchPlan, list[_Asked]]:
    """The legs that were found may arrive on other dates than the plan took them to, which calls for more searches."""
    if not (searching := [one for one, reply in replies.items() if reply.found.coverage]):
        return search, []
    search = search if search.has_all_legs else _knowing(search, replies, askings, all_legs=False)
    return search, [one for one in searching if askings[one].has_more(search)]


def _knowing(
    search: SearchPlan, replies: dict[_Asked, Reply], askings: dict[_Asked, Asking], *, all_legs: bool
) -> SearchPlan:
    found = [reply.found for reply in replies.values()]
    tickets = Tickets.joined([one.offers for one in found if isinstance(one.offers, Tickets)])
    return search.knowing(tickets, frozenset().union(*(one.legs for one in askings.values())), all_legs=all_legs)


def _needed(search: SearchPlan) -> list[Service]:
    query = search.trip.query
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
