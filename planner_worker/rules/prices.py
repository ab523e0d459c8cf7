"""What the party pays, in whole minor units of the query's currency."""

from decimal import ROUND_HALF_UP, Context, Decimal

import numpy as np

from schemas.arrays import Floats, Ints
from schemas.bundle import Bundle
from schemas.money import minor_per_unit
from schemas.ontology import Offers
from schemas.query import Query

# Amounts and rates travel as binary floats, which hold 15 decimal digits. What lies past those is noise.
_SIGNIFICANT = Context(prec=15)
_NEAR_A_TIE = 1e-13


def in_minor_units(amount: Floats, rate: Floats | float, times: Ints | int, currency: str) -> Ints:
    """The decimal product, rounded half up. Floats give the same unless it is near a tie, so they do the others."""
    minor = minor_per_unit(currency)
    product = amount * rate * times * minor
    rounded = np.floor(product + 0.5).astype(np.int64)
    if (near := np.abs(product % 1 - 0.5) <= _NEAR_A_TIE * product).any():
        factors = np.stack(np.broadcast_arrays(amount, rate, np.multiply(times, minor)), axis=1)[near]
        distinct, which = np.unique(factors, axis=0, return_inverse=True)
        exact = [Decimal(repr(a)) * Decimal(repr(b)) * int(c) for a, b, c in distinct.tolist()]
        rounded[near] = np.array([int(_SIGNIFICANT.plus(one).to_integral(ROUND_HALF_UP)) for one in exact])[which]
    return rounded


def prices_of(offers: Offers, bundle: Bundle, rows: Ints | slice = slice(None), times: Ints | int = 1) -> Ints:
    """An offer's amount is for the whole party already. A nightly one is multiplied first, and rounded once."""
    rates = np.array([bundle.rates[code].value if code in bundle.rates else 1.0 for code in offers.currency.values])
    return in_minor_units(offers.amount[rows], rates[offers.currency.codes[rows]], times, bundle.trip.query.currency)


def budget_of(query: Query) -> int | None:
    return None if query.budget is None else int(Decimal(repr(query.budget)) * minor_per_unit(query.currency))
