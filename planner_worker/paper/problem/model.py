"""A problem and its solution."""

from dataclasses import dataclass, field
from math import fsum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner_worker.paper.problem.constraints import Constraint
from schemas.arrays import Floats

Choice = list[int]
"""One offer of each set, counted from 0."""


@dataclass(frozen=True)
class OfferSet:
    service: str
    size: int
    columns: dict[str, NDArray[Any]]
    texts: frozenset[str] = frozenset()
    """The columns that hold a number for each text."""
    unusable: dict[str, str] = field(default_factory=dict)
    """Attributes that make no column, and why. That matters only if something uses them."""


@dataclass(frozen=True)
class Problem:
    offer_sets: list[OfferSet]
    constraints: list[Constraint]
    quality: dict[str, float]

    def gains(self, number: int) -> Floats:
        """What each offer of a set adds to the quality."""
        offers = self.offer_sets[number]
        gain = np.zeros(offers.size)
        for name, weight in self.quality.items():
            if name in offers.columns:
                gain += weight * offers.columns[name]
        return gain

    def quality_of(self, choice: Choice) -> float:
        return fsum(
            weight * offers.columns[name].item(offer)
            for offers, offer in zip(self.offer_sets, choice, strict=True)
            for name, weight in self.quality.items()
            if name in offers.columns
        )


@dataclass(frozen=True)
class Solution:
    """With `proved`, the choice is the best, or there is none."""

    choice: Choice | None
    proved: bool = False
    bound: float | None = None
    smt_seconds: float = 0
