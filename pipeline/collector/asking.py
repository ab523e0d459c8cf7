"""One query's dealings with one service of a provider that is asked search by search."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from adapters.interface.allowance import Allowance, ProviderError, SpentError
from adapters.interface.offers import Batch
from adapters.interface.provider import Found, SearchingProvider
from adapters.prices.estimates import Estimates
from adapters.prices.rates import Rates
from pipeline.collector.search_plan import Key, SearchPlan
from pipeline.collector.searches import searches_of
from pipeline.collector.tables import Tabled, Tabulator
from schemas.ontology import Service
from schemas.sources import Coverage
from schemas.text import counted
from schemas.trip import Trip

LISTED = 20
_SHORTEST_ROUND_SECONDS = 0.5
_FAILURES_WITHOUT_AN_ANSWER = 8


class Asking:
    def __init__(
        self,
        provider: SearchingProvider,
        service: Service,
        trip: Trip,
        estimates: Estimates,
        rates: Rates,
        until: float,
    ) -> None:
        self.provider, self.service, self.trip = provider, service, trip
        self._tabulator = Tabulator(trip, service, estimates, rates, prices_party=provider.prices_party)
        self.allowance = Allowance(provider.max_calls, until)
        self.wanted: dict[Key, Any] = {}
        """The searches that a valid trip could use, as far as is known."""
        self.answers: dict[Key, Batch[Any]] = {}
        self.round_seconds = 0.0
        """How long the last round took, for one call after another."""
        self._searches: dict[Any, tuple[Any, str | None]] = {}
        """Each that was ever wanted, and why the provider cannot make it."""
        self._failures: dict[Key, str] = {}
        self._tabled: Tabled | None = None
        self._in_table: set[Key] = set()
        self._asked, self._is_held_up, self._had_a_turn = 0, False, False
        self.tried_to_reuse: set[Any] = set()
        self.first_room = 0
        self.measure_room()
        self.first_room = self.room

    def follow(self, plan: SearchPlan) -> None:
        self.wanted = {}
        for key, make in searches_of(plan, self.provider, self.service):
            if key not in self._searches:
                self._searches[key] = (search := make()), self.provider.cannot_search(search)
            if self._searches[key][1] is None:
                self.wanted[key] = self._searches[key][0]

    def search(self, key: Any) -> Any:
        return self._searches[key][0]

    @property
    def error(self) -> str | None:
        errors = [
            *sorted(self._failures.values()),
            *(batch.error for batch in self._batches().values()),
        ]
        return next(filter(None, errors), None)

    @property
    def open(self) -> list[Key]:
        return [key for key in self.wanted if key not in self.answers and key not in self._failures]

    def measure_room(self) -> None:
        """How many more searches its calls, its rate limit and the time allow. Other queries share that limit."""
        allowance, provider = self.allowance, self.provider
        self._rate_allows = provider.calls_within(max(0, allowance.seconds - self.round_seconds / 2))
        calls = min(allowance.calls, self._rate_allows)
        calls_each = max(1, (provider.max_calls - allowance.calls) / max(1, self._asked))
        in_time = provider.at_once * self.rounds_in_time if provider.on_the_web else calls
        is_down = not self.answers and len(self._failures) >= _FAILURES_WITHOUT_AN_ANSWER
        is_over = allowance.seconds <= 0 or self._is_held_up or is_down
        self.whole_room = 0 if is_over else min(int(max(calls / calls_each, calls > 0)), in_time)
        self.room = max(0, self.whole_room - self._kept_back())

    def _kept_back(self) -> int:
        """For calls that follow the searches."""
        return 0

    @property
    def rounds_in_time(self) -> int:
        return max(1, int(self.allowance.seconds / max(self.round_seconds, 1e-6)))

    async def ask(self, keys: Sequence[Any]) -> None:
        """Leaves some time for the next round, which may know of a night train that moves all the dates."""
        seconds = self.allowance.seconds * (2 / 3 if self.allowance.seconds > _SHORTEST_ROUND_SECONDS else 1)
        waiting, before, began = iter(keys), self._asked, time.monotonic()
        self._had_a_turn |= seconds > 0

        async def worker() -> None:
            with suppress(SpentError):
                for key in waiting:
                    try:
                        await self._answer(key, self.allowance)
                    except ProviderError as error:
                        self._failures[key] = str(error)
                    self._asked += 1

        with suppress(TimeoutError):
            async with asyncio.timeout(seconds), asyncio.TaskGroup() as workers:
                for _ in range(min(self.provider.at_once, len(keys))):
                    workers.create_task(worker())
        took, made = time.monotonic() - began, self._asked - before
        self._is_held_up = not made and took < seconds / 2
        self.round_seconds = took / -(-made // self.provider.at_once) if made else 0

    async def _answer(self, key: Any, allowance: Allowance) -> None:
        batch = await self.provider.answer(self.wanted[key], allowance)
        # A part of an answer is only worth having where no call could fetch the rest.
        if allowance is self.allowance or not allowance.was_exceeded:
            self.answers[key] = batch

    async def reuse(self, keys: Sequence[Any]) -> None:
        """Takes the answers that the provider still has from earlier queries. It makes no call."""
        self.tried_to_reuse.update(keys)
        for key in keys:
            with suppress(SpentError, ProviderError):
                await self._answer(key, Allowance(0, self.allowance.until))

    def so_far(self) -> Found:
        if self._tabled is None:
            self._tabled = self._table(self._batches())
        elif new := {key: batch for key, batch in self.answers.items() if key not in self._in_table}:
            offers = self._tabled.offers
            self._tabled = self._tabled._replace(offers=type(offers).joined([offers, self._table(new).offers]))
        self._in_table = set(self.answers)
        return Found(self._tabled.offers, fares=self._tabled.fares)

    def _batches(self) -> dict[Any, Batch[Any]]:
        """In order, so that a bundle does not depend on which answer came first."""
        return {key: self.answers[key] for key in sorted(self.answers)}

    def found(self) -> Found:
        name, asked, answers = self.provider.name, sorted({*self.wanted, *self.answers}), self._batches()
        missing = [key for key in asked if key not in answers or not is_whole(answers[key])]
        skipped = sum(batch.skipped for batch in answers.values())
        coverage = Coverage(
            provider=name,
            service=self.service,
            searches=len(asked),
            searched=len(asked) - len(missing),
            not_searched=[str(self.search(key)) for key in missing[:LISTED]],
            skipped=skipped,
        )
        warnings = [reason for _, reason in self._searches.values() if reason]
        warnings += [warning for batch in answers.values() for warning in batch.warnings]
        warnings += [f"{counted(skipped, 'malformed offer')} had to be skipped."] * bool(skipped)
        error = self.error
        if (unasked := self.open) and not answers and not self._had_a_turn and self.allowance.seconds <= 0:
            warnings.append(
                f"time ran out before any of its {self.service} searches could be chosen, out of {len(asked):,}. "
                "Fix the order, narrow the dates, or raise the provider_seconds setting."
            )
        elif unasked and not answers and not error:
            error = f"it gave no answer. {self._limit()}"
        elif unasked and answers:
            warnings.append(
                f"{len(unasked):,} of {len(asked):,} {self.service} searches were not made, such as "
                f"{self.wanted[unasked[0]]}. A better trip may lie among them. {self._limit()}"
            )
        return Found(
            (tabled := self._table(answers)).offers,
            [f"{name}: {warning}" for warning in dict.fromkeys(warnings)],
            coverage,
            error,
            sum(batch.left_out for batch in answers.values()),
            tabled.fares,
        )

    def _limit(self) -> str:
        allowance = self.allowance
        if allowance.calls > 0 and not self._rate_allows and allowance.seconds > 1:
            return (
                "Its rate limit allowed no more in the time. Narrow the dates, or raise the provider_seconds setting."
            )
        if allowance.calls > 0 and (allowance.seconds <= max(1, self.round_seconds) or self._is_held_up):
            return "Time ran out. Narrow the dates, or raise the provider_seconds setting."
        return "Narrow the dates, or raise the max_calls setting."

    def _table(self, batches: dict[Any, Batch[Any]]) -> Tabled:
        offers = ((self.search(key), offer) for key, batch in batches.items() for offer in batch.items)
        return self._tabulator.table(offers)


def is_whole(batch: Batch[Any]) -> bool:
    """Nothing but malformed offers is no answer: the provider may have changed its format."""
    return batch.complete and bool(batch.items or not batch.skipped)
