"""The same connection from two providers is one offer."""

import numpy as np

from planner_worker.rules.fares import in_fares
from planner_worker.rules.prices import prices_of
from schemas.arrays import first_of_runs, groups
from schemas.bundle import Bundle

_TRUST = {"quoted": 0, "estimated": 1, "demo": 2}


def without_twins(bundle: Bundle) -> Bundle:
    """The provider with a real price keeps it, and of two such the cheaper. One provider's own fares all stay."""
    tickets = bundle.tickets
    if len(tickets.provider.values) < 2:
        return bundle
    group, _ = groups(
        tickets.origin, tickets.destination, tickets.begin, tickets.end, tickets.type.codes, tickets.breaks
    )
    trust = np.array([_TRUST[status] for status in tickets.price_status.values])[tickets.price_status.codes]
    order = np.lexsort((prices_of(tickets, bundle), trust, 1 - tickets.sold_alone, group))
    winner = tickets.provider.codes[order[first_of_runs(group[order])]]
    return bundle.model_copy(
        update={"tickets": tickets.take((tickets.provider.codes == winner[group]) | in_fares(bundle))}
    )
