"""Reads a constraint. Nothing in it is ever run as code."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from planner_worker.paper.problem.constraints import Constraint, Exact, Junction, Term, comparison
from planner_worker.paper.problem.model import OfferSet
from schemas.errors import BadInputError, did_you_mean
from schemas.text import counted, quoted

_TOKEN = re.compile(
    r"""\s*(?:(?P<attribute>o\d{1,9}\.[^\W\d]\w*)|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"""
    r"""|(?P<text>"[^"]*"|'[^']*')|(?P<word>\w+)|(?P<sign>[=!<>]=|\S)|(?P<end>$))"""
)
_RELATIONS = ("==", "!=", "<=", ">=", "<", ">")
_HINTS = {"=": "Write == to compare.", "&": "Write and.", "|": "Write or.", "not": "Turn the comparison round."}
_DEEPEST = 32
_LARGEST = 10**40


class ConstraintError(BadInputError):
    def __init__(self, column: int, problem: str) -> None:
        super().__init__(problem)
        self.column = column


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


class _Sum(NamedTuple):
    factors: dict[tuple[int, str], Exact]
    constant: Exact = 0
    is_text: bool = False

    def times(self, factor: Exact) -> "_Sum":
        return _Sum({key: _tidy(own * factor) for key, own in self.factors.items()}, _tidy(self.constant * factor))

    def plus(self, other: "_Sum") -> "_Sum":
        both = {key: self.factors.get(key, 0) + factor for key, factor in other.factors.items()}
        return _Sum(self.factors | both, self.constant + other.constant)


def _tidy(number: Exact) -> Exact:
    return number.numerator if number.denominator == 1 else number


def parse_constraint(text: str, offer_sets: Sequence[OfferSet], words: dict[str, int]) -> Constraint:
    """`words` numbers the texts in the offers. Raises ConstraintError, with the column counted from 1."""
    return _Parser(text, offer_sets, words).whole()


