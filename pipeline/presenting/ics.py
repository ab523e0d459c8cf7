"""A plan as an iCalendar file."""

import hashlib
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from icalendar import Calendar, Event

from pipeline.presenting import wording
from schemas.result import Item, Plan, StayItem, TravelItem
from schemas.text import printable


def calendar_of(query_id: str, plan: Plan, made: datetime) -> bytes:
    calendar = Calendar()
    calendar.add("prodid", "-//TripICS//Trip plan//EN")
    calendar.add("version", "2.0")
    trip = hashlib.sha256(query_id.encode()).hexdigest()[:24]
    for number, item in enumerate(plan.items, start=1):
        event = _event(item, plan)
        event.add("uid", f"{trip}-{number}@tripics")
        event.add("dtstamp", made.astimezone(UTC))
        calendar.add_component(event)
    calendar.add_missing_timezones(plan.first_day - timedelta(days=370), plan.last_day + timedelta(days=370))
    return bytes(calendar.to_ical())


def _event(item: Item, plan: Plan) -> Event:
    event, demo = Event(), item.price_status == "demo"
    if isinstance(item, TravelItem):
        zones, place = (item.begin_timezone, item.end_timezone), item.from_station or item.origin
    else:
        zones, place = (item.timezone, item.timezone), item.city
    lines = [wording.DEMO_BANNER if demo else None, ", ".join(wording.details(item))]
    lines += [f"{wording.price(item, plan.currency)} for {wording.party(plan)}", wording.conversion([item])]
    if fare := wording.fare_of(item, plan):
        lines.append(f"{wording.ticket(fare, plan)}. The price above is this leg's share.")
    lines += [*wording.booking(item, plan), item.url]
    event.add("summary", printable(("[DEMO, invented] " if demo else "") + wording.title(item)))
    event.add("dtstart", _in_zone(item.begin, zones[0]))
    event.add("dtend", _in_zone(item.end, zones[1]))
    event.add("location", printable(place))
    event.add("description", "\n".join(printable(line) for line in lines if line))
    if not isinstance(item, TravelItem) and item.lat is not None and item.lon is not None:
        event.add("geo", (item.lat, item.lon))
    if item.url:
        event.add("url", item.url)
    if isinstance(item, StayItem):
        event.add("transp", "TRANSPARENT")
    return event


def _in_zone(moment: datetime, timezone: str) -> datetime:
    local = moment.astimezone(ZoneInfo(timezone))
    # A calendar reads an hour that occurs twice as the first, so the second can only be given in UTC.
    return moment.astimezone(UTC) if local.fold else local
