"""An offer file as named columns of text, each cell with the place where it stands."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from operator import methodcaller
from pathlib import Path
from typing import TypeVar

import numpy as np

from schemas import limits
from schemas.arrays import Mask
from schemas.columns import TextColumn
from schemas.errors import BadInputError, BadValueError
from schemas.text import quoted

BLANKS = " \t\r\n\xa0\u3000\u200b\ufeff\0"
Value = TypeVar("Value")


@dataclass
class Sheet:
    path: Path
    rows: int
    names: list[str]
    """Of all columns, also those that are not read."""
    columns: dict[str, TextColumn]
    where: Callable[[int], str]
    """The file and the line of a row. The header is row -1."""
    warnings: list[str] = field(default_factory=list)
    decimal_point: bool = False
    """Whether the format itself suggests a decimal point, as JSON and commas between cells do."""
    stored_numbers: set[str] = field(default_factory=set)
    """The cells that a workbook holds as numbers. They do not show how its author types one."""
    day_zero: date = date(1899, 12, 30)
    """What a spreadsheet's day numbers count from."""

    def text(self, column: str) -> TextColumn:
        return self.columns[column] if column in self.columns else TextColumn.filled("", self.rows)

    def filled(self, column: str) -> Mask:
        return self.text(column).where(bool)

    def error(self, row: int, column: str, problem: str) -> BadInputError:
        return BadInputError(f'{self.where(int(row))}, column "{column}": {problem}')

    def refuse(self, faulty: Mask, column: str, problem: str) -> None:
        if faulty.any():
            raise self.error(int(np.argmax(faulty)), column, problem)

    def warn(self, doubtful: Mask, column: str, problem: str) -> None:
        if doubtful.any():
            self.warnings.append(str(self.error(int(np.argmax(doubtful)), column, problem)))

    def parsed(self, column: str, parse: Callable[[str], Value], empty: Value) -> list[Value]:
        """A value for each distinct text of the column, to be spread over the rows by its codes."""
        cells, values = self.text(column), []
        for code, text in enumerate(cells.values):
            try:
                values.append(parse(text) if text else empty)
            except BadValueError as error:
                raise self.error(int(np.argmax(cells.codes == code)), column, f"{quoted(text)} {error}") from None
        return values


def column_name(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.strip(BLANKS).lower())


def column_of(texts: Iterable[str]) -> TextColumn:
    return TextColumn.of(texts).mapped(methodcaller("strip", BLANKS))


def check_count(path: Path, rows: int) -> None:
    if rows > limits.OFFERS:
        raise BadInputError(f"{path} has more than {limits.OFFERS:,} offers. Keep the cities and dates that you need.")
