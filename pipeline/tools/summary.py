"""A result in few words, and how two differ."""

from typing import NamedTuple

from schemas.money import money_text
from schemas.result import Result, outcome_of


class Summary(NamedTuple):
    outcome: str
    price: str | None = None
    quality: float | None = None
    cities: tuple[str, ...] = ()
    offers: tuple[str, ...] = ()
    message: str | None = None

    @classmethod
    def of(cls, result: Result) -> "Summary":
        if result.outcome == "no_plan":
            return cls(outcome_of(result), message=result.message)
        plan = result.plans[0]
        offers = tuple(item.offer_id for item in plan.items)
        return cls(outcome_of(result), money_text(plan.price, plan.currency), plan.quality, tuple(plan.cities), offers)

    def __str__(self) -> str:
        if self.message is not None:
            return f"{self.outcome}: {self.message}"
        return ", ".join(filter(None, [self.outcome, self.price, f"quality {self.quality}", " → ".join(self.cities)]))

    def differences(self, new: "Summary") -> list[str]:
        def shown(value: object) -> str:
            return ", ".join(value) or "none" if isinstance(value, tuple) else "none" if value is None else str(value)

        changed = [
            name for name in ("outcome", "price", "quality", "cities") if getattr(self, name) != getattr(new, name)
        ]
        lines = [f"{name}: {shown(getattr(self, name))} → {shown(getattr(new, name))}" for name in changed]
        if self.offers and new.offers and self.offers != new.offers:
            dropped = tuple(offer for offer in self.offers if offer not in new.offers)
            added = tuple(offer for offer in new.offers if offer not in self.offers)
            lines.append(f"offers: {shown(dropped)} → {shown(added)}")
        return lines
