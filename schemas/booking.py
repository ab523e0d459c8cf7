"""What a booking system needs to buy an offer."""

from typing import Annotated

from pydantic import AwareDatetime, BaseModel, BeforeValidator, Field

Text = Annotated[str, BeforeValidator(lambda given: given[:300].strip() if isinstance(given, str) else given)]


class JourneyPart(BaseModel, frozen=True, validate_by_name=True, serialize_by_alias=True):
    """One flight, train, coach or sailing."""

    type: Text
    carrier: Text | None = Field(None, description="Who sells it.")
    operating_carrier: Text | None = Field(None, description="Who runs it, where that is another.")
    number: Text | None = None
    origin: Text = Field(alias="from")
    destination: Text = Field(alias="to")
    begin: AwareDatetime
    end: AwareDatetime


class Booking(BaseModel, frozen=True):
    ids: dict[str, str] = Field(default={}, description="The provider's own, by its names for them.")
    expires_at: AwareDatetime | None = Field(None, description="Until when the provider holds the offer.")
    parts: list[JourneyPart] = []
    refundable: bool | None = None
    refund_terms: Text | None = None
