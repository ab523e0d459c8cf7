"""travels.csv: one row for each departure."""

import numpy as np

from adapters.interface.provider import Found
from adapters.interface.scope import Scope
from adapters.providers.files.offer_file import OfferFile
from schemas.ontology import Tickets
from schemas.travel_types import standard_type


class TravelFile(OfferFile):
    COLUMNS = ("from", "to", "breaks", "from_station", "to_station", "child_price", "bag_price")
    REQUIRED = ("from", "to", "begin", "end", "price")
    MAY_BE_EMPTY = ("price",)

    def check(self) -> None:
        self.require_clock_times()
        self.breaks = self.numbers.column("breaks", most=100)
        self.sheet.refuse(self.breaks % 1 > 0, "breaks", "give a whole number of changes, or 0 for a direct leg.")
        flights = self.types.where(lambda word: word != "plane" and standard_type(word) == "plane")
        self.sheet.warn(flights, "type", 'only the type "plane" gets the longer gap before a flight. Write that.')

    def offers(self, scope: Scope) -> Found:
        warnings = list(self.sheet.warnings)
        origin, destination = self.places("from", scope, warnings), self.places("to", scope, warnings)
        rows = self.in_time(scope, (origin >= 0) & (destination >= 0), origin, warnings)
        begin = self.begin.instants(rows, origin[rows], scope.trip.places)
        end = self.end.instants(rows, destination[rows], scope.trip.places)
        self.in_order(rows, begin, end)
        sold_alone = self.sheet.filled("price")[rows].astype(np.int64)
        tickets = Tickets.build(
            len(rows),
            **self.described(rows, scope),
            begin=begin,
            end=end,
            amount=self.for_the_party(rows, scope.query) * sold_alone,
            sold_alone=sold_alone,
            origin=origin[rows],
            destination=destination[rows],
            breaks=self.breaks[rows].astype(np.int64),
            from_station=self.sheet.text("from_station").take(rows),
            to_station=self.sheet.text("to_station").take(rows),
        )
        return Found(tickets, warnings)
