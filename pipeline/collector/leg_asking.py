"""Asking a provider of legs, which may also sell fares out and home, and price bags for a call more."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import mean
from typing import Any, NamedTuple

from adapters.interface.allowance import Allowance, ProviderError
from adapters.interface.offers import Batch
from adapters.interface.provider import Found
from adapters.interface.searches import ReturnSearch
from pipeline.collector.asking import LISTED, Asking, is_whole
from pipeline.collector.returns import Return, Returns
from pipeline.collector.search_plan import Key, SearchPlan
from schemas.text import counted

NO_DISCOUNT = 0.97
_FOR_RETURNS, _FOR_BAGS = 0.15, 0.2
"""Shares of the calls."""
_FEWEST_RETURNS, MOST_RETURNS = 2, 12
_CALLS_A_LEG_TO_SPARE_ANY = 4


class Bags(NamedTuple):
    search: Key | Return
    offer_id: str


class LegAsking(Asking):
    def __init__(self, *arguments: Any) -> None:
        self.returns = Returns()
        self.fares: dict[Return, Batch[Any]] = {}
        self.followed_up: dict[Return | Bags, None] = {}
        """Those that were tried, in order."""
        self.keeps_calls = True
        self._bag_error: str | None = None
        super().__init__(*arguments)

    def follow(self, plan: SearchPlan) -> None:
        super().follow(plan)
        if self.provider.sells_returns:
            self.returns = Returns.among(list(self.wanted), plan).without(self._declines)

    def _declines(self, pair: Return) -> bool:
        if pair not in self._searches:
            self._searches[pair] = (search := self.search(pair)), self.provider.cannot_search(search)
        return self._searches[pair][1] is not None

    def search(self, key: Any) -> Any:
        return ReturnSearch(*map(super().search, key)) if isinstance(key, Return) else super().search(key)

    @property
    def discount(self) -> float | None:
        """What a fare out and home has cost, as a share of its two legs' own prices."""
        shares = []
        for pair, batch in self.fares.items():
            parts = [batch, *(self.answers.get(leg, Batch()) for leg in pair)]
            prices = [[offer.price for offer in part.items if offer.price] for part in parts]
            if all(prices[1:]) and len({price.currency for part in prices for price in part}) == 1:
                fare, out, home = (min((price.amount for price in part), default=None) for part in prices)
                shares.append(min(1, fare / (out + home)) if fare and out and home else 1)
        return mean(shares) if shares else None

    @property
    def returns_tried(self) -> int:
        return sum(isinstance(key, Return) for key in self.followed_up)

    def unpriced_bags(self) -> dict[str, Bags]:
        """By the ids of the offers whose bags a call may price."""
        batches: dict[Any, Batch[Any]] = {**self.answers, **self.fares} if self.provider.quotes_bags else {}
        every = (Bags(key, offer.id) for key, batch in batches.items() for offer in batch.items if offer.unpriced_bags)
        return {one.offer_id: one for one in every if one not in self.followed_up}

    @property
    def kept_for_bags(self) -> int:
        wanted = min(int(_FOR_BAGS * self.first_room), 3 * self._legs) * bool(self.unpriced_bags())
        return max(0, wanted - (len(self.followed_up) - self.returns_tried))

    def _kept_back(self) -> int:
        if not self.keeps_calls or self.first_room < _CALLS_A_LEG_TO_SPARE_ANY * self._legs:
            return 0
        may_gain = len(self.returns) and (self.discount or 0) < NO_DISCOUNT
        wanted = min(max(_FEWEST_RETURNS, int(_FOR_RETURNS * self.first_room)), MOST_RETURNS, len(self.returns))
        return max(0, wanted - self.returns_tried) * bool(may_gain) + self.kept_for_bags

    @property
    def _legs(self) -> int:
        return len(self.trip.cities) + 1

    async def _answer(self, key: Any, allowance: Allowance) -> None:
        if not isinstance(key, Return | Bags):
            await super()._answer(key, allowance)
            return
        try:
            await (self._price_bags(key, allowance) if isinstance(key, Bags) else self._ask_return(key, allowance))
        except ProviderError as error:
            self.followed_up[key] = None
            if isinstance(key, Return):
                raise
            self._bag_error = str(error)
        self.followed_up[key], self._tabled = None, None

    async def _ask_return(self, pair: Return, allowance: Allowance) -> None:
        self.fares[pair] = await self.provider.answer_return(self.search(pair), allowance)

    async def _price_bags(self, bags: Bags, allowance: Allowance) -> None:
        batches: dict[Any, Batch[Any]] = self.fares if isinstance(bags.search, Return) else self.answers
        offer = next(one for one in batches[bags.search].items if one.id == bags.offer_id)
        priced, batch = await self.provider.with_bags(self.search(bags.search), offer, allowance), batches[bags.search]
        # The batch itself is shared with other queries.
        batches[bags.search] = replace(batch, items=[priced if one is offer else one for one in batch.items])

    def _batches(self) -> dict[Any, Batch[Any]]:
        return super()._batches() | {pair: self.fares[pair] for pair in sorted(self.fares)}

    def found(self) -> Found:
        found, name = super().found(), self.provider.name
        assert found.coverage
        searched = sum(pair in self.returns and is_whole(batch) for pair, batch in self.fares.items())
        listed = zip(range(LISTED - len(found.coverage.not_searched)), self.open_returns(), strict=False)
        coverage = {
            "searches": found.coverage.searches + len(self.returns),
            "searched": found.coverage.searched + searched,
            "not_searched": [*found.coverage.not_searched, *(str(self.search(pair)) for _, pair in listed)],
        }
        warnings = [f"{name}: some bags are estimated, as asking failed: {self._bag_error}"] * bool(self._bag_error)
        if self.answers and searched < len(self.returns):
            saving = "None saved much." if (self.discount or 0) >= NO_DISCOUNT else "Another may be cheaper."
            tried = f"{searched:,} of {counted(len(self.returns), 'pair')} of days and cities"
            warnings.append(
                f"{name}: fares out and home were asked for {tried}. {saving if searched else self._limit()}"
            )
        return replace(found, coverage=found.coverage.model_copy(update=coverage), warnings=found.warnings + warnings)

    def open_returns(self) -> Iterator[Return]:
        return (pair for pair in self.returns if pair not in self.followed_up)
