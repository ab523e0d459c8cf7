"""The weights behind the names of `optimize`."""

import numpy as np

from adapters.prices.rates import Rates
from schemas.ontology import Tickets
from schemas.query import Query, Weights

# In euros for each adult. `balanced`, say, pays 12 EUR to save an hour on the way.
_PRESETS = {
    "cheapest": {},
    "balanced": {"travel_hours": 12, "breaks": 10, "score": 8, "stars": 5},
    "fastest": {"travel_hours": 500, "breaks": 50},
    "comfort": {"travel_hours": 30, "breaks": 60, "score": 40, "stars": 70},
}
_USUAL_FARE_IN_EUROS = 80


def compared_presets(query: Query, rates: Rates, tickets: Tickets) -> dict[str, Weights]:
    return {
        name: weights_of(query.model_copy(update={"optimize": name}), rates, tickets)[0]
        for name in ("cheapest", "balanced", "fastest")
    }


def weights_of(query: Query, rates: Rates, tickets: Tickets) -> tuple[Weights, list[str]]:
    """In the query's currency, so that a preset picks the same trip in any. `tickets` are the usable ones."""
    if isinstance(query.optimize, Weights):
        return query.optimize, []
    preset, warnings = _PRESETS[query.optimize], []
    rate = None if query.currency == "EUR" else rates.between("EUR", query.currency)
    per_euro = rate.value if rate else 1.0
    if preset and not rates.knows(query.currency):
        per_euro = float(np.median(tickets.amount)) / query.adults / _USUAL_FARE_IN_EUROS if len(tickets) else 1.0
        warnings.append(
            f'There is no exchange rate for {query.currency}, so "{query.optimize}" took the middle fare to be worth '
            f"{_USUAL_FARE_IN_EUROS} EUR when it weighed time and comfort. Set {query.currency} under [rates], "
            "or give weights."
        )
    scaled = {name: min(euros * per_euro * query.adults, 1e12) for name, euros in preset.items()}
    return Weights(price=1, **scaled), warnings
