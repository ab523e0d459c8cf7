"""Dataclasses whose fields are columns."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from schemas.arrays import Ints, Mask


class Rows:
    """The first field is a column. One that is no column holds for all rows."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self, chosen: Ints | Mask | slice) -> Self:
        def taken(field: Any) -> Any:
            return field[chosen] if isinstance(field, np.ndarray) else field

        return type(self)(*map(taken, vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """For those with arrays alone."""
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
