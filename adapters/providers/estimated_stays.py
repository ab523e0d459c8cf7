"""Stands in where no provider has hotels: a guess at a night's price, marked as one."""

from adapters.interface.provider import BulkProvider, Found
from adapters.interface.scope import Scope
from adapters.prices.estimates import Estimates
from adapters.prices.rates import Rates
from schemas.clock import DAY
from schemas.fields import Numbers
from schemas.ontology import Accommodations, Service

_USUAL_STARS = 3


class EstimatedStays(BulkProvider):
    """Each visit gets a room that just meets its filter, as nothing is known of real ones."""

    name, services = "estimate", frozenset({Service.STAY})

    def __init__(self, estimates: Estimates, rates: Rates) -> None:
        self._estimates, self._rates = estimates, rates

    async def offers(self, service: Service, scope: Scope) -> Found:
        query, rooms = scope.query, dict[tuple[int, str, float, float, float], None]()
        for visit, city in scope.trip.sites:
            if wanted := query.stay_filter(visit):
                stars, score = ((limit or Numbers()) for limit in (wanted.stars, wanted.score))
                priced_as = stars.min or min(_USUAL_STARS, _USUAL_STARS if stars.max is None else stars.max)
                night = self._estimates.night(priced_as) * query.room_count
                if wanted.price and wanted.price.max is not None:
                    most = (
                        wanted.price.max / self._rates.per_euro(query.currency) / max(1, query.visits[visit].min_nights)
                    )
                    night = min(night, int(most))
                rooms[city, (wanted.types or ["hotel"])[0], stars.min or 0, score.min or 0, night] = None
        if not rooms:
            return Found(Accommodations.build(0))
        columns = dict(
            zip(("city", "type", "stars", "score", "amount"), map(list, zip(*rooms, strict=True)), strict=True)
        )
        stays = Accommodations.build(
            len(rooms),
            **columns,
            id=[f"estimate-{number + 1}" for number in range(len(rooms))],
            name="a place to be chosen",
            begin=(scope.days.start - 2) * DAY,
            end=scope.days.stop * DAY,
            nightly=1,
            currency="EUR",
            price_status="estimated",
            assumed="check_in_times",
        )
        return Found(stays, ["Hotel nights are estimates, and no room was looked for."])
