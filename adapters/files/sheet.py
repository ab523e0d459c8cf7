"""A CSV or JSON file as named columns of text, each cell with the place where it stands."""

import csv
import io
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import TypeVar

import numpy as np

from adapters.files.decoding import read_text
from schemas import limits
from schemas.arrays import Mask
from schemas.columns import TextColumn
from schemas.errors import BadInputError
from schemas.money import decimals
from schemas.parsing import parse_json
from schemas.text import listed, quoted

_SEPARATORS = ",;\t|"
_TITLE_LINES = 30
_BLANKS = " \t\r\n\xa0\u3000\u200b\ufeff\0"
_OTHER_NAMES = {
    **dict.fromkeys(("changes", "stops", "transfers"), "breaks"),
    **dict.fromkeys(("ccy", "cur", "curr", "curr."), "currency"),
    "mode": "type",
    "rating": "score",
    "origin": "from",
    "destination": "to",
    "departure": "begin",
    "arrival": "end",
}
Value = TypeVar("Value")


class CellError(ValueError):
    """What is wrong with one cell; the sheet adds where it is."""


@dataclass
class Sheet:
    path: Path
    rows: int
    columns: dict[str, TextColumn]
    line_of: Callable[[int], int]
    decimal_point: bool
    """Whether the format itself suggests a decimal point, as JSON and commas between cells do."""
    warnings: list[str] = field(default_factory=list)

    def text(self, column: str) -> TextColumn:
        return self.columns[column] if column in self.columns else TextColumn.filled("", self.rows)

    def filled(self, column: str) -> Mask:
        return self.text(column).where(bool)

    def error(self, row: int, column: str, problem: str) -> BadInputError:
        return BadInputError(f'{self.path}, line {self.line_of(int(row))}, column "{column}": {problem}')

    def refuse(self, faulty: Mask, column: str, problem: str) -> None:
        if faulty.any():
            raise self.error(int(np.argmax(faulty)), column, problem)

    def parsed(self, column: str, parse: Callable[[str], Value], empty: Value) -> list[Value]:
        """A value for each distinct text of the column, to be spread over the rows by its codes."""
        cells, values = self.text(column), []
        for code, text in enumerate(cells.values):
            try:
                values.append(parse(text) if text else empty)
            except CellError as error:
                raise self.error(int(np.argmax(cells.codes == code)), column, f"{quoted(text)} {error}") from None
        return values


def read_sheet(path: Path, known: Sequence[str], required: Sequence[str], encoding: str | None = None) -> Sheet:
    text, warnings = read_text(path, limits.OFFER_FILE_BYTES, encoding)
    if not text.strip(_BLANKS):
        raise BadInputError(f"{path} is empty. Export it again, or remove it.")
    sheet, names, line = (
        _from_json(path, text, known) if path.suffix.lower() == ".json" else _from_csv(path, text, known)
    )
    unknown = [name for name in names if name not in known]
    for column in known:
        near = get_close_matches(column, unknown, n=1, cutoff=0.7) if column not in names else []
        near = near or [name for name in unknown if _OTHER_NAMES.get(name) == column and column not in names]
        hint = f" If {quoted(near[0])} is that column, rename it." if near else ""
        if column in required and column not in names and (sheet.rows or names):
            raise BadInputError(
                f'{path}, line {line}: there is no column "{column}". It needs {listed(list(required))}.{hint}'
            )
        if near and column == "currency":
            raise BadInputError(f'{path}, line {line}: there is no column "currency".{hint} If not, remove it.')
        if near and len(column) > 2:
            warnings.append(f'{path} has no column "{column}".{hint}')
    sheet.warnings += warnings
    return sheet


def _column_name(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.strip(_BLANKS).lower())


def _cells(texts: Sequence[str]) -> TextColumn:
    return TextColumn.of(texts).mapped(lambda text: text.strip(_BLANKS))


def _check_count(path: Path, rows: int) -> None:
    if rows > limits.OFFERS:
        raise BadInputError(f"{path} has more than {limits.OFFERS:,} offers. Keep the cities and dates that you need.")


