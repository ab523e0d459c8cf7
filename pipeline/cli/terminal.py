"""Writing to the terminal. Nothing here reads markup, so text stays text."""

import io
import os
import sys

from schemas.text import printable

_PLAIN_SIGNS = str.maketrans({"→": "->", "…": "..."})


def say(*parts: str | tuple[str, str], error: bool = False) -> None:
    """One line. A part may come with a style."""
    if not (stream := sys.stderr if error else sys.stdout):  # The caller closed it.
        return
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="replace")
    signs = {} if (stream.encoding or "utf").lower().startswith("utf") else _PLAIN_SIGNS
    styled = [(part, "") if isinstance(part, str) else part for part in parts]
    styled = [(printable(text.translate(signs)), style) for text, style in styled]
    if stream.isatty() or os.environ.get("FORCE_COLOR") or os.environ.get("TTY_COMPATIBLE") == "1":
        from rich.console import Console  # Slow to load.
        from rich.text import Text

        Console(file=stream, soft_wrap=True).print(Text.assemble(*styled))
    else:
        print("".join(text for text, _ in styled), file=stream, flush=True)


def complain(message: str) -> None:
    first, *rest = message.split("\n")
    say(("Error: ", "bold red"), first, error=True)
    for line in rest:
        say(line, error=True)


def print_json(raw: bytes) -> None:
    """UTF-8 whatever the locale. JSON escapes only the lower control characters; terminals obey the upper ones too."""
    text = raw.decode()
    for code in (*range(0x7F, 0xA0), *range(0x202A, 0x202F), *range(0x2066, 0x206A)):
        text = text.replace(chr(code), f"\\u{code:04x}")
    sys.stdout.buffer.write(text.encode() + b"\n")
    sys.stdout.flush()