class _Parser:
    def __init__(self, text: str, offer_sets: Sequence[OfferSet], words: dict[str, int]) -> None:
        self._offer_sets, self._words, self._depth = offer_sets, words, 0
        found = ((match, match.lastgroup or "end") for match in _TOKEN.finditer(text))
        self._tokens = [_Token(kind, match[kind], match.start(kind) + 1) for match, kind in found][::-1]

    def whole(self) -> Constraint:
        constraint = self._as_constraint(self._joined("or"))
        if self._tokens[-1].kind != "end":
            raise self._unexpected("and, or, or the end")
        return constraint

    def _joined(self, word: Literal["and", "or"]) -> Constraint | _Sum:
        parts: list[Constraint] = []
        while True:
            part = self._joined("and") if word == "or" else self._compared()
            if not parts and self._tokens[-1].text != word:
                return part
            parts.append(self._as_constraint(part))
            if not self._take(word):
                return Junction(word, tuple(parts))

    def _compared(self) -> Constraint | _Sum:
        left = self._added()
        if not (relation := self._take(*_RELATIONS)):
            return left
        right = self._added()
        if not isinstance(left, _Sum) or not isinstance(right, _Sum) or self._tokens[-1].text in _RELATIONS:
            raise ConstraintError(relation.column, "Comparisons cannot be chained. Join two with and.")
        no_offers = any(not self._offer_sets[number].size for number, _ in (*left.factors, *right.factors))
        if (left.is_text != right.is_text and not no_offers) or (left.is_text and relation.text not in ("==", "!=")):
            raise ConstraintError(relation.column, "Text can only be compared with text, by == or !=.")
        difference = left.plus(right.times(-1))
        terms = [Term(number, name, factor) for (number, name), factor in difference.factors.items()]
        return comparison(terms, relation.text, -difference.constant)

    def _added(self) -> Constraint | _Sum:
        total = self._multiplied()
        while sign := self._take("+", "-"):
            term = self._as_number(self._multiplied(), sign)
            total = self._as_number(total, sign).plus(term.times(-1 if sign.text == "-" else 1))
        return total

    def _multiplied(self) -> Constraint | _Sum:
        product = self._single()
        while sign := self._take("*", "/"):
            left, right = self._as_number(product, sign), self._as_number(self._single(), sign)
            if right.factors and (left.factors or sign.text == "/"):
                raise ConstraintError(sign.column, "Terms must be linear. Multiply and divide by plain numbers only.")
            if sign.text == "*":
                product = right.times(left.constant) if right.factors else left.times(right.constant)
            elif right.constant:
                product = left.times(1 / Fraction(right.constant))
            else:
                raise ConstraintError(sign.column, "This divides by zero. Change the divisor.")
            numbers = (product.constant, *product.factors.values())
            if any(max(abs(number.numerator), number.denominator) > _LARGEST for number in numbers):
                raise ConstraintError(sign.column, "This gives a number of more than 40 digits. Use a shorter one.")
        return product

    def _single(self) -> Constraint | _Sum:
        token = self._tokens[-1]
        if token.text in ("(", "+", "-"):
            return self._nested()
        if token.kind not in ("attribute", "number", "text"):
            raise self._unexpected("a number, or an attribute such as o1.price")
        self._tokens.pop()
        if token.kind == "attribute":
            return self._attribute(token)
        if token.kind == "text":
            return _Sum({}, self._words.setdefault(token.text[1:-1], len(self._words)), is_text=True)
        if len(token.text) > 30 or abs(int(token.text.lower().partition("e")[2] or 0)) > 30:
            raise ConstraintError(token.column, "This number has more than 30 digits. Use a shorter one.")
        return _Sum({}, _tidy(Fraction(token.text)))

    def _nested(self) -> Constraint | _Sum:
        token = self._tokens.pop()
        self._depth += 1
        if self._depth > _DEEPEST:
            raise ConstraintError(token.column, f"This is nested more than {_DEEPEST} levels deep. Flatten it.")
        if token.text == "(":
            inner = self._joined("or")
            if not self._take(")"):
                raise self._unexpected(f") to close the ( in column {token.column}")
        else:
            inner = self._as_number(self._single(), token).times(-1 if token.text == "-" else 1)
        self._depth -= 1
        return inner

    def _attribute(self, token: _Token) -> _Sum:
        label, name = token.text.split(".")
        number = int(label[1:]) - 1
        if not 0 <= number < len(self._offer_sets):
            sets = counted(len(self._offer_sets), "offer set")
            raise ConstraintError(token.column, f"There is no {label}. The problem has {sets}, counted from o1.")
        offers = self._offer_sets[number]
        if name in offers.unusable:
            raise ConstraintError(token.column, offers.unusable[name])
        if offers.size and name not in offers.columns:
            hint = did_you_mean(name, list(offers.columns)) if offers.columns else "Add it."
            raise ConstraintError(token.column, f"The offers of {label} have no {quoted(name)}. {hint}")
        return _Sum({(number, name): 1}, is_text=name in offers.texts)

    def _take(self, *texts: str) -> _Token | None:
        return self._tokens.pop() if self._tokens[-1].text in texts else None

    def _as_constraint(self, part: Constraint | _Sum) -> Constraint:
        if isinstance(part, _Sum):
            raise self._unexpected(f"one of {' '.join(_RELATIONS)}")
        return part

    @staticmethod
    def _as_number(part: Constraint | _Sum, sign: _Token) -> _Sum:
        if not isinstance(part, _Sum) or part.is_text:
            raise ConstraintError(sign.column, f"{sign.text} needs numbers, not text or comparisons.")
        return part

    def _unexpected(self, wanted: str) -> ConstraintError:
        token = self._tokens[-1]
        found = "the constraint ends" if token.kind == "end" else f"found {quoted(token.text)}"
        return ConstraintError(token.column, f"Expected {wanted}, but {found}. {_HINTS.get(token.text, '')}".strip())
