"""Dataclasses whose fields are columns."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from schemas.arrays import Ints, Mask


class Rows:
    """The first field is a column. One that is no column holds for all rows."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self, chosen: Ints | Mask | slice) -> Self:
        fields = vars(self).values()
        if isinstance(chosen, slice):
            return type(self)(*[one[chosen] if isinstance(one, np.ndarray) else one for one in fields])
        rows = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        return type(self)(*[one.take(rows, 0) if isinstance(one, np.ndarray) else one for one in fields])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*[np.concatenate(one) if isinstance(one[0], np.ndarray) else one[0] for one in fields])
