"""An offer file in JSON: a list of objects."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from adapters.providers.files.sheet import Sheet, check_count, column_name, column_of
from adapters.providers.files.table import is_labelled_sum
from schemas.errors import BadInputError
from schemas.parsing import parse_json

_TEXT_OR_NAN = re.compile(r'("(?:[^"\\]++|\\.)*+"?)|\bNaN\b', re.DOTALL)


def read_json(path: Path, text: str, known: Sequence[str]) -> Sheet:
    if "NaN" in text:  # Data frames write a missing value so.
        text = _TEXT_OR_NAN.sub(lambda found: found[1] or "null", text)
    try:
        entries = parse_json(text)
    except BadInputError as error:
        raise BadInputError(f"{path}: {error}") from None
    if not isinstance(entries, list):
        raise BadInputError(f"{path}, line 1: expected a list of offers, like [{{…}}, {{…}}].")
    check_count(path, len(entries))
    if (
        entries
        and isinstance(entries[-1], dict)
        and is_labelled_sum([str(cell or "") for cell in entries[-1].values()])
    ):
        entries.pop()
    sheet = Sheet(
        path, len(entries), [], {}, lambda row: f"{path}, line {_line_of_entry(text, row)}", decimal_point=True
    )
    cells: dict[str, list[str]] = {}
    names: dict[str, str] = {}
    for row, entry in enumerate(entries):
        if not isinstance(entry, dict):
            raise BadInputError(f"{sheet.where(row)}: offer {row + 1} is not an object in {{ }}.")
        for key, value in entry.items():
            name = names.get(key) or names.setdefault(key, column_name(key))
            if name in known and value is not None:
                if isinstance(value, list | dict | bool):
                    raise sheet.error(row, name, f"offer {row + 1} needs text or a number here.")
                column = cells.get(name) or cells.setdefault(name, [""] * len(entries))
                if column[row]:
                    raise sheet.error(row, name, f"offer {row + 1} has this field twice. Remove one.")
                column[row] = str(value)
    sheet.columns = {name: column_of(texts) for name, texts in cells.items()}
    sheet.names = list(names.values())
    return sheet


def _line_of_entry(text: str, row: int) -> int:
    decoder, gap = json.JSONDecoder(), re.compile(r"[^\s,]")
    start = end = text.index("[") + 1
    for _ in range(row + 1):
        found = gap.search(text, end)
        start = found.start() if found else end
        end = decoder.raw_decode(text, start)[1]
    return text.count("\n", 0, start) + 1
