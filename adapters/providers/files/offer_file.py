"""What the kinds of offer file share. A file is checked once, and then matched to each trip."""

import re
import unicodedata
from abc import ABC, abstractmethod
from difflib import get_close_matches
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from adapters.interface.provider import Found
from adapters.interface.scope import Scope
from adapters.places.geonames import cities
from adapters.places.names import folded
from adapters.providers.files.numbers import Numbers
from adapters.providers.files.reading import read_sheet
from adapters.providers.files.times import Times
from schemas.arrays import Floats, Ints, Mask
from schemas.clock import DAY, date_of
from schemas.columns import TextColumn
from schemas.errors import BadValueError
from schemas.query import Query
from schemas.text import listed, quoted, web_link

# A file's clock times are compared with the trip's dates before their zones are known.
NEAR_DAYS = 7
MOST_ON_OTHER_DATES = 2000
_ZONE_SLACK = 2 * DAY
_MOST_NAMES_COMPARED = 300


class PricedFile(ABC):
    COLUMNS: ClassVar[tuple[str, ...]]
    REQUIRED: ClassVar[tuple[str, ...]]
    MAY_BE_EMPTY: ClassVar[tuple[str, ...]] = ()
    DEFAULT_TYPE: ClassVar[str] = ""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        known = ("id", "name", "type", "currency", "url", "price", "begin", "end", *self.COLUMNS)
        self.sheet = sheet = read_sheet(path, known, self.REQUIRED, encoding)
        self.numbers, times = Numbers(sheet), Times(sheet)
        self.begin, self.end = times.column("begin"), times.column("end")
        self.amount, self.signs = self.numbers.prices("price")
        self._extras = {name: self.numbers.prices(name) for name in ("child_price", "bag_price")}
        self.types = sheet.text("type").mapped(lambda word: _type(word) or self.DEFAULT_TYPE)
        sheet.parsed("currency", _currency, "")
        for column in self.REQUIRED:
            self.require(column, np.full(sheet.rows, column not in self.MAY_BE_EMPTY))
        self.dated = sheet.filled("begin") | sheet.filled("end")
        self.require("begin", self.dated)
        self.require("end", self.dated)
        self.check()
        unsafe = sheet.text("url").where(lambda url: bool(url) and not web_link(url))
        sheet.warn(unsafe, "url", "only http and https links are shown.")

    @abstractmethod
    def check(self) -> None:
        """Reads the columns of this kind of file, and refuses what is wrong for any trip."""

    def require(self, column: str, rows: Mask) -> None:
        fix = (
            "Give the price, which is 0 if it is free."
            if column.startswith("price")
            else "Fill it in, or remove the row."
        )
        empty = "the cell is empty" if column in self.REQUIRED else "the cell is empty, or says that it has no value"
        self.sheet.refuse(rows & ~self.sheet.filled(column), column, f"{empty}. {fix}")

    def require_clock_times(self) -> None:
        for stamps in (self.begin, self.end):
            self.sheet.refuse(
                self.dated & ~stamps.has_time, stamps.column, "add the time of day, as in 2027-05-20 08:00."
            )

    def for_the_party(self, rows: Ints, query: Query) -> Floats:
        adult, (child, _), (bag, _) = self.amount[rows], *self._extras.values()
        child = np.where(self.sheet.filled("child_price")[rows], child[rows], adult)
        return adult * query.adults + child * len(query.children) + bag[rows] * query.bags

    def ids(self, rows: Ints) -> TextColumn:
        sheet = self.sheet
        ids = sheet.text("id").take(rows)
        if "" in ids.values:
            stem = sheet.path.stem.lower()
            ids = TextColumn.of(
                ids.values[code] or f"{stem}-{row + 1}"
                for code, row in zip(ids.codes.tolist(), rows.tolist(), strict=True)
            )
        return ids

    def described(self, rows: Ints, scope: Scope) -> dict[str, Any]:
        """The text columns of these rows."""
        sheet, currencies = self.sheet, self._currencies(rows, scope.query.currency)
        for name, (_, signs) in self._extras.items():
            for at in np.flatnonzero(signs.where(bool)[rows]).tolist():
                if (currency := currencies.at(at)) not in signs.at(rows[at]).split():
                    raise sheet.error(rows[at], name, f"the sign is not that of {currency}. Use one currency in a row.")
        return {
            "id": self.ids(rows),
            "name": sheet.text("name").take(rows),
            "type": self.types.take(rows),
            "url": sheet.text("url").take(rows),
            "currency": currencies,
            "price_status": "quoted",
        }

    def _currencies(self, rows: Ints, default: str) -> TextColumn:
        stated, signs = self.sheet.text("currency").take(rows), self.signs.take(rows)
        _, first, codes = np.unique(
            stated.codes * len(signs.values) + signs.codes, return_index=True, return_inverse=True
        )
        currencies = []
        for row in first.tolist():
            allowed = signs.at(row).split()
            currency = stated.at(row).upper() or (allowed[0] if len(allowed) == 1 else default)
            if allowed and currency not in allowed:
                problem = (
                    f"the sign beside the price is not that of {currency}. Give the currency's code here, "
                    f"such as {allowed[0]}."
                )
                raise self.sheet.error(rows[row], "currency", problem)
            currencies.append(currency)
        return TextColumn.of(currencies).take(codes)


