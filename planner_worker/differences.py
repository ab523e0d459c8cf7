"""How the outcome of a refresh differs from the earlier plan."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from planner_worker.keeping import Keeping
from planner_worker.rules.fares import shares
from planner_worker.rules.prices import prices_of
from schemas.bundle import Bundle, Checked
from schemas.money import from_minor
from schemas.result import Change, Item, Plan


def with_unchecked(bundle: Bundle, plan: Plan, rows: list[tuple[str, int]]) -> Plan:
    """`rows` has the offer of each item. The copy that stands for an unchecked one lacks the original price."""
    assert bundle.trip.query.refresh
    keeping, items = Keeping(bundle), list(plan.items)
    for number, at in keeping.earlier_items(rows).items():
        if keeping.checked[number].state == "unchecked":
            earlier = bundle.trip.query.refresh.items[number]
            same = {"original": earlier.original} if earlier.price == items[at].price else {}
            items[at] = items[at].model_copy(update={"unchecked": True} | same)
    return plan.model_copy(update={"items": items})


def changes_of(bundle: Bundle, plan: Plan | None = None, rows: Sequence[tuple[str, int]] = ()) -> list[Change]:
    """In order of time. Without a plan, they are only what the providers said."""
    assert bundle.trip.query.refresh
    keeping, earlier, items = Keeping(bundle), bundle.trip.query.refresh.items, plan.items if plan else []
    now, changes = keeping.earlier_items(rows), list[Change]()
    for number, (old, checked) in enumerate(zip(earlier, keeping.checked, strict=False)):
        old = old.model_copy(update={"unchecked": checked.state == "unchecked" or None})
        if checked.state == "booked":
            now.update((number, at) for at, item in enumerate(items) if item.booked and _is_alike(item, old))
        if number in now:
            changes += _of_kept(old, items[now[number]], items[now[number]].price)
        elif checked.state == "gone":
            changes.append(Change(change="gone", item=old, old_price=old.price))
        elif plan:
            changes.append(Change(change="dropped", item=old, old_price=old.price, new_price=_price(bundle, number)))
        else:
            changes += _of_kept(old, old, _price(bundle, number))
    added = (item for at, item in enumerate(items) if at not in now.values())
    changes += [Change(change="new", item=item, new_price=item.price) for item in added]
    return sorted(changes, key=lambda one: (one.item.begin.date(), one.change == "new", one.item.begin))


def _is_alike(one: Item, other: Item) -> bool:
    """Whether they are at the same places at the same time, whoever sells them."""

    def facts(item: Item) -> tuple[object, ...]:
        if item.kind == "travel":
            return item.origin, item.destination, item.begin
        return item.kind, item.city, item.begin.date() if item.kind == "stay" else item.begin

    return facts(one) == facts(other)


def _of_kept(old: Item, new: Item, price: Decimal | None) -> Iterator[Change]:
    if new.unchecked:
        yield Change(change="unchecked", item=new, old_price=old.price)
    elif price is not None and price != old.price:
        yield Change(
            change="dearer" if price > old.price else "cheaper", item=new, old_price=old.price, new_price=price
        )
    if old.kind == "attraction" and (old.begin, old.end) != (new.begin, new.end):
        yield Change(change="moved", item=new, old_price=old.price, new_price=price, old_begin=old.begin)


def _price(bundle: Bundle, number: int) -> Decimal | None:
    """What an earlier item costs now, bought as it was."""
    assert bundle.trip.query.refresh
    assert bundle.checked
    plan, currency = bundle.trip.query.refresh, bundle.trip.query.currency
    checked: Checked = bundle.checked[number]
    if checked.state != "on_sale":
        return None
    if checked.fare is not None:
        legs = next(fare.items for fare in plan.fares if number in fare.items)
        price = prices_of(bundle.fares, bundle, np.array([checked.fare]))
        return from_minor(shares(price, len(legs), np.array([number == legs[0]]))[0], currency)
    rows, kind = np.array(checked.rows, dtype=np.int64), plan.items[number].kind
    rows = rows[bundle.tickets.sold_alone[rows] > 0] if kind == "travel" else rows
    return from_minor(prices_of(bundle.offers_of(kind), bundle, rows).min(), currency) if len(rows) else None
