"""A seeded market of flights and hotels. Prices go by route, weekday and season, and some routes and days have none."""

import asyncio
import math
import random
from datetime import date, datetime, time, timedelta

from adapters.interface.offers import Batch, Fare, Hint, Price, Stay, Ticket
from adapters.interface.provider import SearchingProvider
from adapters.interface.searches import HintSearch, LegSearch
from schemas.distance import distance_km
from schemas.ontology import Service

FIRST = date(2027, 4, 1)
WEEKDAYS = (1, 0.88, 0.9, 1, 1.2, 1.02, 1.18)


def factor(deviation, *key):
    return math.exp(random.Random(repr(key)).gauss(0, deviation))


def chance(*key):
    return random.Random(repr(key)).random()


def season(day):
    return 1 + 0.25 * math.sin((day - FIRST).days / 30)


def market_trip(seed, cities, **fields):
    roll = random.Random(seed)
    home, *places = (
        {"name": f"P{seed}-{number}", "timezone": "UTC", "lat": roll.uniform(36, 60), "lon": roll.uniform(-9, 30)}
        for number in range(cities + 1)
    )
    first = FIRST + timedelta(roll.randrange(7, 120))
    return {
        "start": home,
        "depart": {"min": str(first), "max": str(first + timedelta(6))},
        "visits": [{"city": place, "nights": {"min": 2, "max": 4}} for place in places],
        "optimize": "cheapest",
        "planner": {"calendar": False, "saving": False},
    } | fields


class Market(SearchingProvider):
    """Every price drifts by about a tenth from one `edition` to the next."""

    on_the_web, remember_prices, at_once = True, True, 8

    def __init__(self, service, max_calls=10**6, edition=0, latency=0):
        self.name, self.services, self.max_calls = f"market-{service}", frozenset({service}), max_calls
        self.edition, self.latency, self.searches = edition, latency, []

    async def answer(self, search, allowance):
        allowance.spend()
        self.searches.append(search)
        await asyncio.sleep(self.latency)
        return Batch(self.flights(search) if isinstance(search, LegSearch) else self.hotels(search))

    def flights(self, search):
        here, there, day = search.origin.name, search.destination.name, search.day
        route = tuple(sorted((here, there)))
        if chance("route", *route) < 0.1 or chance("day", here, there, day) < 0.15:
            return []
        km = distance_km(search.origin.point, *search.destination.point)
        fare = (30 + 0.06 * km) * factor(0.35, *route) * WEEKDAYS[day.weekday()] * season(day)
        fare *= factor(0.2, here, there, day) * factor(0.07, here, there, day, self.edition)
        leaves = datetime.combine(day, time(6 + int(chance("hour", here, there) * 13)), search.origin.zone)
        price = Price(amount=round(fare, 2) * search.adults, currency="EUR")
        arrives = leaves + timedelta(minutes=round(45 + km / 13))
        return [Ticket(id=f"{here}-{there}-{day}", type="plane", begin=leaves, end=arrives, price=price)]

    def hotels(self, search):
        city, zone = search.city.name, search.city.zone
        nights = [search.check_in + timedelta(night) for night in range((search.check_out - search.check_in).days)]
        stays = []
        for hotel in (hotel for hotel in range(4) if all(chance("full", city, hotel, day) > 0.1 for day in nights)):
            rate = 60 * factor(0.3, city) * factor(0.2, city, hotel)
            total = sum(
                rate
                * season(day)
                * (1.25 if day.weekday() in (4, 5) else 1)
                * factor(0.15, city, day)
                * factor(0.07, city, day, self.edition)
                for day in nights
            )
            begin, end = (
                datetime.combine(search.check_in, time(15), zone),
                datetime.combine(search.check_out, time(11), zone),
            )
            price = Price(amount=round(total, 2) * search.rooms, currency="EUR")
            stays.append(
                Stay(
                    id=f"{city}-{hotel}-{nights[0]}-{len(nights)}",
                    type="hotel",
                    begin=begin,
                    end=end,
                    price=price,
                    stars=3,
                )
            )
        return stays


class Airline(Market):
    """It sells a fare out and home for a share of its legs' prices, and tells the price of bags for a call more."""

    sells_returns = quotes_bags = prices_party = True

    def __init__(self, max_calls, share=1):
        super().__init__(Service.TRAVEL, max_calls)
        self.share, self.bags_asked_for = share, []

    def flights(self, search):
        return [one.model_copy(update={"unpriced_bags": search.bags}) for one in super().flights(search)]

    async def answer_return(self, search, allowance):
        allowance.spend()
        self.searches.append(search)
        if len(legs := [*self.flights(search.out), *self.flights(search.home)]) < 2:
            return Batch()
        price = Price(amount=round(self.share * sum(leg.price.amount for leg in legs), 2), currency="EUR")
        return Batch([Fare(id=str(search), legs=legs, price=price, unpriced_bags=2 * search.out.bags)])

    async def with_bags(self, search, offer, allowance):
        allowance.spend()
        self.bags_asked_for.append(offer.id)
        amount = offer.price.amount + offer.unpriced_bags * (20 + int(30 * chance("bag", offer.id)))
        return offer.model_copy(update={"price": Price(amount=amount, currency="EUR"), "unpriced_bags": 0})


class Hints(Market):
    """The fares of an earlier edition, for half of the days."""

    gives_hints = True

    def __init__(self):
        super().__init__(Service.TRAVEL, edition=-1)
        self.name = "hints"

    async def answer(self, search: HintSearch, allowance):
        allowance.spend()
        days = [search.month + timedelta(day) for day in range(31)]
        seen = [day for day in days if day.month == search.month.month and chance("seen", str(search), day) < 0.5]
        flights = [one for day in seen for one in self.flights(LegSearch(search.origin, search.destination, day, 1))]
        return Batch([Hint(day=one.begin.date(), price=one.price) for one in flights])


def market(calls=10**6, **options):
    return [Market(Service.TRAVEL, calls, **options), Market(Service.STAY, calls, **options)]
