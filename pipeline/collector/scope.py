"""The scope of a query, for providers that give all their offers at once."""

from adapters.interface.scope import Scope
from adapters.places.resolving import Resolved
from planner_worker.rules.calendar import Calendar, Windows

# A day's journey. Longer ones come from files, and those are read for all of `Scope.days`.
_LEG_HOURS = 18
_DAYS_A_SLOW_LEG = 3
_SPARE_DAYS = 42


def scope_of(resolved: Resolved) -> Scope:
    calendar, windows = Calendar(resolved.trip), Windows(resolved.trip, _LEG_HOURS)
    first_days = calendar.first_days
    return Scope(
        resolved,
        days=range(first_days.start, first_days.stop + calendar.most_days(_DAYS_A_SLOW_LEG) + _SPARE_DAYS),
        last_day=calendar.last_day,
        check_ins=windows.check_ins,
        check_outs=windows.check_outs,
        departures=windows.departures(),
        days_in={city: windows.days_in(city) for _, city in resolved.trip.sites},
    )
