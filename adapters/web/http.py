"""One exchange over HTTP. No error repeats an address, since a key may be part of it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib import metadata
from typing import Any

import aiohttp
import orjson
from yarl import URL

from adapters.interface.allowance import ProviderError
from adapters.web.body import Body
from adapters.web.proxy import proxy_for
from adapters.web.settings import WebSettings
from schemas.text import counted


class PassingError(ProviderError):
    """Another attempt may well succeed."""


class TooManyCallsError(PassingError):
    """The provider answered 429."""


@dataclass(frozen=True)
class Request:
    """A POST if it has `json` or `text`, and otherwise a GET."""

    path: str
    params: Mapping[str, str | int | float] = field(default_factory=dict)
    json: Any = None
    text: str | None = None
    long_list: str | None = None
    """The path of a list that can run to many megabytes, such as "data.offers". It may then be iterated only once."""

    @property
    def identity(self) -> bytes:
        return orjson.dumps([self.path, self.params, self.json, self.text])


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    json: Any
    """None if the body is not JSON."""

    def seconds_until(self, header: str) -> float | None:
        """For a header with seconds or an HTTP date. A date is read against the provider's own clock."""
        text = self.headers.get(header, "").strip()
        with suppress(ValueError, TypeError, OverflowError):
            if text.replace(".", "", 1).isdigit():
                return float(text)
            now = parsedate_to_datetime(self.headers["Date"]) if "Date" in self.headers else datetime.now(UTC)
            return max(0, (parsedate_to_datetime(text) - now).total_seconds())
        return None


class Connection:
    def __init__(self, settings: WebSettings, headers: Mapping[str, str], params: Mapping[str, str]) -> None:
        self._settings, self._params, self._base = settings, params, URL(settings.base_url)
        agent = f"TripICS/{metadata.version('tripics')}" + (f" ({settings.contact})" if settings.contact else "")
        self._headers = {"User-Agent": agent, "Accept": "application/json", "Accept-Encoding": "gzip", **headers}
        self._session: aiohttp.ClientSession | None = None

    async def exchange(self, request: Request) -> Reply:
        settings = self._settings
        self._session = self._session or aiohttp.ClientSession(
            headers=self._headers,
            timeout=aiohttp.ClientTimeout(settings.timeout),
            connector=aiohttp.TCPConnector(limit=0),
            cookie_jar=aiohttp.DummyCookieJar(),
            proxy=proxy_for(self._base),
        )
        method = "GET" if request.json is None and request.text is None else "POST"
        try:
            # A redirect could carry the key to another host.
            async with self._session.request(
                method,
                self._address(request.path),
                params={**request.params, **self._params},
                json=request.json,
                data=request.text,
                allow_redirects=False,
            ) as reply:
                body = Body(request.long_list)
                async for piece in reply.content.iter_any():
                    body.add(piece)
                    if body.size > settings.reply_megabytes * 2**20:
                        raise ProviderError(f"its reply is larger than reply_megabytes ({settings.reply_megabytes:g}).")
        except TimeoutError:
            raise ProviderError(f"it did not answer within {counted(settings.timeout, 'second')}.") from None
        except aiohttp.ClientSSLError:
            raise ProviderError(f"no secure connection to {self._base.host} could be made. Check base_url.") from None
        except (aiohttp.ClientProxyConnectionError, aiohttp.ClientHttpProxyError, aiohttp.InvalidURL):
            raise PassingError("the proxy cannot be reached, or refuses. Check https_proxy and http_proxy.") from None
        except aiohttp.ClientConnectorError:
            raise PassingError(f"{self._base.host} cannot be reached. Check base_url and the network.") from None
        except aiohttp.ClientError:
            raise PassingError("its reply was cut off, or is not HTTP.") from None
        return Reply(reply.status, reply.headers, body.json())

    async def close(self) -> None:
        if self._session:
            await self._session.close()
            self._session = None

    def _address(self, path: str) -> str:
        """`base_url` may already end with the start of the path, as .../api does for /api/v6/plan."""
        base = self._settings.base_url
        cuts = [at for at, letter in enumerate(path + "/") if letter == "/" and self._base.path.endswith(path[:at])]
        return base + path[max(cuts, default=0) :]
