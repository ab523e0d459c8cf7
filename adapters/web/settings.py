"""The settings that every provider on the web has."""

import os
import re
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, SecretStr, field_validator, model_validator
from yarl import URL

from adapters.interface.provider import ProviderSettings
from adapters.web.secrets import keep_secret

Positive = Annotated[float, Field(gt=0, le=1e7)]
AtLeastOne = Annotated[int, Field(ge=1, le=10**7)]
CacheSeconds = Annotated[float, Field(ge=0, le=1e8)]
Contact = Annotated[str, Field(pattern=r"^[ -~]{3,200}$")]


def plain_address(text: str) -> str:
    try:
        url = URL(text)
        plain = (
            url.scheme in ("http", "https") and url.host and url.port and not (url.user or url.password or url.query)
        )
    except ValueError:
        plain = False
    if not plain:
        raise ValueError('give an address such as "https://example.org", with no login and no query.')
    return text.rstrip("/")


class WebSettings(ProviderSettings):
    needs_key: ClassVar[bool] = False
    key_rates: ClassVar[dict[str, float]] = {}
    """Calls a minute for keys that begin so, until calls_per_minute or a reply says otherwise."""

    base_url: str
    api_key: SecretStr | None = None
    api_key_env: str | None = None
    contact: Contact | None = None
    max_calls: AtLeastOne = 100
    concurrency: AtLeastOne = 4
    calls_per_minute: Positive = 120
    collectors: AtLeastOne = 1
    timeout: Positive = 20
    attempts: AtLeastOne = 3
    reply_megabytes: Positive = 32
    cache_seconds: CacheSeconds = 600
    cache_offers: AtLeastOne = 50_000
    remember_prices: bool = True

    _plain_address = field_validator("base_url")(plain_address)

    @property
    def key(self) -> str:
        return self.api_key.get_secret_value() if self.api_key else ""

    @property
    def key_rate(self) -> float | None:
        rates = (rate for start, rate in self.key_rates.items() if self.key.startswith(start))
        return None if "calls_per_minute" in self.model_fields_set else next(rates, None)

    @model_validator(mode="before")
    @classmethod
    def _key_from_the_environment(cls, given: dict[str, Any]) -> dict[str, Any]:
        variable = str(given.get("api_key_env") or re.sub(r"\W", "_", f"TRIPICS_{given['name']}_API_KEY").upper())
        key = os.environ.get(variable) or given.get("api_key")
        if cls.needs_key and not key:
            # A key may have been put in api_key_env by mistake, so that is not repeated.
            where = "the variable that api_key_env names" if given.get("api_key_env") else variable
            raise ValueError(f"this provider needs a key. Set {where}, or api_key.")
        return given | {"api_key": key.strip() if isinstance(key, str) else key}

    @model_validator(mode="after")
    def _key_fits_a_header(self) -> Self:
        if self.key:
            if not re.fullmatch(r"[!-~]+", self.key):
                raise ValueError("the key has spaces or characters outside ASCII. Copy it again.")
            keep_secret(self.key)
        return self
