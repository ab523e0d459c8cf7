"""How well known a sight is: the number of Wikipedias that have an article on it."""

import asyncio
import time
from contextlib import suppress
from typing import Any

from adapters.api import Allowance, Batch, ProviderError, Request, WebProvider, WebSettings
from adapters.interface.allowance import SpentError
from adapters.web.settings import AtLeastOne, CacheSeconds, Positive

_ITEMS_A_CALL, _MOST_CALLS = 50, 4
_MOST_SECONDS = 8
MOST_ITEMS = _ITEMS_A_CALL * _MOST_CALLS
# A bot wrote most of the Cebuano one.
_NOT_COUNTED = ("commonswiki", "specieswiki", "cebwiki")


class WikidataSettings(WebSettings):
    concurrency: AtLeastOne = 3
    timeout: Positive = _MOST_SECONDS
    attempts: AtLeastOne = 1
    cache_seconds: CacheSeconds = 21 * 86400

    def build(self) -> "Wikidata":
        return Wikidata(self)


class Wikidata(WebProvider[WikidataSettings]):
    pause_after_429 = 30

    async def answer(self, search: list[str], allowance: Allowance) -> Batch[tuple[str, int]]:
        """Each item with its count, as far as a part of the time allows. The calls are not the asker's to pay."""
        seconds = min(_MOST_SECONDS, allowance.seconds / 4)
        own, found = Allowance(_MOST_CALLS, time.monotonic() + seconds), Batch[tuple[str, int]]()
        with suppress(ProviderError, SpentError, TimeoutError):
            async with asyncio.timeout(seconds):
                for first in range(0, len(search), _ITEMS_A_CALL):
                    asked = {"action": "wbgetentities", "format": "json", "props": "sitelinks"}
                    asked["ids"] = "|".join(search[first : first + _ITEMS_A_CALL])
                    found += await self.call(Request("/w/api.php", asked), _counts, own)
            return found
        return Batch(found.items, complete=False)


def _counts(reply: Any) -> Batch[tuple[str, int]]:
    def count(item: str) -> tuple[str, int]:
        sites = reply["entities"][item].get("sitelinks") or ()
        return item, sum(site.endswith("wiki") and site not in _NOT_COUNTED for site in sites)

    return Batch.of(list(reply["entities"]), count)
