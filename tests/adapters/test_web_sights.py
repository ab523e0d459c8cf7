"""Which sights and events are worth offering."""

from datetime import date

import pytest
from aiohttp import web

from adapters.api import CitySearch
from adapters.interface.allowance import SpentError
from adapters.providers.overpass import OverpassSettings
from tests.adapters.test_web_adapters import sight
from tests.providers import allowance, asking, event, events, serving, town

MUSEUMS = [
    sight(1, "Buttons", opening_hours="10:00-18:00", **{"brand:wikidata": "Q9", "name:en": "Buttons"}),
    sight(2, "Town", wikidata="Q2", wikipedia="de:Town"),
    sight(3, "Great", wikidata="none;Q3"),
    sight(4, "Great, east wing", wikidata="Q3"),
]


def search(kind):
    return CitySearch(town("Berlin"), date(2027, 5, 10), date(2027, 5, 12), frozenset({kind}), frozenset(), 1)


async def scores(**settings):
    async with asking("overpass", lambda _: {"elements": MUSEUMS}, **settings) as (_, overpass):
        found = await overpass.answer(search("museum"), allowance())
    return {one.name: one.score for one in found.items}, found


async def test_sights_are_ranked_by_their_tags_and_the_best_known_are_kept():
    assert (await scores())[0] == {"Town": 2.2, "Great": 1.4, "Buttons": 0}
    assert (await scores(most_places=1))[0] == {"Town": 2.2}


async def test_wikidata_ranks_them_by_their_articles():
    links = {f"l{number}wiki": {} for number in range(90)} | {"commonswiki": {}, "dewikiquote": {}}
    async with serving(lambda _: {"entities": {"Q2": {"missing": ""}, "Q3": {"sitelinks": links}}}) as wikidata:
        assert (await scores(wikidata_url=wikidata.url))[0] == {"Great": 9, "Town": 1.4, "Buttons": 0}
    (call,) = wikidata.calls
    assert (call.path, call.params["ids"], "ops@example.org" in call.headers["User-Agent"]) == (
        "/w/api.php",
        "Q2|Q3",
        True,
    )


@pytest.mark.parametrize(
    "answer", [lambda _: {"error": {"code": "no-such-entity"}}, lambda _: web.Response(status=429)]
)
async def test_without_wikidata_the_tags_rank_them(answer):
    async with serving(answer) as wikidata:
        ranked, found = await scores(wikidata_url=wikidata.url)
    assert (ranked["Town"], found.complete, "Wikidata did not answer" in found.warnings[0]) == (2.2, True, True)


def test_wikidata_goes_with_the_public_server_alone():
    tables = ({}, {"wikidata_url": ""}, {"base_url": "https://own.invalid"})
    assert [bool(OverpassSettings(kind="overpass", name="o", **one).wikidata()) for one in tables] == [
        True,
        False,
        False,
    ]


async def test_a_guess_never_beats_the_real_ticket_for_the_same_show():
    def listing(key, name, at, status="onsale", price=None, lat="52.5"):
        dates = {"start": {"dateTime": f"2027-05-{at}:00Z"}, "status": {"code": status}}
        prices = [{"type": "standard", "currency": "EUR", "min": price}]
        venues = {"venues": [{"location": {"latitude": lat, "longitude": "13.4"}}]}
        return event(name, "", id=key, dates=dates, priceRanges=prices, _embedded=venues)

    listed = [
        listing("off sale", "The Band", "10T18:00", "offsale"),
        listing("real", "The Band", "10T18:00", price=89),
        listing("box", "THE BAND | Box seats", "10T17:30"),
        listing("old price", "The Band", "10T18:00", "offsale", 20),
        listing("off sale later", "The Band", "12T18:00", "offsale"),
        listing("next day", "The Band", "11T18:00"),
        listing("elsewhere", "The Band: A Film", "10T18:00", lat="52.55"),
        listing("alone", "Others", "10T18:00", "offsale"),
    ]
    async with asking("ticketmaster", events(listed)) as (_, ticketmaster):
        found = await ticketmaster.answer(search(None), allowance())
        with pytest.raises(SpentError):
            await ticketmaster.answer(search("match"), allowance(calls=0))
    assert {one.id: one.price and (one.price.amount, one.price.status) for one in found.items} == {
        "real": (89, "quoted"),
        "next day": (89, "estimated"),
        "elsewhere": None,
        "alone": None,
    }


@pytest.mark.parametrize(("lat", "expected"), [("52.5", (52.5, 13.4)), (None, (None, None))])
async def test_an_event_has_its_ids_and_any_position(lat, expected):
    venue = {"id": "v1", "location": lat and {"latitude": lat, "longitude": "13.4"}}
    listed = events([event("Show", "2027-05-11T18:00:00Z", _embedded={"venues": [venue]})])
    async with asking("ticketmaster", listed) as (_, adapter):
        (show,) = (await adapter.answer(search("concert"), allowance())).items
    assert ((show.lat, show.lon), show.booking.ids) == (expected, {"event_id": "Show", "venue_id": "v1"})


async def test_a_sight_has_its_position():
    _, found = await scores()
    assert {(one.lat, one.lon) for one in found.items} == {tuple(MUSEUMS[0]["center"].values())}
