"""From an offer file in any format to a sheet with the columns that it needs."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from adapters.providers.files.csv_file import read_csv
from adapters.providers.files.decoding import read_text
from adapters.providers.files.json_file import read_json
from adapters.providers.files.sheet import BLANKS, Sheet
from schemas import limits
from schemas.errors import BadInputError
from schemas.text import listed, quoted

_OTHER_NAMES = {
    **dict.fromkeys(("changes", "stops", "transfers"), "breaks"),
    **dict.fromkeys(("ccy", "cur", "curr", "curr."), "currency"),
    **dict.fromkeys(("longitude", "lng"), "lon"),
    "latitude": "lat",
    "mode": "type",
    "rating": "score",
    "origin": "from",
    "destination": "to",
    "departure": "begin",
    "arrival": "end",
}
_NO_VALUE_SIGNS = r"#?n ?/ ?a!?|n\. ?[ad]\.?|k\. ?a\.?|n/d|#nv|<na>|\\n|[-–—−?.…/]+"
_NO_VALUE_WORDS = (
    r"na|nan|nat|nil|none|null|undefined|unknown|unrated|missing|empty|blank|tb[acd]"
    r"|no (data|info|rating|reviews|score|stars)( yet)?|not (yet )?(applicable|available|given|known|rated)( yet)?"
)
_NO_VALUE = re.compile(rf"[(\[]?({_NO_VALUE_SIGNS}|{_NO_VALUE_WORDS})[)\].]?", re.IGNORECASE)
_NO_NAME = re.compile(_NO_VALUE_SIGNS, re.IGNORECASE)
# Here a word such as "Nan" or "Nil" may be meant.
_NAMING = ("id", "name", "from_station", "to_station")
_FORMULA_ERROR = re.compile(r"#[A-Z/0]+[!?]")


def read_sheet(path: Path, known: Sequence[str], required: Sequence[str], encoding: str | None = None) -> Sheet:
    if path.suffix.lower() == ".xlsx":
        from adapters.providers.files.workbook import read_workbook  # Slow to load.

        sheet = read_workbook(path, known, required)
    else:
        text, warnings = read_text(path, limits.OFFER_FILE_BYTES, encoding)
        if not text.strip(BLANKS):
            raise BadInputError(f"{path} is empty. Export it again, or remove it.")
        sheet = (read_json if path.suffix.lower() == ".json" else read_csv)(path, text, known)
        sheet.warnings += warnings
    _check_names(sheet, known, required)
    for column in sheet.columns:
        if column not in required:
            _empty_missing_values(sheet, column)
    return sheet


def _check_names(sheet: Sheet, known: Sequence[str], required: Sequence[str]) -> None:
    names, header = sheet.names, sheet.where(-1)
    unknown = [name for name in names if name not in known]
    for column in known:
        near = get_close_matches(column, unknown, n=1, cutoff=0.7) if column not in names else []
        near = near or [name for name in unknown if _OTHER_NAMES.get(name) == column and column not in names]
        hint = f" If {quoted(near[0])} is that column, rename it." if near else ""
        if column in required and column not in names and (sheet.rows or names):
            raise BadInputError(f'{header}: there is no column "{column}". It needs {listed(list(required))}.{hint}')
        if near and column == "currency":
            raise BadInputError(f'{header}: there is no column "currency".{hint} If not, remove it.')
        if near and len(column) > 2:
            sheet.warnings.append(f'{sheet.path} has no column "{column}".{hint}')


def _empty_missing_values(sheet: Sheet, column: str) -> None:
    cells, no_value = sheet.columns[column], _NO_NAME if column in _NAMING else _NO_VALUE
    missing = set(filter(no_value.fullmatch, cells.values))
    # A rating can be done without. In other columns, a failed formula is refused.
    if column in ("score", "stars"):
        errors = set(filter(_FORMULA_ERROR.fullmatch, cells.values)) - missing
        sheet.warn(cells.where(errors.__contains__), column, "the cell shows an error, and was read as empty.")
        missing |= errors
    if missing:
        sheet.columns[column] = cells.mapped(lambda text: "" if text in missing else text)
