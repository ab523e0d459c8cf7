"""News of a query, on standard error."""

from decimal import Decimal

from pipeline.cli.terminal import say
from schemas.progress import Progress

_EVERY_ROUNDS = 5


class ProgressLines:
    """Rounds are many, so one is shown when it has a new best price, and otherwise now and then."""

    def __init__(self) -> None:
        self._best: Decimal | None = None

    def __call__(self, progress: Progress) -> None:
        if progress.round:
            if progress.best_price == self._best and progress.round % _EVERY_ROUNDS:
                return
            self._best = progress.best_price
        say((progress.message, "dim"), error=True)
