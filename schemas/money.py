"""Amounts, minor units and exchange rates."""

from datetime import date
from decimal import Decimal
from functools import cache
from typing import Literal

from iso4217 import Currency
from pydantic import BaseModel, Field


class Rate(BaseModel, frozen=True):
    """What one unit of an offer's currency is worth in the query's."""

    value: float = Field(gt=0, allow_inf_nan=False)
    source: Literal["ECB", "settings"]
    day: date | None = Field(None, description="The day of the rate, unless the settings give a rate and no day.")


@cache
def decimals(currency: str) -> int | None:
    """The decimals of the currency's minor unit; None for a code that ISO 4217 does not list as money."""
    try:
        return Currency(currency).exponent
    except ValueError:
        return None


def _decimals_or_cents(currency: str) -> int:
    known = decimals(currency)
    return 2 if known is None else known


def minor_per_unit(currency: str) -> int:
    return int(10 ** _decimals_or_cents(currency))


def from_minor(minor: int, currency: str) -> Decimal:
    return Decimal(int(minor)).scaleb(-_decimals_or_cents(currency))


def money_text(amount: Decimal | float, currency: str) -> str:
    return f"{amount:,.{_decimals_or_cents(currency)}f} {currency}"
