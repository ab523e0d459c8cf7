"""Every valid trip, by trying everything. It reads the files' rows, and uses none of the product."""

from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cache
from itertools import permutations, product
from math import floor
from typing import NamedTuple
from zoneinfo import ZoneInfo

PER_EURO = {"EUR": 1, "USD": Fraction(5, 4), "PLN": 4, "JPY": 160}


class Found(NamedTuple):
    quality: float
    price: float
    order: tuple
    dates: tuple


def ends(allowed):
    if isinstance(allowed, dict):
        return allowed.get("min"), allowed.get("max")
    return allowed, allowed


def inside(value, allowed):
    low, high = ends(allowed)
    if isinstance(value, str):
        return (low is None or value[: len(low)] >= low) and (high is None or value[: len(high)] <= high)
    return (low is None or value >= low) and (high is None or value <= high)


def passes(offer, wanted):
    return offer["type"] in wanted.get("types", [wanted.get("type", offer["type"])]) and all(
        allowed.lower() in offer["name"].lower() if field == "name" else inside(offer[field], allowed)
        for field, allowed in wanted.items()
        if field not in ("type", "types")
    )


def best_of(options):
    """Each is a quality, a price and the sights that it rules out. Those that no twin beats on the first two are kept."""
    kept, best = [], {}
    for quality, price, seen in sorted(set(options), key=lambda option: (option[1], -option[0])):
        if seen not in best or quality > best[seen]:
            best[seen] = quality
            kept.append((quality, price, seen))
    return kept


def added(these, those):
    return best_of(
        (quality + more, round(price + dearer, 2), seen | also)
        for (quality, price, seen), (more, dearer, also) in product(these, those)
        if not any(name == other and are_near(here, there) for (here, name), (there, other) in product(seen, also))
    )


def option(quality, price=0, seen=()):
    return quality, price, frozenset(seen)


def are_near(here, there):
    """The random places lie on one meridian."""
    return here == there or (None not in (here[1], there[1]) and abs(here[1] - there[1]) * 111.19 <= 50)


def spot(visit):
    return visit["city"]["name"], visit["city"].get("lat")


def spelled_plainly(name):
    return name.lower().replace("á", "a").replace(".", "")


def best_by_route_and_dates(query, trips):
    """The best quality for each order of cities and dates, best first."""
    best = {
        (tuple(query["visits"][index]["city"]["name"] for index in trip.order), trip.dates): trip.quality
        for trip in sorted(trips)
    }
    return sorted(best.values(), reverse=True)


def valid_trips(query, files):
    """With rule 6 if that leaves any."""
    trips = BruteForce(query, files).trips
    return (query.get("prefer_direct", True) and trips(direct=True)) or trips(direct=False)


