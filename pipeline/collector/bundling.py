"""Puts what the providers found into one bundle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from adapters.interface.provider import Found
from adapters.prices.rates import Rates
from pipeline.collector.merging import without_twins
from pipeline.collector.presets import weighted
from pipeline.collector.thinning import thinned
from schemas import limits
from schemas.bundle import Bundle, ProviderOutcome
from schemas.errors import InvalidQueryError
from schemas.money import Rate
from schemas.ontology import Accommodations, Attractions, Fares, Offers, Service, Tickets
from schemas.query import Weights
from schemas.sources import Credit
from schemas.text import counted
from schemas.trip import Trip

# Totals are whole minor units in 64 bits, and must stay exact as floats too.
_DEAREST_OFFER = 1e11


class Reply(NamedTuple):
    outcome: ProviderOutcome
    found: Found
    credit: Credit | None


def bundle_of(
    query_id: str,
    trip: Trip,
    replies: Sequence[Reply],
    rates: Rates,
    warnings: list[str],
    missing: list[Service],
    *,
    estimated: bool,
) -> Bundle:
    bundle = without_twins(draft_of(query_id, trip, replies, rates, estimated=estimated))
    needs_2 = len(bundle.fares) or not bundle.tickets.sold_alone.all() or any(bundle.tickets.modes.values)
    bundle = bundle.model_copy(
        update={"warnings": warnings + bundle.warnings, "missing": missing, "schema_version": 2 if needs_2 else 1}
    )
    if most := trip.query.planner.max_offers:
        bundle = thinned(bundle, most)
    if bundle.offer_count > limits.OFFERS:
        raise InvalidQueryError.at(
            "/planner/max_offers",
            f"The search found {bundle.offer_count:,} offers, and the limit is {limits.OFFERS:,}. "
            "Narrow the dates, or set this field.",
        )
    return bundle


def draft_of(query_id: str, trip: Trip, replies: Sequence[Reply], rates: Rates, *, estimated: bool) -> Bundle:
    """With every offer that can be priced."""
    query, warnings = trip.query, []
    for outcome, found, _ in replies:
        warnings += found.warnings
        if outcome.error:
            part = (
                found.coverage
                and found.coverage.searched
                and f"{found.coverage.searched:,} of {found.coverage.searches:,}"
            )
            what = f"answered only {part} {outcome.service} searches" if part else f"gave no {outcome.service} offers"
            warnings.append(f"{outcome.provider} {what}: {outcome.error}")

    found_tables = [
        table for reply in replies for table in (reply.found.offers, reply.found.fares) if table is not None
    ]
    currencies = {code for table in found_tables if len(table) for code in table.currency.values} - {query.currency}
    known = {code: rate for code in sorted(currencies) if (rate := rates.between(code, query.currency))}
    for number, entry in enumerate(query.booked):
        if entry.currency not in (None, query.currency):
            if not (rate := rates.between(entry.currency or "", query.currency)):
                fix = f"Give the price in {query.currency}, or set the rate under [rates] in the settings."
                raise InvalidQueryError.at(f"/booked/{number}/currency", f"There is no exchange rate for it. {fix}")
            known[entry.currency or ""] = rate
    for code in sorted(currencies - known.keys()):
        count = sum(int(table.currency.where(code.__eq__).sum()) for table in found_tables)
        missing = query.currency if rates.knows(code) else code
        warnings.append(
            f"{counted(count, 'offer')} in {code} had to be left out, "
            f"as there is no exchange rate to {query.currency}. "
            f"Set {missing} under [rates] in the settings."
        )
    usable = [_usable(table, query.currency, known, warnings) for table in found_tables]
    if not estimated and (count := sum(int(table.price_status.where("estimated".__eq__).sum()) for table in usable)):
        usable = [table.take(table.price_status.where("estimated".__ne__)) for table in usable]
        warnings.append(
            f"{counted(count, 'offer')} without a quoted price had to be left out, as estimates.exclude is set."
        )
    tickets = Tickets.joined([table for table in usable if isinstance(table, Tickets)])
    bundle = Bundle(
        id=query_id,
        trip=trip,
        weights=Weights(),
        rates=known,
        tickets=tickets,
        accommodations=Accommodations.joined([table for table in usable if isinstance(table, Accommodations)]),
        attractions=Attractions.joined([table for table in usable if isinstance(table, Attractions)]),
        fares=Fares.joined([table for table in usable if isinstance(table, Fares)]),
        providers=[reply.outcome for reply in replies],
        coverage=[reply.found.coverage for reply in replies if reply.found.coverage],
        credits=list(dict.fromkeys(reply.credit for reply in replies if reply.credit and reply.outcome.offers)),
        left_out=sum(map(len, found_tables)) - sum(map(len, usable)) + sum(reply.found.left_out for reply in replies),
        warnings=list(dict.fromkeys(warnings)),
    )
    return weighted(bundle, rates)


def _usable(offers: Offers, currency: str, rates: dict[str, Rate], warnings: list[str]) -> Offers:
    offers = offers.take(offers.currency.where(lambda code: code == currency or code in rates))
    per_unit = np.array([rates[code].value if code in rates else 1.0 for code in offers.currency.values])
    sane = offers.amount * per_unit[offers.currency.codes] <= _DEAREST_OFFER
    if not sane.all():
        warnings.append(
            f"{counted(int((~sane).sum()), 'offer')} above {_DEAREST_OFFER:,.0f} {currency} had to be left out."
        )
    return offers.take(sane)
