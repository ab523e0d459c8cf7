"""Labels, which are partial trips, in columns."""

from dataclasses import dataclass

from planner_worker.route.sets import Sets
from planner_worker.rules.rows import Rows
from schemas.arrays import Floats, Ints


@dataclass(frozen=True)
class Labels(Rows):
    """Each has just arrived by `leg`. `parent`, `stay` and `programme` tell how it spent the visit before."""

    leg: Ints
    remaining: Sets
    """The visits still to be made, with the one just reached."""
    first_day: Ints
    gain: Floats
    price: Ints
    upper_bound: Floats
    """No trip that begins like this gains more."""
    parent: Ints
    stay: Ints
    programme: Ints
    prefix: Ints
    """How far it repeats a trip that it must differ from; see `ExcludedRoutes`."""
    open_fares: Ints
    """See `OpenFares`."""
