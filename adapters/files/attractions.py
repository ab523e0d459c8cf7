"""attractions.csv: one row for each event, or for each sight with its opening hours."""

import numpy as np

from adapters.files.offer_file import OfferFile
from adapters.opening import holiday_warnings, is_opening_hours, open_spans
from adapters.provider import Found
from adapters.search import Search
from schemas import limits
from schemas.arrays import Ints
from schemas.clock import HOUR
from schemas.columns import TextColumn
from schemas.errors import BadInputError, BadValueError
from schemas.ontology import Attractions

# A file's legs may be ships and long trains, so opening hours reach well past the nights asked for.
_DAYS_PER_LEG = 3
_SPARE_DAYS = 45


class AttractionFile(OfferFile):
    COLUMNS = ("city", "score", "opening_hours", "hours")
    REQUIRED = ("city", "name", "price")

    def check(self) -> None:
        sheet = self.sheet
        self.require_clock_times()
        self.score, self.seconds = self.numbers.column("score", most=100), np.rint(self.numbers.hours("hours") * HOUR)
        sheet.parsed("opening_hours", _opening_hours, "")
        opening = sheet.filled("opening_hours")
        sheet.refuse(opening & self.dated, "opening_hours", "give either begin and end, or opening_hours and hours.")
        sheet.refuse(~opening & ~self.dated, "begin", "say when: give begin and end, or opening_hours and hours.")
        sheet.refuse(opening & (self.seconds == 0), "hours", "say how many hours the visit takes, such as 1.5.")

    def offers(self, search: Search) -> Found:
        warnings = list(self.sheet.warnings)
        city = self.places("city", search, warnings)
        wishful = [
            place for place, visit in zip(search.trip.cities, search.query.visits, strict=True) if visit.attractions
        ]
        usable = self.in_time(search, np.isin(city, wishful), city, warnings)
        events = usable[self.dated[usable]]
        begin, end = (stamps.instants(events, city[events], search.trip.places) for stamps in (self.begin, self.end))
        self.in_order(events, begin, end)
        sights, opens, closes, assumed = self._open(usable[~self.dated[usable]], city, search, warnings)
        rows = np.concatenate([events, sights])
        attractions = Attractions.build(
            len(rows),
            **self.described(rows, search),
            begin=np.concatenate([begin, opens]),
            end=np.concatenate([end, closes]),
            seconds=np.concatenate([end - begin, self.seconds[sights].astype(np.int64)]),
            amount=self.amount[rows] * search.query.adults,
            city=city[rows],
            score=self.score[rows],
            assumed=TextColumn.of(["", "opening_hours"]).take(np.concatenate([np.zeros_like(events), assumed])),
        )
        return Found(attractions, warnings)

    def _open(self, rows: Ints, city: Ints, search: Search, warnings: list[str]) -> Ints:
        """For each time that each sight is open: its row, the begin, the end, and whether those are assumed."""
        days, days_in = self._days(search), {place: search.days_in(place) for place in search.trip.cities}
        spans: list[tuple[int, int, int, bool]] = []
        never, doubts = [], dict[str, None]()
        for row, place in zip(rows.tolist(), city[rows].tolist(), strict=True):
            text = self.sheet.text("opening_hours").at(row)
            times = open_spans(text, search.trip.places[place], days)
            doubts |= dict.fromkeys(holiday_warnings(text, search.trip.places[place], days_in[place]))
            spans += [(row, *span) for span in times]
            never += [] if times or not days else [row]
            if len(spans) > limits.OFFERS:
                raise BadInputError(
                    f"{self.sheet.path} gives more than {limits.OFFERS:,} opening times. Narrow the dates."
                )
        for row in never[:1]:
            warnings.append(str(self.sheet.error(row, "opening_hours", "this is never surely open during the trip.")))
        warnings += [f"{self.sheet.path}: {doubt}" for doubt in doubts]
        return np.array(spans, dtype=np.int64).reshape(-1, 4).T

    @staticmethod
    def _days(search: Search) -> range:
        longest = sum(visit.max_nights + _DAYS_PER_LEG for visit in search.query.visits) + _SPARE_DAYS
        last = search.first_days[-1] + longest
        return range(
            search.first_days[0] - 1,
            (last if search.last_day_to_keep is None else min(last, search.last_day_to_keep)) + 2,
        )


def _opening_hours(text: str) -> str:
    if not is_opening_hours(text):
        raise BadValueError('is not in OpenStreetMap\'s syntax. Write it like "Tu-Su 10:00-18:00" or "24/7".')
    return text
