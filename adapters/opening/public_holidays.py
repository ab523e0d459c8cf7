"""The public holidays of a place."""

from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from opening_hours import OpeningHours

from schemas.ontology import Place


class Holidays(NamedTuple):
    sure: frozenset[date]
    local: frozenset[date]
    """Holidays in parts of the country that the place may or may not be in."""


def holidays_of(place: Place, years: range) -> Holidays | None:
    """None where the country's are not known."""
    return _holidays(place.country, place.region, place.name, years) if place.country else None


@lru_cache(maxsize=256)
def _holidays(country: str, region: str | None, town: str, years: range) -> Holidays | None:
    from holidays import country_holidays  # Slow to load, and most opening hours name no holiday.

    try:
        national = country_holidays(country)
    except NotImplementedError:
        return None
    if years[0] < national.start_year or years[-1] > national.end_year:
        return None
    # A few towns are listed by name. Italy's holidays go by province, and a province is named after its town.
    code, provinces = (region or "").partition("-")[2], national.subdivisions_aliases if country == "IT" else {}
    part = next((name for name in (town, code, provinces.get(town)) if name in national.subdivisions), None)
    sure = set(country_holidays(country, part, years))
    # Laws often leave out Easter Sunday and Whit Sunday, as Sundays are free anyway. Opening hours count them.
    easters = filter(None, (OpeningHours("easter").next_change(datetime(year, 1, 1)) for year in years))
    sundays = [easter.date() + timedelta(weeks=weeks) for easter in easters for weeks in (0, 7)]
    sure |= {sunday for sunday in sundays if sunday + timedelta(1) in sure}
    # In mainland France, only Alsace and Moselle have holidays of their own.
    settled = part or (country == "FR" and region not in (None, "FR-GES"))
    local = {
        day for other in (() if settled else national.subdivisions) for day in country_holidays(country, other, years)
    }
    if "catholic" in national.supported_categories:  # Each town decides, as in Bavaria on 15 August.
        local |= set(country_holidays(country, part, years, categories="catholic"))
    return Holidays(frozenset(sure), frozenset(local - sure))
