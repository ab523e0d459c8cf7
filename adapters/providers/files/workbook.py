"""An offer file that is an Excel workbook."""

import io
import re
import warnings
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile

from openpyxl import load_workbook

from adapters.providers.files.decoding import OLD_OFFICE, ZIP, read_bytes
from adapters.providers.files.sheet import Sheet, check_count, column_name
from adapters.providers.files.table import (
    FEWEST_NAMES,
    TITLE_ROWS,
    columns_of,
    known_names,
    no_header,
    offers_only,
    sheet_of,
)
from adapters.providers.files.workbook_cells import Cells
from schemas import limits
from schemas.errors import BadInputError
from schemas.text import listed, quoted

# They are about styles and extensions that would be lost if the workbook were saved.
warnings.filterwarnings("ignore", module="openpyxl")

_SAVE = 'Save it as "Excel Workbook (.xlsx)" or as "CSV UTF-8".'
_Rows = dict[int, dict[int, str]]


class _Table(NamedTuple):
    worksheet: Any
    top: _Rows
    header_line: int
    names: set[str]


def read_workbook(path: Path, known: Sequence[str], required: Sequence[str]) -> Sheet:
    raw = read_bytes(path, limits.OFFER_FILE_BYTES)
    try:
        stale_zeros = _check_archive(path, raw)
        book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
        table, passed_over = _choose(path, book.worksheets, known, required)
        sheet = _read(path, table, Cells(table.worksheet, stale_zeros=stale_zeros), known)
    except BadInputError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip reader, the XML parser or anywhere in openpyxl.
        raise BadInputError(f"{path} is damaged, or is not an Excel workbook. {_SAVE}") from error
    sheet.day_zero = book.epoch.date()
    sheet.warnings += [f"{path}: the sheet {quoted(title)} is not read." for title in passed_over]
    return sheet


def _check_archive(path: Path, raw: bytes) -> bool:
    """Whether a program wrote it that cannot calculate, and may have put 0 as each formula's result."""
    if not raw:
        raise BadInputError(f"{path} is empty. Export it again, or remove it.")
    if raw.startswith(OLD_OFFICE):
        raise BadInputError(f"{path} is an old .xls workbook, or has a password. {_SAVE} Leave out any password.")
    if not raw.startswith(ZIP):
        raise BadInputError(f"{path} is not a workbook. If it is text, rename it to {path.stem}.csv.")
    with ZipFile(io.BytesIO(raw)) as archive:
        # The zip reader never gives more of a part than the size that is declared for it.
        if sum(part.file_size for part in archive.infolist()) > limits.OFFER_FILE_BYTES:
            raise _too_large(path)
        parts = archive.namelist()
        for part, kind in (("content.xml", ".ods"), ("xl/workbook.bin", ".xlsb")):
            if part in parts:
                raise BadInputError(f"{path} is an {kind} workbook under another name. {_SAVE}")
        main = archive.read("xl/workbook.xml") if "xl/workbook.xml" in parts else b""
        return bool(re.search(rb'fullCalcOnLoad="(1|true)"', main))


def _too_large(path: Path) -> BadInputError:
    return BadInputError(
        f"{path} is larger than the limit of {limits.OFFER_FILE_BYTES:,} bytes once it is unzipped. Shorten it."
    )


def _header_line(rows: _Rows, known: Sequence[str]) -> int:
    return max(islice(rows, TITLE_ROWS), key=lambda line: len(known_names(rows[line].values(), known)))


def _choose(
    path: Path, worksheets: Sequence[Any], known: Sequence[str], required: Sequence[str]
) -> tuple[_Table, list[str]]:
    """The sheet with the offers, and the titles of others that look as if they had some."""
    tables = []
    for worksheet in worksheets:
        if top := dict(islice(Cells(worksheet, stale_zeros=False).rows(), TITLE_ROWS + 1)):
            line = _header_line(top, known)
            if len(names := known_names(top[line].values(), known)) >= FEWEST_NAMES:
                tables.append(_Table(worksheet, top, line, names))
    if not tables:
        raise no_header(str(path), known)
    if not (visible := [table for table in tables if table.worksheet.sheet_state == "visible"]):
        raise BadInputError(f"{path}: the sheet {quoted(tables[0].worksheet.title)} is hidden. Unhide it.")
    filled = [table for table in visible if table.names >= set(required) and table.header_line < max(table.top)]
    named = [table for table in visible if column_name(table.worksheet.title) == path.stem.lower()]
    if len(filled) > 1 and not named:
        titles = [quoted(table.worksheet.title) for table in filled]
        raise BadInputError(
            f"{path}: the offers could be on the sheet {listed(titles, 'or')}. "
            f'Name the one that you mean "{path.stem.lower()}", or put all offers on one sheet.'
        )
    chosen = (named or filled or visible)[0]
    return chosen, [table.worksheet.title for table in filled if table is not chosen]


def _read(path: Path, table: _Table, cells: Cells, known: Sequence[str]) -> Sheet:
    def at(line: int) -> str:
        return f"{path}, sheet {title}, row {line}"

    title = quoted(table.worksheet.title)
    cells.price_columns = {
        column for line, row in table.top.items() for column, text in row.items()
        if line <= table.header_line and "price" in text.lower()
    }  # fmt: skip
    rows: _Rows = {}
    offers = 0
    for line, row in cells.rows():
        rows[line] = row
        check_count(path, offers := offers + (line > table.header_line))
    _fill_merged(path, rows, cells)
    header_line = _header_line(rows, known)
    rows = {line: row for line, row in rows.items() if line >= header_line}
    width = max(map(max, rows.values())) + 1
    # As a CSV file, each of its cells would take a byte at least.
    if len(rows) * width > limits.OFFER_FILE_BYTES:
        raise _too_large(path)
    body = {line: [row.get(column, "") for column in range(width)] for line, row in rows.items()}
    header = body.pop(header_line)
    body = offers_only(header, body)
    sheet = sheet_of(path, header_line, header, columns_of(body.values(), len(header)), list(body), known, at)
    sheet.stored_numbers = cells.numbers
    for name, column in sheet.columns.items():
        problem = "the formula's result was not saved. Open the workbook in a spreadsheet program, and save it again."
        sheet.refuse(column.where(cells.uncalculated.__contains__), name, problem)
    hidden = [int(line) for line, row in cells.row_dimensions.items() if row.get("hidden") in ("1", "true")]
    sheet.warnings += [
        f"{at(line)}: hidden rows are read like the others. Delete those that you do not want."
        for line in [line for line in hidden if line in body][:1]
    ]
    return sheet


def _fill_merged(path: Path, rows: _Rows, cells: Cells) -> None:
    """A cell that is merged downwards holds for each of its rows."""
    blocks = cells.merged_cells.mergeCell if cells.merged_cells else ()
    last = max(rows)
    spans = [(block.min_col - 1, range(block.min_row, min(block.max_row, last) + 1)) for block in blocks]
    if sum(len(lines) for _, lines in spans) > limits.OFFER_FILE_BYTES:
        raise _too_large(path)
    for column, lines in spans:
        if text := rows.get(lines.start, {}).get(column):
            for line in filter(rows.__contains__, lines):
                rows[line][column] = text
