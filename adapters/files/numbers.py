"""Numbers and prices as spreadsheets write them."""

import re
import unicodedata
from functools import cached_property

import numpy as np

from adapters.files.sheet import CellError, Sheet
from schemas import limits
from schemas.arrays import Floats
from schemas.columns import TextColumn
from schemas.money import decimals
from schemas.text import quoted

_COLUMNS = ("price", "price_per_night", "score", "stars", "hours")
_WITH_POINT = re.compile(
    r"(\d+|[1-9]\d{0,2}(([, '’])\d{3})(\3\d{3})*|[1-9]\d?(,\d\d)+,\d{3})?(\.\d*)?([eE][-+]?\d{1,3})?"
)
_SWAP_MARKS = str.maketrans(",.", ".,")
_MONEY = re.compile(r"([^\d\s.,+-]{1,3})? ?([\d.,+-](?:.*[\d.,])?) ?([^\d\s.,+-]{1,3})?")
# A sign that several currencies share needs the currency column, or the query's currency, to say which.
_SIGNS = {
    "€": "EUR",
    "£": "GBP",
    "zł": "PLN",
    "Kč": "CZK",
    "Ft": "HUF",
    "₹": "INR",
    "₩": "KRW",
    "₺": "TRY",
    "฿": "THB",
    "US$": "USD",
    "R$": "BRL",
    "$": "USD CAD AUD NZD SGD HKD MXN ARS CLP COP TWD",
    "¥": "JPY CNY",
    "kr": "SEK NOK DKK ISK",
}


def _readings(text: str) -> dict[str, float]:
    """The number for each decimal mark under which the text is one."""
    spellings = {".": text, ",": text.translate(_SWAP_MARKS)}
    return {
        mark: float(re.sub("[, '’]", "", spelling))
        for mark, spelling in spellings.items()
        if _WITH_POINT.fullmatch(spelling) and re.match(r"\.?\d", spelling)
    }


def _split_money(text: str) -> tuple[str, str]:
    """The number, and the currency sign or code beside it."""
    text = unicodedata.normalize("NFKC", text).removeprefix("+")
    found = _MONEY.fullmatch(text)
    sign = found and not (found[1] and found[3]) and (found[1] or found[3])
    if found and sign and (sign in _SIGNS or decimals(sign.upper()) is not None):
        return found[2], sign
    return text, ""


class Numbers:
    """Reads one sheet's numbers. Whether 1.234 is above a thousand is settled by the sheet's other numbers."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet

    def column(self, name: str, most: float) -> Floats:
        """Empty cells are 0."""
        return self._spread(name, self._sheet.parsed(name, lambda text: self._number(text, most), 0.0))

    def hours(self, name: str) -> Floats:
        def parse(text: str) -> float:
            if clock := re.fullmatch(r"(\d{1,3}):([0-5]\d)(:00)?", text):
                return int(clock[1]) + int(clock[2]) / 60
            return self._number(text.removesuffix("h").strip(), 999)

        return self._spread(name, self._sheet.parsed(name, parse, 0.0))

    def prices(self, name: str) -> tuple[Floats, TextColumn]:
        """The amounts, and the currencies that a sign beside each allows."""
        amounts = self._sheet.parsed(name, lambda text: self._number(_split_money(text)[0], limits.AMOUNT), 0.0)
        cells = self._sheet.text(name)
        doubtful = cells.where(lambda text: bool(re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", _split_money(text)[0])))
        if doubtful.any() and self._decimal_mark == ".":
            row = int(np.argmax(doubtful))
            problem = (
                f"the point in {quoted(cells.at(row))} was read as a decimal point. If it marks thousands, remove it."
            )
            self._sheet.warnings.append(str(self._sheet.error(row, name, problem)))
        signs = self._sheet.text(name).mapped(lambda text: _SIGNS.get(sign := _split_money(text)[1], sign.upper()))
        return self._spread(name, amounts), signs

    def _spread(self, name: str, values: list[float]) -> Floats:
        return np.array(values, dtype=np.float64)[self._sheet.text(name).codes]

    def _number(self, text: str, most: float) -> float:
        text = unicodedata.normalize("NFKC", text).removeprefix("+")
        if text.startswith(("-", "−")) and _readings(text[1:]):
            raise CellError("is negative. Give 0 or more.")
        readings = _readings(text)
        if not readings:
            raise CellError("is not a number. Write it like 1234.50.")
        possible = {mark: value for mark, value in readings.items() if value <= most}
        if not possible:
            raise CellError(f"is too large. The limit here is {most:,.0f}.")
        if len(set(possible.values())) == 1:
            return next(iter(possible.values()))
        if self._decimal_mark is None:
            low, high = sorted(possible.values())
            raise CellError(f"could be {low:g} or {high:g}. Write it as {high:.0f}, or with two or four decimals.")
        return possible[self._decimal_mark]

    @cached_property
    def _decimal_mark(self) -> str | None:
        cells = (_split_money(text)[0] for name in _COLUMNS for text in self._sheet.text(name).values)
        shown = {next(iter(readings)) for text in cells if len(readings := _readings(text)) == 1}
        if not shown and self._sheet.decimal_point:
            return "."
        return shown.pop() if len(shown) == 1 else None
