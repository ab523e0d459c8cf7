"""Rows of cells as people lay them out, in a CSV file or a workbook: titles, a header, offers and sums."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from adapters.providers.files.sheet import BLANKS, Sheet, column_name, column_of
from schemas.columns import TextColumn
from schemas.errors import BadInputError
from schemas.money import decimals
from schemas.numbers import currencies_of, readings, split_money

TITLE_ROWS = 30
FEWEST_NAMES = 2
_MOST_SUMS = 10
Rows = dict[int, list[str]]
"""The rows that are not empty, by their line in the file."""

_SUM_LABEL = re.compile(
    r"(?i)[\s*=-]*(grand |sub[ -]?|overall |price |cost )?"
    r"(totals?|totale|totaal|totalt|sums?|summe|summa|suma|somme|soma|gesamt(summe|ergebnis)?|insgesamt|razem|celkem"
    r"|összesen|yhteensä|toplam|итого|всего|合计|总计|合計|総計|합계|σ|∑|average|avg|mean|count|min|max)"
    r"( (prices?|costs?|fares?|offers?|trip|amount|sum|général|general|all|(?-i:[A-Z]{3})))?"
    r"( (for|of|per) .*|:? \d+ \w+| ?\(.*\))?[\s*:.=-]*"
)
_SUM_FORMULA = re.compile(r"(?i)=(sum|subtotal)\(")


def known_names(cells: Iterable[str], known: Sequence[str]) -> set[str]:
    return set(map(column_name, cells)) & set(known)


def no_header(where: str, known: Sequence[str]) -> BadInputError:
    return BadInputError(f"{where}: no header was found. Begin with a row of column names from: {', '.join(known)}.")


def is_labelled_sum(row: Sequence[str]) -> bool:
    """A word such as "Total", and nothing else that an offer has but figures."""
    if not any(map(_SUM_LABEL.fullmatch, filter(None, row))):
        return False
    return all(map(_SUM_LABEL.fullmatch, _words(row)))


def offers_only(header: list[str], rows: Rows) -> Rows:
    """Without the sums, and without the header where it is repeated."""
    # To be quick, a row in the middle is looked at only if it has fewer cells filled than the first.
    first, last = next(iter(rows.values()), []), set(islice(reversed(rows), _MOST_SUMS))
    usual = len(first) - first.count("")
    offers = {
        line: row
        for line, row in rows.items()
        if row != header and not ((len(row) - row.count("") < usual or line in last) and is_labelled_sum(row))
    }
    if offers and _last_row_adds_up(list(map(column_name, header)), list(offers.values())):
        offers.popitem()
    return offers


def has_only_offers(header: list[str], columns: list[TextColumn]) -> bool:
    """Whether `offers_only` is sure to keep all of these rows, and none is empty."""
    filled = np.sum([column.where(bool) for column in columns], axis=0)
    doubtful = (filled < filled[0]) | (np.arange(len(filled)) >= len(filled) - _MOST_SUMS)
    rows = [[column.at(row) for column in columns] for row in doubtful.nonzero()[0].tolist()]
    repeats_header = all(name.strip(BLANKS) in column.values for name, column in zip(header, columns, strict=True))
    return (
        bool(filled.all()) and not repeats_header and len(_words(rows[-1])) > 1 and not any(map(is_labelled_sum, rows))
    )


def columns_of(rows: Collection[list[str]], width: int) -> list[TextColumn]:
    return [column_of(map(itemgetter(index), rows)) for index in range(width)]


def _words(row: Sequence[str]) -> list[str]:
    cells = (cell.strip(BLANKS + "-–—") for cell in row)
    return [cell for cell in cells if cell and not (_figure(cell) or currencies_of(cell) or cell[0] in "=#")]


def _figure(cell: str) -> dict[str, float]:
    return readings(re.sub(r"^(\d+):\d\d(:\d\d)?$", r"\1", split_money(cell)[0]))


def _last_row_adds_up(names: list[str], rows: list[list[str]]) -> bool:
    """For a sum without a label that we know: the row cannot be an offer, and its price is the sum of the others."""
    last = {name: cell.strip(BLANKS) for name, cell in zip(names, rows[-1], strict=False)}
    words = _words(rows[-1])
    if len(words) > 1 or len(rows) < 2 + len(words):
        return False
    # A city and a price make a whole stay, and a name and a price may be one that lacks its city.
    if last.get("city") or last.get("legs") or last.get("name") or (last.get("from") and last.get("to")):
        return False
    for index, name in enumerate(names):
        if name.startswith("price") and last.get(name):
            above = [_figure(row[index]) for row in rows[:-1] if index < len(row)]
            if _SUM_FORMULA.match(last[name]) or any(
                abs(sum(figure.get(mark, 0) for figure in above) - total) < 0.011
                for mark, total in _figure(last[name]).items()
            ):
                return True
    return False


def sheet_of(
    path: Path,
    header_line: int,
    header: list[str],
    columns: list[TextColumn],
    lines: Sequence[int],
    known: Sequence[str],
    at: Callable[[int], str],
) -> Sheet:
    """`lines` has that of each row, and `at` words the place of one."""
    names = list(map(column_name, header))
    sheet = Sheet(path, len(lines), names, {}, lambda row: at(header_line if row < 0 else lines[row]))
    for index, (name, cells) in enumerate(zip(names, columns, strict=True)):
        if name in sheet.columns:
            raise BadInputError(f'{at(header_line)}, column {index + 1}: "{name}" is there twice. Remove one.')
        if name in known:
            sheet.columns[name] = cells
        elif texts := set(cells.values) - {""}:
            if "currency" not in names and all(text.isupper() and decimals(text) is not None for text in texts):
                raise BadInputError(
                    f'{at(header_line)}, column {index + 1}: this holds currencies. Name it "currency".'
                )
            if index and not name:
                where = sheet.where(int(cells.where(bool).argmax()))
                sheet.warnings.append(f"{where}, column {index + 1}: this column has no name, and is not read.")
    return sheet
