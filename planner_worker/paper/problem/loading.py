"""From a problem file's JSON to a problem, with errors that say where."""

from operator import itemgetter
from typing import Any

import numpy as np

from planner_worker.paper.problem.model import OfferSet, Problem
from planner_worker.paper.problem.parser import ConstraintError, parse_constraint
from schemas import limits
from schemas.errors import BadInputError, did_you_mean, json_pointer
from schemas.text import quoted

_LARGEST = 10**15


def load_problem(given: Any) -> Problem:
    _check_fields(given, ["offer_sets", "constraints", "quality"], "The problem")
    sets = _listed(given.get("offer_sets"), "/offer_sets", limits.OFFER_SETS)
    if not sets:
        raise BadInputError("/offer_sets: this is empty. Add an offer set.")
    words: dict[str, int] = {}
    offer_sets = [_offer_set(entry, number, words) for number, entry in enumerate(sets)]
    constraints = []
    for number, text in enumerate(_listed(given.get("constraints", []), "/constraints", limits.CONSTRAINTS)):
        where = f"Constraint {number + 1} (/constraints/{number})"
        if not isinstance(text, str) or len(text) > limits.CONSTRAINT_LENGTH:
            raise BadInputError(
                f'{where}: write text of at most {limits.CONSTRAINT_LENGTH:,} characters, such as "o1.price <= 100".'
            )
        try:
            constraints.append(parse_constraint(text, offer_sets, words))
        except ConstraintError as error:
            raise BadInputError(f"{where}, {quoted(text)}, column {error.column}: {error}") from None
    return Problem(offer_sets, constraints, _quality(given.get("quality", {}), offer_sets))


def unused_weights(problem: Problem) -> list[str]:
    return [name for name in problem.quality if not any(name in offers.columns for offers in problem.offer_sets)]


def _check_fields(given: Any, known: list[str], where: str) -> None:
    if not isinstance(given, dict):
        raise BadInputError(f"{where} must be an object, with {', '.join(known)}.")
    for name in given:
        if name not in known:
            raise BadInputError(f"{where} has no field {quoted(name)}. {did_you_mean(name, known)}")


def _listed(given: Any, where: str, most: int) -> list[Any]:
    if not isinstance(given, list) or len(given) > most:
        raise BadInputError(f"{where}: give a list in [ ], of at most {most:,} entries.")
    return given


def _offer_set(given: Any, number: int, words: dict[str, int]) -> OfferSet:
    where = f"/offer_sets/{number}"
    _check_fields(given, ["service", "offers"], where)
    offers = _listed(given.get("offers"), f"{where}/offers", limits.OFFERS)
    if not set(map(type, offers)) <= {dict}:
        first = next(index for index, offer in enumerate(offers) if not isinstance(offer, dict))
        raise BadInputError(f'{where}/offers/{first}: an offer is an object, such as {{"price": 565}}.')
    columns, texts, unusable = {}, set(), {}
    for name in sorted(set().union(*offers)):
        try:
            values = list(map(itemgetter(name), offers))
        except KeyError:
            first = next(index for index, offer in enumerate(offers) if name not in offer)
            unusable[name] = f"Offer {first + 1} of o{number + 1} has no {quoted(name)}, though others do. Add it."
            continue
        kinds = set(map(type, values))
        if kinds == {str}:
            columns[name] = np.array([words.setdefault(value, len(words)) for value in values])
            texts.add(name)
        elif kinds <= {int, bool, float} and np.abs(column := np.array(values, dtype=np.float64)).max() <= _LARGEST:
            columns[name] = column if float in kinds else column.astype(np.int64)
        else:
            first = next(index for index, value in enumerate(values) if not _is_number(value))
            unusable[name] = (
                f"The {quoted(name)} of offer {first + 1} of o{number + 1} is {quoted(values[first])}. "
                f"Make it text in all of the set's offers, or a number of at most {_LARGEST:.0e} in all."
            )
    return OfferSet(str(given.get("service", "")).lower(), len(offers), columns, frozenset(texts), unusable)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) <= _LARGEST


def _quality(given: Any, offer_sets: list[OfferSet]) -> dict[str, float]:
    if not isinstance(given, dict):
        raise BadInputError('/quality: give an object of weights, such as {"price": -1, "score": 10}.')
    for name, weight in given.items():
        where = json_pointer(["quality", name])
        if isinstance(weight, bool) or not _is_number(weight):
            raise BadInputError(f"{where}: a weight is a number of at most {_LARGEST:.0e}, such as -1.")
        for number, offers in enumerate(offer_sets):
            if name in offers.unusable or name in offers.texts:
                text = f"It is text in o{number + 1}, and only numbers can be weighed. Remove the weight."
                raise BadInputError(f"{where}: {offers.unusable.get(name, text)}")
    return {name: float(weight) for name, weight in given.items()}
