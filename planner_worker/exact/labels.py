"""Partial trips, in columns."""

from dataclasses import dataclass, fields

import numpy as np

from schemas.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Labels:
    """Each has just arrived by `leg`. `parent`, `stay` and `programme` tell how it spent the visit before."""

    leg: Ints
    remaining: Ints
    """The visits still to be made, as bits, with the one just reached."""
    first_day: Ints
    gain: Floats
    price: Ints
    hope: Floats
    """No trip that begins like this gains more."""
    parent: Ints
    stay: Ints
    programme: Ints
    echo: Ints
    """How far it repeats a trip that it must differ from; see `Outlines`."""

    def __len__(self) -> int:
        return len(self.leg)

    def take(self, chosen: Ints | Mask | slice) -> "Labels":
        return Labels(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @staticmethod
    def joined(parts: list["Labels"]) -> "Labels":
        if len(parts) == 1:
            return parts[0]
        return Labels(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Labels)))
