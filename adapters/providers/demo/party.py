"""What the demo charges children."""

from schemas.query import Query

_SHARES_BELOW = {2: 0.1, 12: 0.75}


def full_prices(query: Query) -> float:
    """How many adults' prices the party pays."""
    shares = (next((share for below, share in _SHARES_BELOW.items() if age < below), 1) for age in query.children)
    return query.adults + sum(shares)
