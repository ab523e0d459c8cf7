"""Constraints: comparisons of linear terms, joined by `and` and `or`."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Literal, NamedTuple

Exact = int | Fraction
Relation = Literal["==", "!=", "<=", "<"]


class Term(NamedTuple):
    offer_set: int
    """Counted from 0."""
    attribute: str
    factor: Exact


class Comparison(NamedTuple):
    """The sum of the terms, against a bound. Comparisons that say the same with their sides swapped are equal."""

    terms: tuple[Term, ...]
    relation: Relation
    bound: Exact


class Junction(NamedTuple):
    word: Literal["and", "or"]
    parts: tuple["Constraint", ...]


Constraint = Comparison | Junction


def comparison(terms: list[Term], relation: str, bound: Exact = 0) -> Comparison:
    terms = sorted(term for term in terms if term.factor)
    if relation[0] == ">" or (relation[0] in "=!" and terms and terms[0].factor < 0):
        terms, bound = [Term(number, name, -factor) for number, name, factor in terms], -bound
    return Comparison(tuple(terms), _NORMAL[relation], bound)


_NORMAL: dict[str, Relation] = {"==": "==", "!=": "!=", "<=": "<=", "<": "<", ">=": "<=", ">": "<"}


def conjuncts(constraint: Constraint) -> Iterator[Constraint]:
    if isinstance(constraint, Junction) and constraint.word == "and":
        for part in constraint.parts:
            yield from conjuncts(part)
    else:
        yield constraint


def comparisons(constraint: Constraint) -> Iterator[Comparison]:
    if isinstance(constraint, Comparison):
        yield constraint
    else:
        for part in constraint.parts:
            yield from comparisons(part)


def sets_of(constraint: Constraint) -> set[int]:
    return {term.offer_set for one in comparisons(constraint) for term in one.terms}
