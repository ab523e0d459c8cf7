"""The cells of a worksheet as the text that a CSV file would hold."""

import re
import unicodedata
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from adapters.providers.files.sheet import BLANKS
from schemas.clock import MINUTE, seconds_of
from schemas.numbers import currencies_of

_LITERAL = re.compile(r'\[\$([^\]-]*)-?([^\]]*)\]|"([^"]*)"|\[.*?\]|[_*].|((?:\\?[^\W\d_]|\\?[$€£¥])+)')


class Cells(WorkSheetParser):
    """openpyxl's read-only sheets stream through this parser, but drop what it sees of merged cells and formulas."""

    def __init__(self, worksheet: Any, *, stale_zeros: bool) -> None:
        book = worksheet.parent
        self._file = worksheet._get_source()
        super().__init__(
            self._file,
            worksheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        self._worksheet, self._stale_zeros = worksheet, stale_zeros
        self._formats: dict[int, str] = {}
        self.uncalculated: set[str] = set()
        self.numbers: set[str] = set()
        self.price_columns: set[int] = set()

    def rows(self) -> Iterator[tuple[int, dict[int, str]]]:
        """Each row that is not empty, with its cells by column, from 0."""
        with self._file:
            for line, cells in self.parse():
                texts = {cell["column"] - 1: self._text(cell) for cell in cells if cell["value"] is not None}
                if filled := {column: text for column, text in texts.items() if text}:
                    yield line, filled

    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        if (formula := element.find(FORMULA_TAG)) is not None:
            no_result = cell["value"] is None and element.get("t") != "str"
            if no_result or (self._stale_zeros and element.findtext("{*}v") == "0"):
                cell["value"] = f"={formula.text or ''}".strip(BLANKS)
                self.uncalculated.add(cell["value"])
        return cell

    def _text(self, cell: dict[str, Any]) -> str:
        value = cell["value"]
        if isinstance(value, str):
            return unicodedata.normalize("NFC", value.replace("_x000D_", "")).strip(BLANKS)
        if cell["style_id"] not in self._formats:
            self._formats[cell["style_id"]] = ReadOnlyCell(self._worksheet, **cell).number_format or ""
        shown_as = self._formats[cell["style_id"]]
        if isinstance(value, datetime):
            value += timedelta(seconds=30)
            timed = value.hour or value.minute or "h" in shown_as.lower()
            return value.isoformat(" ", "minutes") if timed else str(value.date())
        if isinstance(value, time | timedelta):
            minutes = round((seconds_of(value) if isinstance(value, time) else value.total_seconds()) / MINUTE)
            return f"{minutes // 60}:{minutes % 60:02}"
        if isinstance(value, bool) or not isinstance(value, int | float):
            return str(value)
        # With three decimals, the point could be taken for a mark between thousands.
        text = re.sub(r"\.\d{3}$", r"\g<0>0", f"{value:.15g}") if isinstance(value, float) else str(value)
        if cell["column"] - 1 in self.price_columns:
            text = f"{text} {_currency_sign(shown_as)}".strip()
        self.numbers.add(text)
        return text


@lru_cache(maxsize=256)
def _currency_sign(number_format: str) -> str:
    for stated, locale, in_quotes, bare in _LITERAL.findall(unicodedata.normalize("NFKC", number_format)):
        sign = str(stated or in_quotes or bare).replace("\\", "").strip()
        if sign == "$" and locale in ("409", "en-US"):
            return "US$"
        # A currency that is not known is kept, to be refused: the price is not in the query's.
        if stated or currencies_of(sign) or (len(sign) == 1 and unicodedata.category(sign) == "Sc"):
            return sign
    return ""
