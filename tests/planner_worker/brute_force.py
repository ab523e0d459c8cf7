"""Every valid trip, by trying everything. It reads the files' rows, and uses none of the product."""

from bisect import bisect_left
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product
from math import floor
from typing import NamedTuple
from zoneinfo import ZoneInfo

PER_EURO = {"EUR": 1, "USD": Fraction(5, 4), "PLN": 4, "JPY": 160}
CLOCKS = ("leave", "arrive", "begin")


class Found(NamedTuple):
    quality: float
    price: float
    cities: tuple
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


def on_the_clock(moment, allowed):
    low, high = ends(allowed)
    clock = f"{moment:%H:%M}"
    return clock >= low or clock <= high if low and high and low > high else inside(clock, allowed)


def passes(offer, wanted):
    def holds(field, allowed):
        if field in CLOCKS:
            return on_the_clock(offer["end" if field == "arrive" else "begin"], allowed)
        if field in ("date", "depart"):
            return inside(offer["begin"].isoformat(), allowed)
        if field == "weekdays":
            return f"{offer['begin']:%a}".lower() in allowed
        if field in ("type", "types"):
            return offer["type"] in ([allowed] if field == "type" else allowed)
        return allowed.lower() in offer["name"].lower() if field == "name" else inside(offer[field], allowed)

    return all(holds(field, allowed) for field, allowed in wanted.items())


def matches(offer, pattern):
    def holds(field, text):
        if field == "begin":
            return offer["begin"].isoformat().startswith(text)
        return text.lower() in offer.get("name", "").lower() if field == "name" else offer.get(field) == text

    return offer["kind"] == pattern["kind"] and all(holds(field, text) for field, text in pattern.items())


def best_of(options):
    """Those are kept that no option with the same sights and demands beats on both quality and price."""
    kept, best = [], {}
    for quality, price, *rest in sorted(set(options), key=lambda option: (option[1], -option[0])):
        if tuple(rest) not in best or quality > best[tuple(rest)]:
            best[tuple(rest)] = quality
            kept.append((quality, price, *rest))
    return kept


def added(these, those):
    return best_of(
        (quality + more, round(price + dearer, 2), seen | also, met | met_too)
        for (quality, price, seen, met), (more, dearer, also, met_too) in product(these, those)
        if not any(name == other and are_near(here, there) for (here, name), (there, other) in product(seen, also))
        and not any(part == "booked" for part, _ in met & met_too)
    )


def option(quality, price=0, seen=(), met=()):
    """`seen` are the sights that it rules out nearby, and `met` the entries of `keep` and `booked` that it holds."""
    return quality, price, frozenset(seen), frozenset(met)


def are_near(here, there):
    """The random places lie on one meridian."""
    return here == there or (None not in (here[1], there[1]) and abs(here[1] - there[1]) * 111.19 <= 50)


def spelled_plainly(name):
    return name.lower().replace("á", "a").replace(".", "")


def choices(place):
    return place["one_of"] if place and "one_of" in place else [place]


def day_hours(arrival, departure):
    days = [arrival.date() + timedelta(days) for days in range((departure.date() - arrival.date()).days + 1)]
    spans = [[datetime.combine(day, time(hour), arrival.tzinfo).timestamp() for hour in (9, 21)] for day in days]
    return sum(max(0, min(end, departure.timestamp()) - max(begin, arrival.timestamp())) for begin, end in spans) / 3600


def best_by_route_and_dates(trips):
    """The best quality for each order of cities and dates, best first."""
    return sorted({(trip.cities, trip.dates): trip.quality for trip in sorted(trips)}.values(), reverse=True)


def valid_trips(query, files):
    """With rule 6 if that leaves any."""
    trips = BruteForce(query, files).trips
    return (query.get("prefer_direct", True) and trips(direct=True)) or trips(direct=False)


