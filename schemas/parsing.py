"""From JSON text to a query, with errors that name the field and the fix."""

import json
import re
from itertools import accumulate
from typing import Any

import orjson
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from schemas import limits
from schemas.errors import BadInputError, Fault, InvalidQueryError, did_you_mean, json_pointer
from schemas.query import CHOICE, OBJECT, PLAIN, PlannerOptions, Query
from schemas.text import quoted

_MOST_FAULTS = 10
_NOT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[^\[\]{}"]++', re.DOTALL)
_EXAMPLES = {
    "start": 'Add the place to start from, such as "start": "Warsaw", or null to begin in the first city visited.',
    "depart": 'Add the first day, such as "depart": "2027-05-10", or a range with min and max.',
    "visits": 'Add a list such as "visits": [{"city": "Berlin", "nights": 2}].',
    "city": 'Add it, such as "city": "Berlin".',
    "nights": 'Add it, such as "nights": 2 or "nights": {"min": 2, "max": 3}.',
    "timezone": 'Add it, such as "timezone": "Europe/Warsaw", or give the place as a plain name.',
    "min": "This range needs both ends.",
    "max": "This range needs both ends.",
}


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise BadInputError(f"The field {quoted(key)} is given twice in one object. Remove one.")
        fields[key] = value
    return fields


def parse_json(text: str) -> Any:
    """Stricter than either parser alone: no repeated key, no NaN, no half of a surrogate pair, no deep nesting."""
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in _NOT_BRACKETS.sub("", text))
    if any(depth > limits.NESTING for depth in depths):
        raise BadInputError(f"The JSON is nested more than {limits.NESTING} levels deep. Check its brackets.")
    if not text.strip():
        raise BadInputError("There is no JSON here, only blank space.")
    try:
        orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise BadInputError(
            f"Line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}). "
            "JSON takes straight double quotes, and no comments or trailing commas."
        ) from None
    return json.loads(text, object_pairs_hook=_unique_keys)


def check_query_size(size: int) -> None:
    if size > limits.QUERY_BYTES:
        raise InvalidQueryError.at("", f"A query can have at most {limits.QUERY_BYTES:,} bytes. Shorten it.")


def parse_query_object(raw: bytes) -> dict[str, Any]:
    """The JSON object in a message, not yet checked against the query's fields."""
    check_query_size(len(raw))
    try:
        sent = parse_json(raw.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        raise InvalidQueryError.at("", f"Byte {error.start + 1} is not UTF-8. Send the query as UTF-8 JSON.") from None
    except BadInputError as error:
        raise InvalidQueryError.at("", str(error)) from None
    if not isinstance(sent, dict):
        raise InvalidQueryError.at("", 'A query is one JSON object, with "start", "depart" and "visits".')
    return sent


def validate_query(sent: dict[str, Any]) -> Query:
    try:
        return Query.model_validate(sent)
    except ValidationError as error:
        faults = dict.fromkeys(_fault(details, sent) for details in error.errors(include_url=False))
        raise InvalidQueryError(*list(faults)[:_MOST_FAULTS]) from None


def validate_planner(sent: dict[str, Any]) -> PlannerOptions:
    try:
        return PlannerOptions.model_validate(sent)
    except ValidationError as error:
        faults = (_fault(details, sent) for details in error.errors(include_url=False))
        raise InvalidQueryError(
            *(Fault(pointer=f"/planner{one.pointer}", message=one.message) for one in faults)
        ) from None


def _fault(details: ErrorDetails, sent: dict[str, Any]) -> Fault:
    context = details.get("ctx", {})
    path = [step for step in (*details["loc"], *context.get("path", ())) if step not in (OBJECT, PLAIN, CHOICE)]
    return Fault(pointer=json_pointer(_as_sent(path, sent)), message=_message(details, path))


def _as_sent(path: list[str | int], sent: Any) -> list[str | int]:
    """A range given as one value has no min or max to point at."""
    for depth, step in enumerate(path):
        if not isinstance(sent, dict | list):
            return path[:depth]
        sent = sent.get(step) if isinstance(sent, dict) else sent[int(step)]
    return path


def _message(details: ErrorDetails, path: list[str | int]) -> str:
    context = details.get("ctx", {})
    match details["type"]:
        case "wrong":
            return details["msg"]
        case "missing":
            return f"This field is missing. {_EXAMPLES.get(str(path[-1]), 'Add it.')}"
        case "too_long":
            return f"This list has {context['actual_length']} entries. Shorten it to {context['max_length']} at most."
        case "too_short" | "string_too_short":
            return "This is empty. Fill it in, or remove the field."
        case "model_type" | "dict_type":
            return f"Expected an object in {{ }}, not {_shown(details['input'])}."
        case "list_type" | "tuple_type":
            return f"Expected a list in [ ], not {_shown(details['input'])}."
        case "int_from_float":
            return f"This must be a whole number; it is {_shown(details['input'])}."
        case "literal_error" if words := re.findall("'(.+?)'", context["expected"]):
            return f"{_shown(details['input'])} is not one of the choices. {did_you_mean(str(details['input']), words)}"
    expected = re.sub(r"^(Input|String) should", "This must", details["msg"])
    return f"{expected}; it is {_shown(details['input'])}."


def _shown(value: Any) -> str:
    return quoted(value) if isinstance(value, str) else quoted(json.dumps(value, ensure_ascii=False))[1:-1]
