"""Ever wider values for one field of a query."""

from collections.abc import Callable, Iterable, Sequence
from math import inf
from typing import Any, NamedTuple

Step = tuple[float, Any]
"""How far an end moves, and to what."""


class Widening(NamedTuple):
    """Its steps ascend in size. `make` takes the two new ends, None for one that stays, and gives a value and words."""

    make: Callable[[Any, Any], tuple[Any, str]]
    lower: Sequence[Step] = ()
    upper: Sequence[Step] = ()

    @classmethod
    def to(cls, value: Any, words: str, size: float = inf) -> "Widening":
        """In one step."""
        return cls(lambda *_: (value, words), upper=[(size, True)])

    @classmethod
    def through(cls, values: Iterable[Any], words: str) -> "Widening":
        """For a plain value. `words` has {} in its place."""
        return cls(lambda _, value: (value, words.format(value)), upper=list(enumerate(values, start=1)))

    @classmethod
    def of_range(
        cls,
        ends: dict[str, Any],
        limits: tuple[float | None, float | None],
        numbers: Iterable[float],
        words: Callable[[list[tuple[str, Any]]], str],
        written: Callable[[Any], Any] = lambda number: int(number) if number == int(number) else number,
    ) -> "Widening":
        """From its `ends` as JSON, which are `limits` as numbers, out to each of the numbers."""
        (low, high), ascending = limits, sorted(set(numbers))

        def make(lower: float | None, upper: float | None) -> tuple[Any, str]:
            moved = {end: written(number) for end, number in (("min", lower), ("max", upper)) if number is not None}
            return ends | moved, words(list(moved.items()))

        return cls(
            make,
            [(low - number, number) for number in reversed(ascending) if low is not None and number < low],
            [(number - high, number) for number in ascending if high is not None and number > high],
        )
