"""A result's plan as a part of a query. It may have been edited on the way, so nothing in it is taken on trust."""

from collections.abc import Iterator
from typing import Annotated, Any, get_args

from pydantic import ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from schemas import limits
from schemas.errors import json_pointer
from schemas.fields import wrong
from schemas.result import Item, Plan, TravelItem

_MOST_ITEMS = (limits.VISITS + 1) * (limits.WISHES_PER_VISIT + 2) + limits.BOOKED
_MOST_OF_A_RATING = 100
_BRANCHES = [kind.__name__ for kind in get_args(Item)]


def first_fault(error: ValidationError) -> str:
    """Pydantic tries an item as every kind. The errors that count are those of the kind that it says it is."""
    errors = error.errors(include_url=False)
    other_kinds = {one["loc"][:-1] for one in errors if one["loc"][-1:] == ("kind",)}
    own = [one for one in errors if not any(one["loc"][: len(other)] == other for other in other_kinds)]
    first = (own or errors)[0]
    pointer = json_pointer([step for step in first["loc"] if step not in _BRANCHES])
    return f"{pointer}: {first['msg']}" if pointer else first["msg"]


def _faults(plan: Plan) -> Iterator[str]:
    legs = [at for at, item in enumerate(plan.items) if isinstance(item, TravelItem)]
    if len(plan.items) > _MOST_ITEMS or len(plan.route) != len(legs) + 1:
        yield "/items: the legs do not fit the route"
    if not 0 <= plan.price <= limits.AMOUNT * _MOST_ITEMS:
        yield "/price: it is out of range"
    for at, (item, ends) in enumerate(zip(plan.items, plan.places_of_items, strict=True)):
        names = (item.origin, item.destination) if isinstance(item, TravelItem) else (item.city, item.city)
        numbers = [getattr(item, name, 0) for name in ("breaks", "stars", "score")]
        position = [getattr(item, name, None) or 0 for name in ("lat", "lon")]
        if names != tuple(plan.route[end].name for end in ends):
            yield f"/items/{at}: its place is not on the route there"
        if not (
            item.begin.year >= limits.FIRST_YEAR - 1 and item.end.year <= limits.LAST_YEAR and item.begin < item.end
        ):
            yield f"/items/{at}: its times cannot be right"
        if not (
            0 <= item.price <= limits.AMOUNT
            and all(0 <= number <= _MOST_OF_A_RATING for number in numbers)
            and all(abs(degrees) <= 180 for degrees in position)
        ):
            yield f"/items/{at}: a number is out of range"
    in_fares = [at for fare in plan.fares for at in fare.items]
    if any(len(fare.items) < 2 or not 0 <= fare.price <= limits.AMOUNT for fare in plan.fares) or not (
        len(set(in_fares)) == len(in_fares) and set(in_fares) <= set(legs)
    ):
        yield "/fares: they do not fit the legs"


def _sound(given: Any, validate: ValidatorFunctionWrapHandler) -> Plan:
    try:
        plan: Plan = validate(given)
        fault = next(_faults(plan), None)
    except ValidationError as error:
        fault = first_fault(error)
    if fault:
        raise wrong(f'This is not a plan as a result has it ({fault}). Give an entry of "plans", unchanged.')
    return plan


EarlierPlan = Annotated[Plan, WrapValidator(_sound)]