class BruteForce:
    def __init__(self, query, files):
        self.query, self.files = query, files
        self.adults, self.weights = query.get("adults", 1), query["optimize"]
        self.minor = 1 if query.get("currency") == "JPY" else 100
        self.gaps = {"travel": 60, "plane": 120, "attraction": 30, "day_starts": "04:00"} | query.get("gaps", {})
        given = [query["start"], query.get("end"), *(visit["city"] for visit in query["visits"])]
        self.places = {place["name"]: place for one in given for place in choices(one) if place}
        self.demands = {(part, at) for part in ("keep", "booked") for at in range(len(query.get(part, ())))}
        self.ways, self.tickets, self.fitting = map(cache, (self._ways, self._tickets, self._fitting))

    def converted(self, amount, row):
        currency = self.query.get("currency", "EUR")
        exact = amount * PER_EURO[currency] / PER_EURO[row.get("currency", currency)]
        return floor(exact * self.minor + Fraction(1, 2)) / self.minor

    def for_the_party(self, row):
        if "booked" in row:
            return self.converted(Fraction(str(row["price"])), row)
        counts = (self.adults, len(self.query.get("children", ())), self.query.get("bags", 0))
        each = (row["price"], row.get("child_price", row["price"]), row.get("bag_price", 0))
        return self.converted(sum(count * Fraction(str(one)) for count, one in zip(counts, each, strict=True)), row)

    def rows(self, kind):
        rows = [row | {"kind": kind, "provider": "files", "offer_id": row["id"]} for row in self.files[f"{kind}s"]]
        booked = enumerate(self.query.get("booked", ()))
        return rows + [row | {"booked": at, "provider": "booked"} for at, row in booked if row["kind"] == kind]

    def may_take(self, offer, wanted):
        avoided = any(matches(offer, pattern) for pattern in self.query.get("avoid", ()))
        return "booked" in offer or (not avoided and passes(offer, wanted))

    def taking(self, offer, seen=(), **more):
        terms = {"price": -offer["price"], "score": offer.get("score", 0), "stars": offer.get("stars", 0), **more}
        met = [("keep", at) for at, pattern in enumerate(self.query.get("keep", ())) if matches(offer, pattern)]
        met += [("booked", offer["booked"])] if "booked" in offer else []
        return option(self.weighed(terms), offer["price"], seen, met)

    def weighed(self, terms):
        return sum(self.weights.get(name, 0) * value for name, value in terms.items())

    def trips(self, direct):
        query, found = self.query, []
        everything = range(len(query["visits"]))
        counts = [
            count for count in range(len(everything) + 1) if inside(count, query.get("visit_count", len(everything)))
        ]
        for order in (order for count in counts for order in permutations(everything, count)):
            needed = all(index in order or query["visits"][index].get("optional") for index in everything)
            if needed and (query.get("order") != "fixed" or list(order) == sorted(order)):
                found += [trip for route in self.routes(order) for trip in self.in_order(order, route, direct)]
        return [trip for trip in found if trip.price <= query.get("budget", trip.price)]

    def routes(self, order):
        query = self.query
        cities = [query["visits"][index]["city"] for index in order]
        for start, *picked in product(choices(query["start"]), *map(choices, cities)):
            chosen = [place["name"] for place, city in zip(picked, cities, strict=True) if "one_of" in city]
            for end in choices(query.get("end", start)):
                # A trip of no visits must still lead from one place to another.
                if len(set(chosen)) == len(chosen) and (order or (start and end not in (None, start))):
                    yield [place and place["name"] for place in (start, *picked, end)]

    def in_order(self, order, route, direct):
        query = self.query
        overrides = [*(query["visits"][index].get("travel", {}) for index in order), query.get("last_travel", {})]
        overrides[0] = overrides[0] | query.get("first_travel", {})
        legs = [
            self.legs(here, there, query.get("travel", {}) | override, direct)
            for here, there, override in zip(route, route[1:], overrides, strict=False)
        ]
        partial = [([leg], [leg["option"]]) for leg in legs[0] if inside(leg["begin"].isoformat(), query["depart"])]
        for index, city, onward in zip(order, route[1:-1], legs[1:], strict=True):
            partial = [
                ([*taken, leg], added(added(totals, ways), [leg["option"]]))
                for taken, totals in partial
                for leg in onward
                if (ways := self.ways(index, city, taken[-1]["end"].isoformat(), leg["begin"].isoformat(), leg["type"]))
            ]
        return [
            Found(quality, price, tuple(route[1:-1]), tuple(str(leg["begin"].date()) for leg in taken))
            for taken, totals in partial
            if inside((taken[-1]["end"].date() - taken[0]["begin"].date()).days + 1, query.get("days", {}))
            and str(taken[-1]["end"].date()) <= query.get("return_by", "9999")
            and all(
                {other["id"] for other in taken if other.get("fare") is leg["fare"]} == set(leg["fare"]["legs"].split())
                for leg in taken
                if "fare" in leg
            )
            for quality, price, _, met in totals
            if met == self.demands
        ]

    def _tickets(self, here, there):
        """Each leg alone, and once more for each fare that sells it."""
        tickets, begins = [], {row["id"]: datetime.fromisoformat(row["begin"]) for row in self.files["travels"]}
        for row in (row for row in self.rows("travel") if (row["from"], row["to"]) == (here, there)):
            leg = row | {key: datetime.fromisoformat(row[key]) for key in ("begin", "end")}
            leg["hours"] = (leg["end"] - leg["begin"]) / timedelta(hours=1)
            tickets += [leg | {"price": self.for_the_party(row)}] if "price" in row else []
            for fare in (fare for fare in self.files.get("fares", ()) if row.get("offer_id") in fare["legs"].split()):
                ids = fare["legs"].split()
                share, rest = divmod(round(self.for_the_party(fare) * self.minor), len(ids))
                share += rest * (row["id"] == min(ids, key=begins.get))
                tickets.append(leg | {"price": share / self.minor, "fare": fare})
        for leg in tickets:
            at_night = sum(on_the_clock(leg[key], {"min": "23:00", "max": "05:59"}) for key in ("begin", "end"))
            leg["option"] = self.taking(leg, travel_hours=-leg["hours"], breaks=-leg["breaks"], night_moves=-at_night)
        return tickets

    def legs(self, here, there, wanted, direct):
        if here is None and there is None:
            return []
        if here is None or there is None:
            zone = ZoneInfo(self.places[here or there]["timezone"])
            first = date.fromisoformat(ends(self.query["depart"])[0])
            noons = [datetime.combine(first + timedelta(days), time(12), zone) for days in range(-2, 16)]
            return [{"begin": at, "end": at, "type": "train", "option": option(0)} for at in noons]
        legs = [leg for leg in self.tickets(here, there) if self.may_take(leg, wanted)]
        alone = [leg for leg in legs if not leg.keys() & {"fare", "booked"}]
        served = {leg["begin"].date() for leg in alone if direct and not leg["breaks"]}
        singled_out = [one for one in self.query.get("keep", ()) if one.keys() & {"name", "begin", "offer_id"}]
        return [
            leg
            for leg in legs
            if not (leg in alone and leg["breaks"] and leg["begin"].date() in served)
            or any(matches(leg, pattern) for pattern in singled_out)
        ]

    def _ways(self, index, city, arrival, departure, leaving_by):
        visit, zone = self.query["visits"][index], ZoneInfo(self.places[city]["timezone"])
        arrival, departure = datetime.fromisoformat(arrival), datetime.fromisoformat(departure)
        check_in = arrival.date() - timedelta(f"{arrival:%H:%M}" < self.gaps["day_starts"])
        nights = (departure.date() - check_in).days
        until = departure - timedelta(minutes=self.gaps["plane" if leaving_by == "plane" else "travel"])
        first, last = ends(visit.get("present"))
        if nights < 0 or not inside(nights, visit["nights"]) or arrival > until:
            return []
        if first and not str(arrival.date()) <= first <= last <= str(departure.date()):
            return []
        hours = day_hours(arrival.astimezone(zone), departure)
        own = option(self.weighed({"nights": nights, "day_hours": hours, "short_visits": -max(0, 6 - hours)}))
        ways = added(self.stays(visit, city, arrival, departure, check_in, nights), [own])
        return added(ways, self.programmes(index, city, arrival, until)) if ways else []

    def stays(self, visit, city, arrival, departure, check_in, nights):
        general = self.query.get("stay", {})
        needs_one = nights and visit.get("stay", general) is not False
        zone, options = ZoneInfo(self.places[city]["timezone"]), [] if needs_one else [option(0)]
        for row in (row for row in self.rows("stay") if row["city"] == city and (needs_one or "booked" in row)):
            texts = row.get("begin", str(check_in)), row.get("end", str(departure.date()))
            begin, end = (
                datetime.fromisoformat(text if "T" in text else f"{text}T{usual}").replace(tzinfo=zone)
                for text, usual in zip(texts, ("15:00", "11:00"), strict=True)
            )
            rooms = 1 if "booked" in row else self.query.get("rooms", (self.adults + 1) // 2)
            each = Fraction(str(row["price"])) if "price" in row else nights * Fraction(str(row["price_per_night"]))
            stay = row | {"price": self.converted(each * rooms, row), "begin": begin}
            wait = max(begin - arrival, departure - end) / timedelta(minutes=1)
            if (
                (begin.date(), end.date()) == (check_in, departure.date())
                and wait <= self.gaps.get("hotel_wait", wait)
                and self.may_take(stay, (general or {}) | (visit.get("stay") or {}))
            ):
                options.append(self.taking(stay, basic_nights=-nights * max(0, 3 - (stay["stars"] or 2))))
        return options

    def _fitting(self, index, city, number):
        """What each sight gives for a visit's wish, or for none, with its name, hours and the times when it can begin."""
        zone, found = ZoneInfo(self.places[city]["timezone"]), {}
        spot = city, self.places[city].get("lat")
        spots = [(one["name"], one.get("lat")) for other in self.query["visits"] for one in choices(other["city"])]
        has_neighbours = sum(are_near(spot, other) for other in spots) > 1
        for row in self.rows("attraction"):
            if row["city"] != city or (number is None and "booked" not in row):
                continue
            if "hours" in row:
                first = date.fromisoformat(ends(self.query["depart"])[0])
                clocks = [time.fromisoformat(clock) for clock in row["opening_hours"].split("-")]
                days = [first + timedelta(days) for days in range(-2, 14)]
                spans = [[datetime.combine(day, clock, zone).timestamp() for clock in clocks] for day in days]
            else:
                spans = [[datetime.fromisoformat(row[key]).timestamp() for key in ("begin", "end")]]
            hours, name = row.get("hours") or (spans[0][1] - spans[0][0]) / 3600, spelled_plainly(row["name"])
            sight = row | {"hours": hours, "price": self.for_the_party(row)}
            wish = {} if number is None else self.query["visits"][index]["attractions"][number]
            # All times and gaps of the random trips are whole tens of minutes.
            for at in (at for opens, shuts in spans for at in range(int(opens), int(shuts - 3600 * hours) + 1, 600)):
                sight["begin"] = datetime.fromtimestamp(at, zone)
                if passes(sight, wish) and self.may_take(sight, {}):
                    taken = self.taking(sight, [(spot, name)] * has_neighbours, attraction_hours=hours)
                    found.setdefault((taken, name, hours), []).append(at)
        return [(*key, sorted(times)) for key, times in found.items()]

    def programmes(self, index, city, arrival, until):
        wishes = [
            self.fitting(index, city, number) for number in range(len(self.query["visits"][index]["attractions"]))
        ]
        booked, found = self.fitting(index, city, None), []
        unwished = [some for count in range(len(booked) + 1) for some in combinations(booked, count)]
        for chosen in ((*wished, *more) for wished in product(*wishes) for more in unwished):
            if len({name for _, name, _, _ in chosen}) == len(chosen) and any(
                self.fit(order, arrival.timestamp(), until.timestamp()) for order in permutations(chosen)
            ):
                qualities, prices, seen, met = zip(option(0), *(taken for taken, *_ in chosen), strict=True)
                found.append(option(sum(qualities), sum(prices), set().union(*seen), set().union(*met)))
        return found

    def fit(self, order, arrival, until):
        ready = arrival + 60 * self.gaps["travel"]
        for _, _, hours, times in order:
            finish = [*times[bisect_left(times, ready) :][:1], float("inf")][0] + 3600 * hours
            if finish > until:
                return False
            ready = finish + 60 * self.gaps["attraction"]
        return True
