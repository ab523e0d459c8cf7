"""fares.csv: one row for each price of several legs of travels.csv."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from adapters.interface.provider import Found
from adapters.interface.scope import Scope
from adapters.providers.files.offer_file import PricedFile
from adapters.providers.files.travels import TravelFile
from schemas.errors import BadValueError
from schemas.ontology import Fares, Tickets
from schemas.text import listed, quoted


class FareFile(PricedFile):
    COLUMNS = ("legs", "child_price", "bag_price")
    REQUIRED = ("id", "legs", "price")

    def check(self) -> None:
        self.legs = self.sheet.parsed("legs", _legs, list[str]())

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        return enumerate(self.legs[code] for code in self.sheet.text("legs").codes.tolist())

    def of(self, tickets: Tickets, scope: Scope) -> Fares:
        """Those that have all their legs among the tickets."""
        times = dict(
            zip(tickets.id.codes.tolist(), zip(tickets.begin.tolist(), tickets.end.tolist(), strict=True), strict=True)
        )
        span_of = {tickets.id.values[code]: span for code, span in times.items()}
        kept = {row: sorted(legs, key=span_of.__getitem__) for row, legs in self.rows() if all(map(span_of.get, legs))}
        for row, legs in kept.items():
            for first, second in pairwise(legs):
                if span_of[second][0] < span_of[first][1]:
                    problem = f"{quoted(second)} leaves before {quoted(first)} arrives. Check the ids and their times."
                    raise self.sheet.error(row, "legs", problem)
        rows = np.array(list(kept), dtype=np.int64)
        return Fares.build(
            len(rows),
            **self.described(rows, scope),
            begin=[span_of[legs[0]][0] for legs in kept.values()],
            end=[span_of[legs[-1]][1] for legs in kept.values()],
            amount=self.for_the_party(rows, scope.query),
            legs=map(" ".join, kept.values()),
        )


def _legs(text: str) -> list[str]:
    legs = text.split()
    if len(legs) < 2:
        raise BadValueError("names only one leg. Give two or more ids from travels, with spaces between them.")
    if len(set(legs)) < len(legs):
        raise BadValueError("names a leg twice. Give each id once.")
    return legs


def check_together(fare_files: list[FareFile], travel_files: list[TravelFile]) -> None:
    """Refuses what is wrong between the files, for any trip."""
    named = {leg for file in fare_files for legs in file.legs for leg in legs}
    places = defaultdict(list)
    for travels in travel_files:
        is_named = np.zeros(travels.sheet.rows, dtype=bool)
        if named:
            ids = travels.ids(np.arange(travels.sheet.rows))
            is_named = ids.where(named.__contains__)
            for row in np.flatnonzero(is_named).tolist():
                places[ids.at(row)].append((travels.sheet, row))
        travels.require("price", ~is_named)
    seen = set()
    for file in fare_files:
        for row, legs in file.rows():
            if (fare := file.sheet.text("id").at(row)) in seen:
                raise file.sheet.error(row, "id", f"{quoted(fare)} is an earlier fare's too. Give each its own id.")
            seen.add(fare)
            for leg in legs:
                if not places[leg]:
                    problem = f"no leg in travels has the id {quoted(leg)}. Give its ids, with spaces between them."
                    raise file.sheet.error(row, "legs", problem)
                if len(places[leg]) > 1:
                    both = listed([sheet.where(line) for sheet, line in places[leg][:2]])
                    raise file.sheet.error(row, "legs", f"{quoted(leg)} is the id in {both}. Give each leg its own.")


def with_fares(tickets: Tickets, warnings: list[str], files: list[FareFile], scope: Scope) -> Found:
    """A leg that is sold only in fares is left out with the last of them."""
    fares = Fares.joined([file.of(tickets, scope) for file in files])
    named = {leg for legs in fares.legs.values for leg in legs.split()}
    tickets = tickets.take((tickets.sold_alone > 0) | tickets.id.where(named.__contains__))
    return Found(tickets, warnings + [warning for file in files for warning in file.sheet.warnings], fares=fares)
