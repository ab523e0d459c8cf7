"""Errors that the sender of the input can mend."""

from collections.abc import Sequence
from difflib import get_close_matches

from pydantic import BaseModel, ValidationError


class BadInputError(Exception):
    """Its text names the cause and the fix, and is safe to show."""


class BadValueError(ValueError):
    """What is wrong with one value, as the rest of a sentence. Whoever catches it adds the value and its place."""


class Fault(BaseModel, frozen=True):
    """What is wrong with one field of a query."""

    pointer: str
    message: str

    def __str__(self) -> str:
        return f"{self.pointer}: {self.message}" if self.pointer else self.message


class InvalidQueryError(BadInputError):
    def __init__(self, *faults: Fault) -> None:
        super().__init__("\n".join(map(str, faults)))
        self.faults = list(faults)

    @classmethod
    def at(cls, pointer: str, message: str) -> "InvalidQueryError":
        return cls(Fault(pointer=pointer, message=message))


def json_pointer(path: Sequence[str | int]) -> str:
    return "".join("/" + str(step).replace("~", "~0").replace("/", "~1") for step in path)


def settings_error(where: str, error: ValidationError, known: Sequence[str]) -> BadInputError:
    """Never repeats a value, since it may be a secret."""
    lines = []
    for details in error.errors():
        name = ".".join(map(str, details["loc"]))
        problem = details["msg"].removeprefix("Value error, ")
        if details["type"] == "extra_forbidden":
            problem = f"there is no such setting. {did_you_mean(name, known)}"
        elif details["type"] == "missing":
            problem = "this setting is missing. Add it."
        lines.append(": ".join(filter(None, (where, name, problem))))
    return BadInputError("\n".join(lines))


def did_you_mean(word: str, known: Sequence[str]) -> str:
    """The nearest known word as a question, or else all of them."""
    near = get_close_matches(word.lower(), known, n=1)
    return f'Did you mean "{near[0]}"?' if near else f"Use one of: {', '.join(known)}."
