"""Keeps what providers wrote short, and out of our sentences, since a language model may obey what it reads."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator

from pipeline.contract.json_schemas import objects_in
from schemas.text import printable, quoted, web_link

_LONGEST_NAME, _LONGEST_SENTENCE, _LONGEST_LINK = 120, 600, 2000
_OF_AN_OFFER = ("type", "types", "name", "offer_id")
_ONE_WORD = re.compile(r'"?[^\W_]{1,24}"?')


def _cut(text: str, most: int) -> str:
    # Unprintable characters include those that a person cannot see and a model reads.
    visible = "".join(letter for letter in " ".join(printable(text[: 4 * most]).split()) if letter.isprintable())
    return visible if len(visible) <= most else visible[: most - 1] + "…"


Name = Annotated[str, AfterValidator(lambda text: _cut(text, _LONGEST_NAME))]
Sentence = Annotated[str, AfterValidator(lambda text: _cut(text, _LONGEST_SENTENCE))]
Link = Annotated[
    str | None, AfterValidator(lambda url: web_link(url) if url and url == _cut(url, _LONGEST_LINK) else None)
]
"""A link that is cut leads nowhere, so a long one is left out."""
Id = Annotated[str | None, AfterValidator(lambda text: text if text and text == _cut(text, _LONGEST_NAME) else None)]
"""Likewise."""


class Quotes:
    """Takes providers' words out of sentences, and leaves a number in their place."""

    def __init__(self, providers: Iterable[str]) -> None:
        source = "|".join([*map(re.escape, providers), r"\.(?:csv|xlsx|json|txt)"])
        # To the last quotation mark, as the provider's words may have some of their own.
        self._quotation = re.compile(rf'(?:{source})\b(?:[^"]*column "\w+")?+[^"]*(".*")', re.DOTALL)
        self.texts: dict[str, str] = {}

    def out_of(self, sentence: str) -> str:
        """What it quotes after naming a provider or one of its files."""
        if found := self._quotation.search(sentence):
            return sentence[: found.start(1)] + self._mark(found[1]) + sentence[found.end(1) :]
        return sentence

    def out_of_suggestion(self, message: str, patch: list[dict[str, Any]]) -> str:
        """What it names of the offers is in its patch too."""
        steps = [{step["path"].rpartition("/")[2]: step.get("value")} for step in patch]
        values = [node[field] for node in objects_in(steps) for field in _OF_AN_OFFER if node.get(field)]
        texts = [text for value in values for text in (value if isinstance(value, list) else [value])]
        longest_first = sorted({*texts, *map(quoted, texts)}, key=len, reverse=True)
        return (
            re.sub("|".join(map(re.escape, longest_first)), lambda found: self._mark(found[0]), message)
            if texts
            else message
        )

    def _mark(self, text: str) -> str:
        if _ONE_WORD.fullmatch(text):
            return text
        mark = next((mark for mark, known in self.texts.items() if known == text), f"[quote {len(self.texts) + 1}]")
        self.texts[mark] = text
        return mark
