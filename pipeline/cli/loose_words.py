"""Values of several words that were typed without quotes, as in --from New York."""

import os.path
from typing import Any

from typer.core import TyperCommand

_OF_SEVERAL_WORDS = (
    *("--from", "--to", "--visit", "--maybe", "--depart", "--return-by", "--days", "--budget", "--by"),
    *("--children", "--keep", "--avoid", "--booked"),
    *(f"--{leg}{name}" for leg in ("", "first-", "last-") for name in ("leave", "arrive", "weekdays")),
)


class JoiningCommand(TyperCommand):
    allow_extra_args = True

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if rest := super().parse_args(ctx, _joined(args)):
            ctx.fail(
                f'"{rest[0]}" belongs to no flag. Put one before each value, as in --from Warsaw --visit Berlin:2.'
            )
        return rest


def _joined(words: list[str]) -> list[str]:
    joined: list[str] = []
    in_value = False
    for before, word in zip(["", *words], words, strict=False):
        if in_value and not word.startswith("-") and not _is_query_file(word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
            in_value = before in _OF_SEVERAL_WORDS or ("=" in word and word.partition("=")[0] in _OF_SEVERAL_WORDS)
    return joined


def _is_query_file(word: str) -> bool:
    # Unlike those of Path, these never raise.
    return word.lower().endswith(".json") or (os.path.exists(word) and not os.path.isdir(word))  # noqa: PTH110, PTH112
