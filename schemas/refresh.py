"""The query that refreshes a plan."""

from typing import Any

import orjson
from pydantic import ValidationError

from schemas import limits
from schemas.earlier import first_fault
from schemas.errors import BadInputError, InvalidQueryError
from schemas.message import message_object
from schemas.parsing import validate_query
from schemas.query import NOT_FOR_THIS_QUERY
from schemas.result import Planned
from schemas.text import counted

_NOT_COPIED = ("id", "expires_at", "refresh")
# Only an unchecked item would show them again.
_SPARED_IF_LONG = ("booking", "url", "lat", "lon", "km_from_centre", "from_station", "to_station")


def refresh_query(sent: dict[str, Any], result: Planned, plan: int = 0) -> dict[str, Any]:
    """The query as it was sent, with one of its plans in `refresh` and without an id. `plan` counts from 0.

    Raises BadInputError if there is no such plan, or it was made for another query.
    """
    if not 0 <= plan < len(result.plans):
        raise BadInputError(f"There is no plan {plan + 1}: the result has {counted(len(result.plans), 'plan')}.")
    earlier = result.plans[plan]
    fields = earlier.model_dump(mode="json", exclude_none=True, exclude={"caveat"})
    refreshing = {name: value for name, value in sent.items() if name not in _NOT_COPIED} | {"refresh": fields}
    query = validate_query(refreshing)
    if not set(query.required_visits) <= set(earlier.visits) <= set(range(len(query.visits))):
        raise another_trip(f"it makes {counted(len(earlier.visits), 'visit')}, which are not the query's")
    if not query.depart.min <= earlier.first_day <= query.depart.max:
        raise another_trip(f'it begins on {earlier.first_day}, outside "depart"')
    for name in _SPARED_IF_LONG:
        if len(orjson.dumps(refreshing)) > limits.QUERY_BYTES:
            for entry in (*fields["items"], *fields["fares"]):
                entry.pop(name, None)
    if len(orjson.dumps(refreshing)) > limits.QUERY_BYTES:
        raise InvalidQueryError.at(
            "/refresh", f"With this plan, the query has over {limits.QUERY_BYTES:,} bytes. Plan the trip anew."
        )
    return refreshing


def planned_in(given: Any) -> Planned:
    """From the JSON of a result. Raises BadInputError unless that has a plan."""
    fix = "Give the whole result of the query, as tripics plan --json prints it."
    if not isinstance(given, dict) or given.get("outcome") not in ("plan", "no_plan"):
        is_query = isinstance(given, dict) and "visits" in given
        raise BadInputError(f"This is not a result{', but a query' * is_query}. {fix}")
    if given["outcome"] == "no_plan":
        raise BadInputError("This result has no plan to refresh. Give one that has, or plan the trip anew.")
    try:
        return Planned.model_validate(message_object(orjson.dumps(given)))
    except ValidationError as error:
        raise BadInputError(f"This result is damaged ({first_fault(error)}). {fix}") from None
    except orjson.JSONEncodeError:
        raise BadInputError(f"This result is damaged (a number is too large). {fix}") from None


def another_trip(difference: str) -> InvalidQueryError:
    return InvalidQueryError.at("/refresh", NOT_FOR_THIS_QUERY.format(difference))
