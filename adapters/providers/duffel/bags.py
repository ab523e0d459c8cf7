"""The extra bags that Duffel sells with one offer."""

from decimal import Decimal
from typing import Any, NamedTuple

from adapters.api import Batch, Price
from adapters.providers.duffel.offers import Quote, quote


class ExtraBag(NamedTuple):
    amount: Decimal
    id: str
    slices: tuple[int, ...]
    """Those that it covers wholly."""
    most: int


def on_sale(slices: int, reply: Any) -> Batch[tuple[Quote, list[ExtraBag]]]:
    """The offer as it stands now, and its bags, cheapest first."""
    offer = reply["data"]
    if not (found := quote(slices, offer)):
        raise ValueError("the offer is not sold alone")

    def bag(service: Any) -> ExtraBag | None:
        if service["type"] != "baggage" or service["metadata"]["type"] != "checked":
            return None
        price = Price(amount=service["total_amount"], currency=service["total_currency"])
        covered = tuple(
            number
            for number, one in enumerate(offer["slices"])
            if all(segment["id"] in service["segment_ids"] for segment in one["segments"])
        )
        extra = ExtraBag(Decimal(str(price.amount)), str(service["id"]), covered, int(service["maximum_quantity"]))
        return extra if price.currency == found.price.currency else None

    return Batch([(found, sorted(Batch.of(offer.get("available_services") or [], bag).items))])


def with_extras(found: Quote, extras: list[ExtraBag], bags: int) -> Quote:
    """With as many of the bags as are sold, at the lowest price. A bag is sold for one slice, or for all."""
    lacking = found.lacking(bags)

    def first(count: int, slices: tuple[int, ...]) -> list[ExtraBag]:
        return [bag for bag in extras if bag.slices == slices for _ in range(min(count, bag.most))][: max(0, count)]

    def buying(through: list[ExtraBag]) -> Quote:
        own = [first(count - len(through), (number,)) for number, count in enumerate(lacking)]
        bought = through + [bag for some in own for bag in some]
        amount = float(Decimal(str(found.price.amount)) + sum(bag.amount for bag in bought))
        ids = found.booking.ids | ({"service_ids": " ".join(bag.id for bag in bought)} if bought else {})
        return found._replace(
            price=found.price.model_copy(update={"amount": amount}),
            slices=tuple(
                one._replace(bags=one.bags + len(through) + len(some))
                for one, some in zip(found.slices, own, strict=True)
            ),
            booking=found.booking.model_copy(update={"ids": ids}),
        )

    for_all = first(max(lacking), tuple(range(len(lacking)))) if len(lacking) > 1 else []
    ways = [buying(for_all[:count]) for count in range(len(for_all) + 1)]
    return min(ways, key=lambda way: (sum(way.lacking(bags)), way.price.amount))
