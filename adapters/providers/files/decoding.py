"""From the bytes of a file that a person saved to its text."""

import codecs
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from schemas.errors import BadInputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
ZIP, OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CODE_FENCE = re.compile(r"(\s*)```\w*(?=[\r\n])(.*[\r\n])```\s*", re.DOTALL)


class Text(NamedTuple):
    text: str
    warnings: list[str]


def read_text(path: Path, limit: int, encoding: str | None = None) -> Text:
    return decode(read_bytes(path, limit), str(path), encoding)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit or len(raw := file.read(limit + 1)) > limit
    except OSError as error:
        raise BadInputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    if too_large:
        raise BadInputError(f"{path} is larger than the limit of {limit:,} bytes. Shorten it.")
    return raw


def decode(raw: bytes, name: str, encoding: str | None = None) -> Text:
    """`encoding` applies to a file that has no byte-order mark and is not UTF-8."""
    if raw.startswith((ZIP, OLD_OFFICE)):
        raise BadInputError(f'{name} is a workbook or an archive, not text. Save it as "CSV UTF-8".')
    marked = next((codec for mark, codec in _MARKS.items() if raw.startswith(mark)), None) or _wide_codec(raw)
    warnings: list[str] = []
    try:
        try:
            text = raw.decode(marked or "utf-8")
        except UnicodeDecodeError:
            if marked or (not encoding and _partly_utf8(raw)):
                raise
            if not encoding:
                from adapters.providers.files.code_pages import likely_code_page  # Slow to load, and rarely needed.

                encoding, warnings = likely_code_page(raw, name)
            text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        lines = error.object[: error.start].decode(error.encoding, errors="replace").split("\n")
        raise BadInputError(
            f"{name}, line {len(lines)}, column {len(lines[-1]) + 1}: "
            "this character is not in the encoding of the rest "
            f"({error.encoding}). Type it again, and save the file as UTF-8."
        ) from None
    if fenced := _CODE_FENCE.fullmatch(text):  # As copied from a chat or a README.
        text = fenced[1] + fenced[2]
    return Text(unicodedata.normalize("NFC", text), warnings)


def _wide_codec(raw: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero byte of every Latin letter."""
    start = raw[:200]
    for codec, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return codec
    return None


def _partly_utf8(raw: bytes) -> bool:
    """Whether whole words are UTF-8, which text in a code page hardly ever is by chance."""
    words = set(re.findall(rb"[\x80-\xff][\x40-\xff]*", raw[:1_000_000]))
    read = [word.decode(errors="replace") for word in words]
    return sum("\ufffd" not in word for word in read) * 2 >= len(read) > 1
