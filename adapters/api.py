"""All that an adapter in another package may import. These names keep working in later releases."""

from adapters.interface.allowance import Allowance, ProviderError
from adapters.interface.offers import Attraction, Batch, Fare, Hint, Price, Stay, Ticket
from adapters.interface.searches import CitySearch, HintSearch, LegSearch, ReturnSearch, StaySearch
from adapters.web.http import Request
from adapters.web.provider import WebProvider
from adapters.web.settings import WebSettings
from schemas.booking import Booking, JourneyPart
from schemas.ontology import Service
from schemas.sources import Credit

__all__ = [
    "Allowance",
    "Attraction",
    "Batch",
    "Booking",
    "CitySearch",
    "Credit",
    "Fare",
    "Hint",
    "HintSearch",
    "JourneyPart",
    "LegSearch",
    "Price",
    "ProviderError",
    "Request",
    "ReturnSearch",
    "Service",
    "Stay",
    "StaySearch",
    "Ticket",
    "WebProvider",
    "WebSettings",
]
