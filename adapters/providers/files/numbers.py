"""The numbers and prices of one sheet."""

import re
from functools import cached_property

import numpy as np

from adapters.providers.files.sheet import Sheet
from schemas import limits
from schemas.arrays import Floats
from schemas.columns import TextColumn
from schemas.errors import BadValueError
from schemas.numbers import readings, split_money, two_readings
from schemas.text import quoted

_COLUMNS = ("price", "price_per_night", "child_price", "bag_price", "score", "stars", "hours")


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

    def degrees(self, name: str, most: float) -> Floats:
        """NaN where a cell has none."""

        def parse(text: str) -> float:
            text = text.replace(",", ".").replace("−", "-").removesuffix("°")
            return float(text) if re.fullmatch(r"[-+]?\d*\.?\d+", text) and abs(float(text)) <= most else np.nan

        return self._spread(name, self._sheet.parsed(name, parse, np.nan))

    def prices(self, name: str) -> tuple[Floats, TextColumn]:
        """The amounts, and the currencies that a sign beside each allows."""
        amounts = self._sheet.parsed(name, lambda text: self._number(split_money(text)[0], limits.AMOUNT), 0.0)
        cells = self._sheet.text(name)
        doubtful = cells.where(lambda text: bool(re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", split_money(text)[0])))
        if doubtful.any() and self._decimal_mark == ".":
            row = int(np.argmax(doubtful))
            problem = (
                f"the point in {quoted(cells.at(row))} was read as a decimal point. If it marks thousands, remove it."
            )
            self._sheet.warnings.append(str(self._sheet.error(row, name, problem)))
        signs = self._sheet.text(name).mapped(lambda text: " ".join(split_money(text)[1]))
        return self._spread(name, amounts), signs

    def _spread(self, name: str, values: list[float]) -> Floats:
        return np.array(values, dtype=np.float64)[self._sheet.text(name).codes]

    def _number(self, text: str, most: float) -> float:
        if not (found := readings(text)):
            raise BadValueError("is not a number. Write it like 1234.50.")
        if min(found.values()) < 0:
            raise BadValueError("is negative. Give 0 or more.")
        possible = {mark: value for mark, value in found.items() if value <= most}
        if not possible:
            raise BadValueError(f"is too large. The limit here is {most:,.0f}.")
        if len(set(possible.values())) == 1:
            return next(iter(possible.values()))
        if self._decimal_mark is None:
            raise two_readings(possible.values())
        return possible[self._decimal_mark]

    @cached_property
    def _decimal_mark(self) -> str | None:
        texts = {text for name in _COLUMNS for text in self._sheet.text(name).values} - self._sheet.stored_numbers
        shown = {next(iter(found)) for text in texts if len(found := readings(split_money(text)[0])) == 1}
        if not shown and self._sheet.decimal_point:
            return "."
        return shown.pop() if len(shown) == 1 else None
