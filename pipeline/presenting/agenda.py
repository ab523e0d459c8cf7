"""A plan, day by day."""

from datetime import date, datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from schemas.result import AttractionItem, Item, Plan, StayItem, TravelItem


class Entry(NamedTuple):
    at: datetime
    """Where it stands among the others. A check-out comes before the departure, whatever the hotel's time."""
    item: Item
    leaving: bool = False


class Day(NamedTuple):
    date: date
    entries: list[Entry]
    note: str = ""
    """For a day without entries: where the traveller is."""


def days_of(plan: Plan) -> list[Day]:
    days: list[Day] = []
    following, last = plan.first_day, None
    for when, group in groupby(_entries(plan), key=lambda entry: entry.at.date()):
        entries = list(group)
        days += [*_empty_days(plan, following, when, last), Day(when, entries)]
        following, last = when + timedelta(1), entries[-1].item
    return days + _empty_days(plan, following, plan.last_day + timedelta(1), last)


def _entries(plan: Plan) -> list[Entry]:
    """In order of time. A stay appears twice: for checking in, and for checking out."""
    entries: list[Entry] = []
    in_city: list[Entry] = []
    arrival: datetime | None = None
    for item in [*plan.items, None]:
        if isinstance(item, StayItem):
            in_city += [Entry(max(item.begin, arrival or item.begin), item), Entry(item.end, item, leaving=True)]
        elif isinstance(item, AttractionItem):
            in_city.append(Entry(item.begin, item))
        else:
            in_city = [entry._replace(at=min(entry.at, item.begin)) if item else entry for entry in in_city]
            entries += sorted(in_city, key=lambda entry: entry.at) + ([Entry(item.begin, item)] if item else [])
            in_city, arrival = [], item.end if item else None
    return entries


def _empty_days(plan: Plan, first: date, stop: date, last: Item | None) -> list[Day]:
    def note(when: date) -> str:
        if not isinstance(last, TravelItem):
            return f"Free day in {last.city if last else plan.route[0].name}"
        if when == last.end.date():
            return f"Arrive in {last.destination} at {last.end:%H:%M}"
        return f"{'On the way to' if when < last.end.date() else 'Free day in'} {last.destination}"

    return [Day(when, [], note(when)) for when in (first + timedelta(step) for step in range((stop - first).days))]
