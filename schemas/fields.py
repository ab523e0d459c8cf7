"""The kinds of value that a query is made of."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from functools import cache
from typing import Annotated, Any, Generic, Self, TypeVar
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    StringConstraints,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    model_validator,
)
from pydantic_core import CoreSchema, PydanticCustomError

from schemas import limits
from schemas.clock import DAY, day_of, wall_of
from schemas.dates import read_moment
from schemas.errors import BadValueError, did_you_mean
from schemas.money import decimals
from schemas.numbers import readings, split_money, two_readings
from schemas.text import printable, quoted


def wrong(message: str, *path: str | int) -> PydanticCustomError:
    """An error for a validator to raise; `path` leads from the validated value to the field at fault."""
    return PydanticCustomError("wrong", "{message}", {"message": message, "path": path})


class Strict(BaseModel):
    """A part of a query: unknown fields are refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for name in given:
                if name not in known:
                    raise wrong(f"There is no such field. {did_you_mean(name, known)}", name)
        return given

    def overridden_by(self, other: Self | None) -> Self:
        if other is None:
            return self
        return self.model_copy(update={name: getattr(other, name) for name in other.model_fields_set})


def _number(given: Any, check: ValidatorFunctionWrapHandler) -> Any:
    """Text is read if it can mean one number only, among those that the field allows."""
    if not isinstance(given, bool | str):
        return check(given)
    if not (values := set(readings(str(given)).values())):
        number, currencies = split_money(str(given))
        fix = 'Leave the currency to the field "currency".' if currencies and readings(number) else "Write it like 2."
        raise wrong(f"{quoted(given)} is not a number. {fix}")
    allowed = []
    for value in values:
        with suppress(ValidationError):
            allowed.append(check(value))
    if len(allowed) > 1:
        raise wrong(f"{quoted(given)} {two_readings(allowed)}")
    return allowed[0] if allowed else check(min(values))


def _moment(given: Any) -> date | datetime:
    if isinstance(moment := _zoned_moment(given), datetime) and moment.tzinfo:
        raise wrong(f'{quoted(given)} has a time zone. Give the local time, like "2027-05-10T08:00", or a date alone.')
    return moment


def _zoned_moment(given: Any) -> date | datetime:
    """As a result gives it, with its offset, or without."""
    try:
        day, seconds, offset = read_moment(str(given))
    except BadValueError as error:
        raise wrong(f"{quoted(given)} {error}") from None
    zone = None if offset is None else timezone(timedelta(seconds=offset))
    return day if seconds is None else datetime.combine(day, time(), zone) + timedelta(seconds=seconds)


def _instant(given: Any) -> datetime:
    with suppress(TypeError, ValueError):
        if (when := datetime.fromisoformat(given.upper() if isinstance(given, str) else given)).tzinfo:
            return when
    raise wrong(f'{quoted(given)} is not a time with its zone. Write it like "2027-05-10T08:00:00Z".')


def _date(given: Any) -> date:
    when = _moment(given)
    if not isinstance(when, datetime):
        return when
    # A spreadsheet may write a date as its midnight.
    if when.time() != time():
        raise wrong(f'{quoted(given)} has a time of day. Give the date alone: "{when.date()}".')
    return when.date()


def _clock(given: Any) -> time:
    if not isinstance(given, str) or not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9](:00)?", given):
        raise wrong(f'{quoted(given)} is not a clock time. Write it like "04:00".')
    hour, minute = given.split(":")[:2]
    return time(int(hour), int(minute))


def _currency(given: str) -> str:
    if decimals(given.upper()) is None:
        raise wrong(f'{quoted(given)} is not a currency. Use its ISO 4217 code, such as "EUR", "USD" or "JPY".')
    return given.upper()


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def _timezone(given: str) -> str:
    if given.lower() not in _zones():
        raise wrong(f'{quoted(given)} is not a time zone. Use its IANA name, such as "Europe/Warsaw" or "UTC".')
    return _zones()[given.lower()]


def _one_line(given: str) -> str:
    if printable(given) != given:
        raise wrong("Remove the line breaks and control characters.")
    return given


# It comes after the bounds, or they would be lost from the JSON Schema.
NUMERIC = WrapValidator(_number)
Count = Annotated[int, Field(ge=0, le=1_000_000), NUMERIC]
Number = Annotated[float, Field(ge=0, le=limits.AMOUNT), NUMERIC]
Day = Annotated[date, BeforeValidator(_date)]
Moment = Annotated[
    datetime | date,
    BeforeValidator(_moment),
    WithJsonSchema({"type": "string", "examples": ["2027-05-10", "2027-05-10T08:00"]}),
]
ZonedMoment = Annotated[
    datetime | date,
    BeforeValidator(_zoned_moment),
    WithJsonSchema({"type": "string", "examples": ["2027-05-10", "2027-05-10T08:00"]}),
]
Instant = Annotated[datetime, BeforeValidator(_instant)]
ClockTime = Annotated[time, BeforeValidator(_clock), WithJsonSchema({"type": "string", "examples": ["04:00"]})]
CurrencyCode = Annotated[str, AfterValidator(_currency)]
Timezone = Annotated[str, AfterValidator(_timezone)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Word = Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True, min_length=1, max_length=60)]
QueryId = Annotated[str, StringConstraints(min_length=1, max_length=200), AfterValidator(_one_line)]

End = TypeVar("End")


def first_second(when: date) -> int:
    return wall_of(when) if isinstance(when, datetime) else day_of(when) * DAY


def last_second(when: date) -> int:
    return wall_of(when) if isinstance(when, datetime) else day_of(when) * DAY + DAY - 1


class Range(Strict, Generic[End]):
    """Inclusive, and either end may be left out. One value means exactly that."""

    min: End | None = None
    max: End | None = None

    @model_validator(mode="before")
    @classmethod
    def _one_value(cls, given: Any) -> Any:
        if isinstance(given, list):
            raise wrong('Write a range as {"min": …, "max": …}, or give one value.')
        return given if isinstance(given, dict | Range) else {"min": given, "max": given}

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        low: Any = self.min
        high: Any = self.max
        if low is None or high is None or isinstance(low, time):
            return self
        if first_second(low) > last_second(high) if isinstance(low, date) else low > high:
            raise wrong(f"min ({low}) is past max ({high}). Swap them.")
        return self

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        reference = handler(core)
        schema = handler.resolve_ref_schema(reference)
        if "properties" in schema:
            ends = {
                key: schema.pop(key)
                for key in ("type", "properties", "required", "additionalProperties")
                if key in schema
            }
            end = ends["properties"]["min"]
            schema["anyOf"] = [ends, end.get("anyOf", [end])[0]]
        return reference


class Counts(Range[Count]):
    """A whole number, or an inclusive range of them."""


class Numbers(Range[Number]):
    """A number, or an inclusive range of them."""


class Moments(Range[Moment]):
    """A date or local time, or an inclusive range of them."""


class Dates(Range[Day]):
    """A date, or an inclusive range with both ends."""

    min: Day
    max: Day


class Days(Range[Day]):
    """A date, or an inclusive range of them."""


class ClockTimes(Range[ClockTime]):
    """A time of day, or an inclusive range of them. If min is the later, it runs over midnight."""
