"""Numbers and prices as people write them, in files, queries and flags."""

import re
import unicodedata
from collections.abc import Iterable

from schemas.errors import BadValueError
from schemas.money import decimals

_WITH_POINT = re.compile(
    r"(\d+|[1-9]\d{0,2}(([, '’])\d{3})(\3\d{3})*|[1-9]\d?(,\d\d)+,\d{3})?(\.\d*)?([eE][-+]?\d{1,3})?"
)
_SWAP_MARKS = str.maketrans(",.", ".,")
_MONEY = re.compile(r"([^\d\s.,+-]{1,3})? ?([\d.,+-](?:.*[\d.,])?) ?([^\d\s.,+-]{1,3}\.?)?")
# A sign that several currencies share needs the currency column, or the query's currency, to say which.
_SIGNS = {
    "€": "EUR",
    "£": "GBP",
    "zł": "PLN",
    "Kč": "CZK",
    "Ft": "HUF",
    "lei": "RON MDL",
    "₹": "INR",
    "₩": "KRW",
    "₺": "TRY",
    "฿": "THB",
    "₪": "ILS",
    "₽": "RUB",
    "₴": "UAH",
    "₫": "VND",
    "₱": "PHP",
    "US$": "USD",
    "A$": "AUD",
    "CA$": "CAD",
    "NZ$": "NZD",
    "HK$": "HKD",
    "R$": "BRL",
    "$": "USD CAD AUD NZD SGD HKD MXN ARS CLP COP TWD",
    "¥": "JPY CNY",
    "kr": "SEK NOK DKK ISK",
}


def readings(text: str) -> dict[str, float]:
    """The number for each decimal mark under which the text is one."""
    text = unicodedata.normalize("NFKC", text).strip()
    sign, text = (-1, text[1:]) if text.startswith(("-", "−")) else (1, text.removeprefix("+"))
    spellings = {".": text, ",": text.translate(_SWAP_MARKS)}
    return {
        mark: sign * float(re.sub("[, '’]", "", spelling))
        for mark, spelling in spellings.items()
        if _WITH_POINT.fullmatch(spelling) and re.match(r"\.?\d", spelling)
    }


def two_readings(values: Iterable[float]) -> BadValueError:
    low, high = sorted(values, key=abs)
    return BadValueError(f"could be {low:g} or {high:g}. Write it as {high:.0f}, or with two or four decimals.")


def currencies_of(sign: str) -> list[str]:
    """Those that a sign or a code may stand for."""
    sign = sign.removesuffix(".")
    return _SIGNS.get(sign, "").split() or [sign.upper()] * (decimals(sign.upper()) is not None)


def split_money(text: str) -> tuple[str, list[str]]:
    """The number, and the currencies that the sign or code beside it allows."""
    text = unicodedata.normalize("NFKC", text).strip().removeprefix("+")
    found = _MONEY.fullmatch(text)
    sign = found and not (found[1] and found[3]) and (found[1] or found[3])
    if found and sign and (currencies := currencies_of(sign)):
        return found[2], currencies
    return text, []
