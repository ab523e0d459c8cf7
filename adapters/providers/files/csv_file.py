"""An offer file in CSV, with any separator."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from adapters.providers.files.sheet import BLANKS, Sheet, check_count
from adapters.providers.files.table import (
    FEWEST_NAMES,
    TITLE_ROWS,
    Rows,
    columns_of,
    has_only_offers,
    known_names,
    no_header,
    offers_only,
    sheet_of,
)
from schemas import limits
from schemas.columns import TextColumn
from schemas.errors import BadInputError

_SEPARATORS = ",;\t|"
_LINES_AT_ONCE = 4096


def read_csv(path: Path, text: str, known: Sequence[str]) -> Sheet:
    lines = io.StringIO(text, newline=None).readlines()
    skipped, separator = _find_header(path, lines[:TITLE_ROWS], known)
    if len(lines) > limits.OFFERS:
        check_count(path, sum(len(line.strip(BLANKS + separator)) > 0 for line in lines[skipped + 1 :]))
    if regular := _read_regular(lines[skipped:], separator):
        (header, columns), warnings = regular, []
        numbers: Sequence[int] = range(skipped + 2, skipped + 2 + len(columns[0]))
    else:
        rows = _read_rows(path, lines, skipped, separator)
        last_line, header = next(reversed(rows)), rows.pop(skipped + 1)
        rows = offers_only(header, rows)
        warnings = _even_out(path, rows, len(header), separator, None if text.endswith(("\n", "\r")) else last_line)
        columns, numbers = columns_of(rows.values(), len(header)), list(rows)
    sheet = sheet_of(path, skipped + 1, header, columns, numbers, known, lambda line: f"{path}, line {line}")
    sheet.decimal_point = separator == ","
    sheet.warnings += warnings
    return sheet


def _reader(lines: list[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _read_regular(lines: list[str], separator: str) -> tuple[list[str], list[TextColumn]] | None:
    """The header and the columns, if each line is one whole offer. Large files mostly are, and this is much quicker."""
    parts = []
    try:
        header = next(_reader(lines[:1], separator))
        for low in range(1, len(lines), _LINES_AT_ONCE):
            rows = list(_reader(some := lines[low : low + _LINES_AT_ONCE], separator))
            if len(rows) != len(some) or set(map(len, rows)) != {len(header)}:
                return None
            parts.append(columns_of(rows, len(header)))
    except csv.Error:
        return None
    columns = [TextColumn.joined(column) for column in zip(*parts, strict=True)]
    return (header, columns) if parts and has_only_offers(header, columns) else None


def _read_rows(path: Path, lines: list[str], skipped: int, separator: str) -> Rows:
    reader, line = _reader(lines[skipped:], separator), skipped + 1
    rows: Rows = {}
    try:
        for row in reader:
            if "".join(row).strip(BLANKS):
                rows[line] = row
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise BadInputError(
            f"{path}, line {line}: the row cannot be read ({error}). Close each quoted cell, "
            'and write a " inside one as "".'
        ) from None
    return rows


def _even_out(path: Path, rows: Rows, width: int, separator: str, unended_line: int | None) -> list[str]:
    """A row of the wrong width may have its cells in the wrong columns, or be cut short."""
    uniform = len(rows) > 1 and len(set(map(len, rows.values()))) == 1
    warnings: list[str] = []
    for line, row in rows.items():
        if len(row) > width and (not uniform or "".join(row[width:]).strip(BLANKS)):
            raise BadInputError(
                f"{path}, line {line}, column {width + 1}: the row has more cells than the header's {width}. "
                f"Put quotes around any cell that contains {separator!r}."
            )
        if len(row) < width and not uniform:
            short = f"{path}, line {line}, column {len(row) + 1}: the row has fewer cells than the header's {width}."
            if line == unended_line:
                raise BadInputError(f"{short} The file seems cut off. Complete the row, or remove it.")
            warnings = warnings or [f"{short} The rest were read as empty."]
        if len(row) != width:
            row[:] = (row + [""] * width)[:width]
    return warnings


def _find_header(path: Path, lines: list[str], known: Sequence[str]) -> tuple[int, str]:
    """The line and the separator that give the most known column names."""

    def names(line: int, separator: str) -> int:
        return len(known_names((cell.strip(BLANKS + '"') for cell in lines[line][:5000].split(separator)), known))

    best = max(
        ((line, separator) for line in range(len(lines)) for separator in _SEPARATORS), key=lambda at: names(*at)
    )
    if names(*best) < FEWEST_NAMES:
        raise no_header(f"{path}, line 1", known)
    return best