class OfferFile(PricedFile):
    """Its rows have places and times of their own."""

    @abstractmethod
    def offers(self, scope: Scope) -> Found: ...

    def in_time(self, scope: Scope, relevant: Mask, place: Ints, warnings: list[str]) -> Ints:
        """The relevant rows on the trip's dates, and the nearest others, which let other dates be suggested.

        It warns of a place that has rows only on other dates.
        """
        early, late = scope.days.start * DAY - self.end.wall, self.begin.wall - (scope.last_day + NEAR_DAYS) * DAY
        away = np.where(self.dated, np.maximum(early, late) - _ZONE_SLACK, 0)
        usable, others = relevant & (away <= 0), np.flatnonzero(relevant & (away > 0))
        for lost in np.setdiff1d(place[relevant], place[usable]).tolist():
            days = self.begin.wall[relevant & (place == lost)] // DAY
            dates = " to ".join(dict.fromkeys(str(date_of(day)) for day in (days.min(), days.max())))
            warnings.append(
                f"{self.sheet.path} has offers for {scope.trip.places[lost].name} only on other dates: {dates}."
            )
        sound = others[self.begin.wall[others] < self.end.wall[others]]
        usable[sound[np.argsort(away[sound], kind="stable")[:MOST_ON_OTHER_DATES]]] = True
        return np.flatnonzero(usable)

    def places(self, column: str, scope: Scope, warnings: list[str]) -> Ints:
        """The trip's place for each row, or -1."""
        resolved = scope.resolved

        def place(text: str) -> int:
            found = resolved.places_named(text)
            if len(found) > 1:
                labels = [
                    ((town := resolved.towns[index]) and town.label) or scope.trip.places[index].name for index in found
                ]
                raise BadValueError(f"could be {listed(list(map(quoted, labels)), 'or')}. Write the one that you mean.")
            return found[0] if found else -1

        cells = self.sheet.text(column)
        places = self.sheet.parsed(column, place, -1)
        names = {
            name: place.name for place, typed in zip(scope.trip.places, resolved.typed, strict=True) for name in typed
        }
        names |= {folded(place.name): place.name for place in scope.trip.places}
        aliases = names | {name: town.name for town in resolved.towns if town for name in town.names if len(name) > 3}
        for code in [code for code, place in enumerate(places) if place < 0][:_MOST_NAMES_COMPARED]:
            text = folded(cells.values[code])
            near = get_close_matches(text, names, n=1, cutoff=0.8) or [
                name for name in aliases if text.startswith(name + " ")
            ]
            if text in aliases or (near and not cities().named(text)):
                problem = (
                    f"{quoted(cells.values[code])} is no place of this trip, so its offers are not used. "
                    f"Is it {aliases.get(text) or aliases[near[0]]}?"
                )
                warnings.append(str(self.sheet.error(int(np.argmax(cells.codes == code)), column, problem)))
        return np.array(places, dtype=np.int64)[cells.codes]

    def in_order(self, rows: Ints, begin: Ints, end: Ints) -> None:
        for row in rows[end < begin][:1]:
            text = quoted(self.sheet.text("end").at(row))
            raise self.sheet.error(
                row, "end", f"{text} is before the begin. Check the date; each time is local to its place."
            )

    def coordinates(self) -> dict[str, Floats]:
        """Both are 0 where one is missing. An offer can do without them, so a fault is only warned of."""
        found = {name: self.numbers.degrees(name, most) for name, most in (("lat", 90), ("lon", 180))}
        is_given = self.sheet.filled("lat") | self.sheet.filled("lon")
        for name, degrees in found.items():
            problem = "the position is not used. Give lat and lon in degrees, such as 48.21 and -16.37."
            self.sheet.warn(is_given & np.isnan(degrees), name, problem)
        return {name: np.where(np.isnan(found["lat"] + found["lon"]), 0, degrees) for name, degrees in found.items()}


def _type(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().rstrip(".")


def _currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise BadValueError("is not a currency code. Use its three letters, such as EUR.")
    return text
