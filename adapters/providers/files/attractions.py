"""attractions.csv: one row for each event, or for each sight with its opening hours."""

import numpy as np

from adapters.interface.provider import Found
from adapters.interface.scope import Scope
from adapters.opening.hours import holiday_warnings, is_opening_hours, open_spans
from adapters.providers.files.offer_file import MOST_ON_OTHER_DATES, NEAR_DAYS, OfferFile
from schemas import limits
from schemas.arrays import Ints
from schemas.clock import HOUR
from schemas.columns import TextColumn
from schemas.errors import BadInputError, BadValueError
from schemas.ontology import Attractions


class AttractionFile(OfferFile):
    COLUMNS = ("city", "score", "opening_hours", "hours", "child_price", "lat", "lon")
    REQUIRED = ("city", "name", "price")

    def check(self) -> None:
        sheet, self.position = self.sheet, self.coordinates()
        self.require_clock_times()
        self.score, self.seconds = self.numbers.column("score", most=100), np.rint(self.numbers.hours("hours") * HOUR)
        sheet.parsed("opening_hours", _opening_hours, "")
        opening = sheet.filled("opening_hours")
        sheet.refuse(opening & self.dated, "opening_hours", "give either begin and end, or opening_hours and hours.")
        sheet.refuse(~opening & ~self.dated, "begin", "say when: give begin and end, or opening_hours and hours.")
        sheet.refuse(opening & (self.seconds == 0), "hours", "say how many hours the visit takes, such as 1.5.")

    def offers(self, scope: Scope) -> Found:
        warnings = list(self.sheet.warnings)
        city = self.places("city", scope, warnings)
        wishful = [city for visit, city in scope.trip.sites if scope.query.visits[visit].attractions]
        usable = self.in_time(scope, np.isin(city, wishful), city, warnings)
        events = usable[self.dated[usable]]
        begin, end = (stamps.instants(events, city[events], scope.trip.places) for stamps in (self.begin, self.end))
        self.in_order(events, begin, end)
        sights, opens, closes, assumed = self._open(usable[~self.dated[usable]], city, scope, warnings)
        rows = np.concatenate([events, sights])
        attractions = Attractions.build(
            len(rows),
            **self.described(rows, scope),
            begin=np.concatenate([begin, opens]),
            end=np.concatenate([end, closes]),
            seconds=np.concatenate([end - begin, self.seconds[sights].astype(np.int64)]),
            amount=self.for_the_party(rows, scope.query),
            **{name: degrees[rows] for name, degrees in self.position.items()},
            city=city[rows],
            score=self.score[rows],
            assumed=TextColumn.of(["", "opening_hours"]).take(np.concatenate([np.zeros_like(events), assumed])),
        )
        return Found(attractions, warnings)

    def _open(self, rows: Ints, city: Ints, scope: Scope, warnings: list[str]) -> Ints:
        """For each time that each sight is open: its row, the begin, the end, and whether those are assumed."""
        days = self._days(scope, sights=len(rows))
        spans: list[tuple[int, int, int, bool]] = []
        never, doubts = [], dict[str, None]()
        for row, place in zip(rows.tolist(), city[rows].tolist(), strict=True):
            text = self.sheet.text("opening_hours").at(row)
            times = open_spans(text, scope.trip.places[place], days)
            doubts |= dict.fromkeys(holiday_warnings(text, scope.trip.places[place], scope.days_in[place]))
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
    def _days(scope: Scope, sights: int) -> range:
        """A few sights are also given for other dates, as the files' other offers are."""
        near = range(scope.days.start - 1, min(scope.days.stop, scope.last_day + NEAR_DAYS + 2))
        others = scope.other_days or near
        ample = range(min(near.start, others.start), max(near.stop, others.stop))
        return ample if sights * len(ample) <= MOST_ON_OTHER_DATES else near


def _opening_hours(text: str) -> str:
    if not is_opening_hours(text):
        raise BadValueError('is not in OpenStreetMap\'s syntax. Write it like "Tu-Su 10:00-18:00" or "24/7".')
    return text
