"""stays.csv: one row for each stay with dates, or for each hotel with a price per night."""

from dataclasses import replace
from datetime import date

import numpy as np

from adapters.interface.provider import Found
from adapters.interface.scope import Scope
from adapters.providers.files.offer_file import OfferFile
from schemas import limits
from schemas.clock import CHECK_IN, CHECK_OUT, DAY, day_of
from schemas.columns import TextColumn
from schemas.ontology import Accommodations

_ALWAYS = day_of(date(limits.FIRST_YEAR - 1, 1, 1)) * DAY, day_of(date(limits.LAST_YEAR + 5, 1, 1)) * DAY


class StayFile(OfferFile):
    COLUMNS = ("city", "stars", "score", "price_per_night", "lat", "lon")
    REQUIRED = ("city",)
    DEFAULT_TYPE = "hotel"

    def check(self) -> None:
        sheet, self.position = self.sheet, self.coordinates()
        self.stars, self.score = self.numbers.column("stars", most=10), self.numbers.column("score", most=100)
        by_night = sheet.filled("price_per_night") & ~(self.dated & sheet.filled("price"))
        fix = "a price needs begin and end. For a price that holds on any night, use the column price_per_night."
        sheet.refuse(sheet.filled("price") & ~self.dated & ~by_night, "price", fix)
        self.require("price", self.dated & ~by_night)
        self.require("price_per_night", ~self.dated)
        # A spreadsheet may write a date as its midnight.
        timed = (self.begin.wall % DAY > 0) | (self.end.wall % DAY > 0)
        self.begin, self.end = (replace(stamps, has_time=stamps.has_time & timed) for stamps in (self.begin, self.end))
        # Clock times describe one particular stay; dates alone give the season in which the nightly price holds.
        self.nightly = by_night & ~timed
        nights = np.where(self.nightly, 1, self.end.wall // DAY - self.begin.wall // DAY)
        per_night, signs = self.numbers.prices("price_per_night")
        self.amount = np.where(by_night, per_night * nights, self.amount)
        self.signs = TextColumn.joined([self.signs, signs]).take(np.arange(sheet.rows) + by_night * sheet.rows)

    def offers(self, scope: Scope) -> Found:
        warnings = list(self.sheet.warnings)
        city = self.places("city", scope, warnings)
        rows = self.in_time(scope, np.isin(city, [site.city for site in scope.trip.sites]), city, warnings)
        dated = rows[self.dated[rows]]
        begin, end = np.full(len(rows), _ALWAYS[0]), np.full(len(rows), _ALWAYS[1])
        begin[self.dated[rows]] = self.begin.instants(dated, city[dated], scope.trip.places, CHECK_IN)
        end[self.dated[rows]] = self.end.instants(dated, city[dated], scope.trip.places, CHECK_OUT)
        self.in_order(rows, begin, end)
        stays = Accommodations.build(
            len(rows),
            **self.described(rows, scope),
            begin=begin,
            end=end,
            amount=self.amount[rows] * scope.query.room_count,
            **{name: degrees[rows] for name, degrees in self.position.items()},
            city=city[rows],
            score=self.score[rows],
            stars=self.stars[rows],
            nightly=self.nightly[rows].astype(np.int64),
        )
        return Found(stays, warnings)