def _from_csv(path: Path, text: str, known: Sequence[str]) -> tuple[Sheet, list[str], int]:
    lines = io.StringIO(text, newline=None).readlines()
    skipped, separator = _find_header(path, lines[:_TITLE_LINES], known)
    _check_count(path, sum(len(line.strip(_BLANKS + separator)) > 0 for line in lines[skipped + 1 :]))
    reader = csv.reader(lines[skipped:], delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    starts: list[int] = []
    line = skipped + 1
    try:
        for row in reader:
            if "".join(row).strip(_BLANKS):
                rows.append(row)
                starts.append(line)
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise BadInputError(
            f"{path}, line {line}: the row cannot be read ({error}). Close each quoted cell, "
            'and write a " inside one as "".'
        ) from None
    names = [_column_name(heading) for heading in rows.pop(0)]
    warnings = _even_out(path, rows, starts[1:], len(names), separator, cut_off=not text.endswith(("\n", "\r")))
    for index, name in enumerate(names):
        cells = {row[index].strip(_BLANKS) for row in rows} - {""} if name not in known else set()
        if cells and not name:
            line = next(line for row, line in zip(rows, starts[1:], strict=True) if row[index].strip(_BLANKS))
            warnings += [f"{path}, line {line}, column {index + 1}: this column has no name, and is not read."] * bool(
                index
            )
        if cells and "currency" not in names and all(cell.isupper() and decimals(cell) is not None for cell in cells):
            raise BadInputError(
                f'{path}, line {starts[0]}, column {index + 1}: this holds currencies. Name it "currency".'
            )
    columns = {}
    for index, name in enumerate(names):
        if name in columns:
            raise BadInputError(f'{path}, line {starts[0]}, column {index + 1}: "{name}" is there twice. Remove one.')
        if name in known:
            columns[name] = _cells([row[index] for row in rows])
    return Sheet(path, len(rows), columns, lambda row: starts[row + 1], separator == ",", warnings), names, starts[0]


def _even_out(
    path: Path, rows: list[list[str]], lines: list[int], width: int, separator: str, *, cut_off: bool
) -> list[str]:
    """A row of the wrong width may have its cells in the wrong columns, or be cut short."""
    uniform = len(rows) > 1 and len(set(map(len, rows))) == 1
    warnings: list[str] = []
    for row, line in zip(rows, lines, strict=True):
        if len(row) > width and (not uniform or "".join(row[width:]).strip(_BLANKS)):
            raise BadInputError(
                f"{path}, line {line}, column {width + 1}: the row has more cells than the header's {width}. "
                f"Put quotes around any cell that contains {separator!r}."
            )
        if len(row) < width and not uniform:
            short = f"{path}, line {line}, column {len(row) + 1}: the row has fewer cells than the header's {width}."
            if cut_off and line == lines[-1]:
                raise BadInputError(f"{short} The file seems cut off. Complete the row, or remove it.")
            warnings = warnings or [f"{short} The rest were read as empty."]
        if len(row) != width:
            row[:] = (row + [""] * width)[:width]
    return warnings


def _find_header(path: Path, lines: list[str], known: Sequence[str]) -> tuple[int, str]:
    """The line and the separator that give the most known column names."""

    def names(line: int, separator: str) -> int:
        return len(
            {_column_name(cell.strip(_BLANKS + '"')) for cell in lines[line][:5000].split(separator)} & set(known)
        )

    best = max(
        ((line, separator) for line in range(len(lines)) for separator in _SEPARATORS), key=lambda at: names(*at)
    )
    if names(*best) < 2:
        raise BadInputError(
            f"{path}, line 1: no header was found. Begin with a row of column names from: {', '.join(known)}."
        )
    return best


def _from_json(path: Path, text: str, known: Sequence[str]) -> tuple[Sheet, list[str], int]:
    try:
        entries = parse_json(text)
    except BadInputError as error:
        raise BadInputError(f"{path}: {error}") from None
    if not isinstance(entries, list):
        raise BadInputError(f"{path}, line 1: expected a list of offers, like [{{…}}, {{…}}].")
    _check_count(path, len(entries))
    sheet = Sheet(path, len(entries), {}, lambda row: _line_of_entry(text, row), decimal_point=True)
    cells: dict[str, list[str]] = {}
    names: dict[str, str] = {}
    for row, entry in enumerate(entries):
        if not isinstance(entry, dict):
            raise BadInputError(f"{path}, line {sheet.line_of(row)}: offer {row + 1} is not an object in {{ }}.")
        for key, value in entry.items():
            name = names.get(key) or names.setdefault(key, _column_name(key))
            if name in known and value is not None:
                if isinstance(value, list | dict | bool):
                    raise sheet.error(row, name, f"offer {row + 1} needs text or a number here.")
                column = cells.get(name) or cells.setdefault(name, [""] * len(entries))
                if column[row]:
                    raise sheet.error(row, name, f"offer {row + 1} has this field twice. Remove one.")
                column[row] = str(value)
    sheet.columns = {name: _cells(texts) for name, texts in cells.items()}
    return sheet, list(names.values()), 1


def _line_of_entry(text: str, row: int) -> int:
    decoder, gap = json.JSONDecoder(), re.compile(r"[^\s,]")
    start = end = text.index("[") + 1
    for _ in range(row + 1):
        found = gap.search(text, end)
        start = found.start() if found else end
        end = decoder.raw_decode(text, start)[1]
    return text.count("\n", 0, start) + 1