class BruteForce:
    def __init__(self, query, files):
        self.query, self.files = query, files
        self.adults = query.get("adults", 1)
        self.gaps = {"travel": 60, "plane": 120, "attraction": 30, "day_starts": "04:00"} | query.get("gaps", {})
        self.ways = cache(self._ways)

    def price(self, row, times, column="price"):
        currency = self.query.get("currency", "EUR")
        minor = 1 if currency == "JPY" else 100
        exact = Fraction(str(row[column])) * times * PER_EURO[currency] / PER_EURO[row.get("currency", currency)]
        return floor(exact * minor + Fraction(1, 2)) / minor

    def gain(self, offer, **more):
        terms = {"price": -offer["price"], "score": offer.get("score", 0), "stars": offer.get("stars", 0), **more}
        return sum(self.query["optimize"].get(name, 0) * value for name, value in terms.items())

    def trips(self, direct):
        query, found = self.query, []
        everything = range(len(query["visits"]))
        counts = [
            count for count in range(len(everything) + 1) if inside(count, query.get("visit_count", len(everything)))
        ]
        for order in (order for count in counts for order in permutations(everything, count)):
            needed = all(index in order or query["visits"][index].get("optional") for index in everything)
            # A trip of no visits must still lead from one place to another.
            needed = needed and (
                order or (query["start"] and query.get("end", query["start"]) not in (None, query["start"]))
            )
            if needed and (query.get("order") != "fixed" or list(order) == sorted(order)):
                found += self.in_order(order, direct)
        return [trip for trip in found if trip.price <= query.get("budget", trip.price)]

    def in_order(self, order, direct):
        query = self.query
        visits = [query["visits"][index] for index in order]
        places = [query["start"], *(visit["city"] for visit in visits), query.get("end", query["start"])]
        overrides = [*(visit.get("travel", {}) for visit in visits), query.get("last_travel", {})]
        legs = [
            self.legs(here, there, query.get("travel", {}) | override, direct)
            for here, there, override in zip(places, places[1:], overrides, strict=False)
        ]
        partial = [
            ([leg], [option(leg["gain"], leg["price"])]) for leg in legs[0] if inside(leg["depart"], query["depart"])
        ]
        for index, onward in zip(order, legs[1:], strict=True):
            partial = [
                ([*taken, leg], added(added(totals, ways), [option(leg["gain"], leg["price"])]))
                for taken, totals in partial
                for leg in onward
                if (ways := self.ways(index, taken[-1]["end"].isoformat(), leg["depart"], leg["type"]))
            ]
        return [
            Found(quality, price, order, tuple(leg["depart"][:10] for leg in taken))
            for taken, totals in partial
            if inside((taken[-1]["end"].date() - taken[0]["begin"].date()).days + 1, query.get("days", {}))
            and str(taken[-1]["end"].date()) <= query.get("return_by", "9999")
            for quality, price, _ in totals
        ]

    def legs(self, here, there, wanted, direct):
        if here is None and there is None:
            return []
        if here is None or there is None:
            zone, first = ZoneInfo((here or there)["timezone"]), date.fromisoformat(ends(self.query["depart"])[0])
            noons = [datetime.combine(first + timedelta(days), time(12), zone) for days in range(-2, 16)]
            return [
                {"begin": at, "end": at, "depart": at.isoformat(), "type": "train", "gain": 0, "price": 0}
                for at in noons
            ]
        legs = []
        for row in self.files["travels"]:
            if (row["from"], row["to"]) == (here["name"], there["name"]):
                begin, end = datetime.fromisoformat(row["begin"]), datetime.fromisoformat(row["end"])
                leg = row | {"begin": begin, "end": end, "depart": row["begin"], "price": self.price(row, self.adults)}
                leg["hours"] = (end - begin) / timedelta(hours=1)
                legs.append(leg | {"gain": self.gain(leg, travel_hours=-leg["hours"], breaks=-leg["breaks"])})
        legs = [leg for leg in legs if passes(leg, wanted)]
        served = {leg["begin"].date() for leg in legs if direct and not leg["breaks"]}
        return [leg for leg in legs if not leg["breaks"] or leg["begin"].date() not in served]

    def _ways(self, index, arrival, departure, leaving_by):
        visit = self.query["visits"][index]
        arrival, departure = datetime.fromisoformat(arrival), datetime.fromisoformat(departure)
        check_in = arrival.date() - timedelta(f"{arrival:%H:%M}" < self.gaps["day_starts"])
        nights = (departure.date() - check_in).days
        until = departure - timedelta(minutes=self.gaps["plane" if leaving_by == "plane" else "travel"])
        first, last = ends(visit.get("present"))
        if nights < 0 or not inside(nights, visit["nights"]) or arrival > until:
            return []
        if first and not str(arrival.date()) <= first <= last <= str(departure.date()):
            return []
        stays = self.stays(visit, arrival, departure, check_in, nights)
        ways = added(stays, [option(self.query["optimize"].get("nights", 0) * nights)])
        return added(ways, self.programmes(visit, arrival, until)) if ways else []

    def stays(self, visit, arrival, departure, check_in, nights):
        general = self.query.get("stay", {})
        if visit.get("stay", general) is False or not nights:
            return [option(0)]
        zone, options = ZoneInfo(visit["city"]["timezone"]), []
        for row in self.files["stays"]:
            texts = row.get("begin", str(check_in)), row.get("end", str(departure.date()))
            begin, end = (
                datetime.fromisoformat(text if "T" in text else f"{text}T{usual}").replace(tzinfo=zone)
                for text, usual in zip(texts, ("15:00", "11:00"), strict=True)
            )
            rooms = self.query.get("rooms", (self.adults + 1) // 2)
            price = self.price(row, rooms) if "price" in row else self.price(row, rooms * nights, "price_per_night")
            stay = row | {"price": price}
            wait = max(begin - arrival, departure - end) / timedelta(minutes=1)
            if (
                (row["city"], begin.date(), end.date()) == (visit["city"]["name"], check_in, departure.date())
                and wait <= self.gaps.get("hotel_wait", wait)
                and passes(stay, (general or {}) | visit.get("stay", {}))
            ):
                options.append(option(self.gain(stay), stay["price"]))
        return options

    def programmes(self, visit, arrival, until):
        zone, offers = ZoneInfo(visit["city"]["timezone"]), []
        for row in self.files["attractions"]:
            if "hours" in row:
                days = [arrival.date() + timedelta(days) for days in range((until - arrival).days + 2)]
                clocks = [time.fromisoformat(clock) for clock in row["opening_hours"].split("-")]
                spans = [[datetime.combine(day, clock, zone).timestamp() for clock in clocks] for day in days]
            else:
                spans = [[datetime.fromisoformat(row[key]).timestamp() for key in ("begin", "end")]]
            if row["city"] == visit["city"]["name"]:
                hours = row.get("hours") or (spans[0][1] - spans[0][0]) / 3600
                offers.append(row | {"spans": spans, "hours": hours, "price": self.price(row, self.adults)})
        has_neighbours = sum(are_near(spot(visit), spot(other)) for other in self.query["visits"]) > 1
        return [
            option(
                sum(self.gain(one, attraction_hours=one["hours"]) for one in chosen),
                sum(one["price"] for one in chosen),
                [(spot(visit), spelled_plainly(one["name"])) for one in chosen if has_neighbours],
            )
            for chosen in product(*([one for one in offers if passes(one, wish)] for wish in visit["attractions"]))
            if len({spelled_plainly(one["name"]) for one in chosen}) == len(chosen)
            and any(self.fit(order, arrival.timestamp(), until.timestamp()) for order in permutations(chosen))
        ]

    def fit(self, order, arrival, until):
        ready = arrival + 60 * self.gaps["travel"]
        for offer in order:
            finishes = [(max(ready, opens) + 3600 * offer["hours"], closes) for opens, closes in offer["spans"]]
            finish = min((finish for finish, closes in finishes if finish <= closes), default=float("inf"))
            if finish > until:
                return False
            ready = finish + 60 * self.gaps["attraction"]
        return True
