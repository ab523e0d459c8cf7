"""The page, in a real browser."""

import json
import math
import re
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from icalendar import Calendar
from playwright.sync_api import expect

from tests.adapters.test_gtfs import feed
from tests.browser import CHROMIUM, DESKTOP, PHONE, chromium
from tests.conftest import require
from tests.pipeline.lisbon import LISBON, OFFERS, TERMS
from tests.processes import Server
from tests.providers import write_settings
from tests.trips import write_offers

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    require(CHROMIUM, "Chromium on the PATH, or its path in CHROMIUM")
    with chromium() as launched:
        yield launched


@pytest.fixture
def visit(browser, demo_server):
    """Opens the page. A script's error, a breach of the policy or a call to another host fails the test."""
    faults, contexts = [], []

    def visit(url=demo_server.url, viewport=DESKTOP, **options):
        contexts.append(browser.new_context(viewport=viewport, timezone_id="America/Los_Angeles", **options))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url))
        page.goto(url)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert faults == []


def violations(page):
    return [(found["id"], found["nodes"][0]["html"]) for found in Axe().run(page, options={}).response["violations"]]


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")


def fill_in(page, start, city, day="2027-05-10"):
    page.get_by_label("From", exact=True).fill(start)
    page.get_by_label("City 1", exact=True).fill(city)
    for end in ("from", "to"):
        page.get_by_label(f"Leaving between, {end}").first.fill(day)


def plan(page):
    with page.expect_request("**/v1/queries") as sent:
        page.get_by_role("button", name="Plan my trip").press("Enter")
    return sent.value.post_data_json


def test_from_an_empty_form_to_a_calendar_by_keyboard(visit):
    page = visit()

    def choose(typed, offered):
        page.keyboard.type(typed)
        expect(page.get_by_role("option").first).to_contain_text(offered)
        page.keyboard.press("ArrowDown")
        page.keyboard.press("Enter")

    page.get_by_label("From", exact=True).focus()
    choose("Warsz", "Warsaw")
    page.get_by_label("City 1", exact=True).focus()
    choose("Berl", "Berlin")
    page.get_by_role("button", name="Add a city").press("Enter")
    choose("Praha", "Prague")
    expect(page.get_by_role("img", name="Map with Warsaw, Berlin, Prague")).to_be_visible()
    assert [visit["city"] for visit in plan(page)["visits"]] == ["Berlin, DE", "Prague, CZ"]

    expect(page.get_by_text("Proved optimal")).to_be_visible()
    expect(page.get_by_text("Offers with a demo price are invented")).to_be_visible()
    expect(page.get_by_text("Demo price", exact=True)).to_have_count(5)
    expect(page.locator(".map .leg")).to_have_count(3)
    with page.expect_download() as download:
        page.get_by_role("link", name="Add to calendar").press("Enter")
    events = Calendar.from_ical(Path(download.value.path()).read_bytes()).events
    legs = [f"{event.start:%H:%M}" for event in events if "→" in event["summary"]]
    assert page.locator(".entry.travel .when b").all_inner_texts() == legs

    reopened = visit(page.url)
    expect(reopened.locator(".total b")).to_have_text(page.locator(".total b").inner_text())
    expect(reopened.get_by_label("City 2", exact=True)).to_have_value("Prague, CZ")
    reopened.emulate_media(media="print")
    expect(reopened.locator("form")).to_be_hidden()
    expect(reopened.locator(".timeline")).to_be_visible()


@pytest.mark.parametrize(("viewport", "scheme"), [(PHONE, "dark"), (DESKTOP, "light")], ids=["phone", "desktop"])
def test_an_example_is_one_click_from_a_plan_and_axe_finds_nothing(visit, viewport, scheme):
    page = visit(viewport=viewport, color_scheme=scheme)
    assert violations(page) == []
    page.get_by_role("button", name="Central Europe").click()
    expect(page.locator(".total b")).to_be_in_viewport()
    unfold(page)
    assert violations(page) == []
    assert page.evaluate("document.documentElement.scrollWidth") == viewport["width"]


def test_a_route_across_the_date_line_takes_the_short_way(visit):
    page = visit()
    page.get_by_role("button", name="Pacific").click()
    expect(page.locator(".map .leg")).to_have_count(4)
    left = {
        name: page.locator(".map .name", has_text=name).bounding_box()["x"]
        for name in ("Tokyo", "Honolulu", "San Francisco")
    }
    assert left["Tokyo"] < left["Honolulu"] < left["San Francisco"]


EVERYTHING = {
    "start": {"one_of": ["Warsaw", "Lodz"]},
    "children": [0, 9],
    "bags": 2,
    "first_travel": {"weekdays": ["mon", "tue"], "leave": {"min": "06:00"}, "arrive": {"max": "23:00"}},
    "keep": [{"kind": "stay", "city": "Berlin"}],
    "avoid": [{"kind": "travel", "type": "ship"}],
    "booked": [
        {"kind": "attraction", "city": "Berlin", "name": "Tosca", "price": 90, "currency": "EUR", "id": "A7"}
        | {"begin": "2027-05-12T19:00:00+02:00", "end": "2027-05-12T21:00"}
    ],
    "end": {"name": "Home", "timezone": "UTC"},
    "depart": {"min": "2027-05-10", "max": "2027-05-12"},
    "days": {"min": 3, "max": 9},
    "return_by": "2027-05-30",
    "order": "fixed",
    "adults": 3,
    "rooms": 3,
    "currency": "PLN",
    "budget": 20000,
    "prefer_direct": False,
    "travel": {"types": ["train", "plane"], "hours": {"max": 9}, "breaks": {"max": 1}, "price": {"min": 1}},
    "last_travel": {"depart": {"min": "2027-05-12T08:00"}},
    "stay": {"types": ["hotel", "castle"], "stars": {"min": 2}, "score": {"min": 7}, "price": {"max": 9000}},
    "gaps": {"travel": 0, "plane": 90, "attraction": 10, "hotel_wait": 900, "day_starts": "03:00"},
    "optimize": {
        "price": 1,
        "travel_hours": 2,
        "breaks": 3,
        "score": 4,
        "stars": 5,
        "nights": 6,
        "attraction_hours": 7,
        "day_hours": 8,
        "night_moves": 9,
        "short_visits": 10,
        "basic_nights": 11,
    },
    "planner": {
        "timeout": 20,
        "max_offers": 50,
        "seed": 3,
        "plans": 2,
        "compare": True,
        "calendar": False,
        "saving": False,
    }
    | {"algorithm": "scgeo+fn", "params": {"iterations": 20, "tau": 2}},
    "visit_count": {"min": 1, "max": 2},
    "visits": [
        {
            "city": "Berlin",
            "nights": {"min": 2, "max": 3},
            "present": {"min": "2027-05-12", "max": "2027-05-12"},
            "travel": {"hours": {"min": 1}},
            "attractions": [
                {"type": "zoo", "name": "Big", "hours": {"max": 3}, "score": {"min": 1}, "price": {"max": 500}},
                {"date": {"max": "2027-05-20"}, "begin": {"min": "09:00"}},
                {},
            ],
        },
        {"city": "Prague", "nights": {"min": 1}, "stay": False, "optional": True},
    ],
}


def test_the_form_holds_every_field_of_a_query(visit, demo_server):
    link = visit().request.post(f"{demo_server.url}/v1/queries", data=json.dumps(EVERYTHING)).json()["links"]["page"]
    page = visit(demo_server.url + link)
    expect(page.get_by_text("Not proved optimal")).to_be_visible()
    assert plan(page) == EVERYTHING


def test_an_error_appears_at_its_field_even_a_folded_one(visit):
    page = visit()
    fill_in(page, "Warsaw", "Berlinn")
    plan(page)
    city = page.get_by_label("City 1", exact=True)
    expect(city).to_be_focused()
    expect(city).to_have_accessible_description(re.compile('Did you mean "Berlin, DE"'))
    city.fill("Berlin")
    page.evaluate("document.querySelector('[data-path=currency] input').value = 'XY'")
    plan(page)
    expect(page.get_by_label("Currency")).to_be_focused()
    expect(page.get_by_role("alert")).to_contain_text("not a currency")
    assert violations(page) == []


def test_no_plan_shows_why(visit):
    page = visit()
    fill_in(page, "Lisbon", "New York")
    unfold(page)
    page.get_by_role("group", name="Every leg").get_by_label("Train").check()
    plan(page)
    expect(page.locator(".no-plan")).to_contain_text("no connection from Lisbon to New York City is of type train")


def test_a_key_is_asked_for_and_a_providers_text_stays_text(visit, tmp_path):
    hostile = '<img src=x onerror="document.title=1">'
    leg = {"name": hostile, "type": "constructor", "price": 5, "currency": "PLN"}
    travels = [
        leg
        | {
            "from": "Warsaw",
            "to": "Berlin",
            "begin": "2027-05-10T08:00",
            "end": "2027-05-10T14:00",
            "url": "javascript:alert(1)",
        },
        leg
        | {
            "from": "Berlin",
            "to": "Warsaw",
            "begin": "2027-05-12T22:00",
            "end": "2027-05-13T06:00",
            "url": "https://rail.example/1",
        },
    ]
    offers = write_offers(
        tmp_path / "offers", travels=travels, stays=[{"city": "Berlin", "name": hostile, "price_per_night": 9}]
    )
    with Server(tmp_path, {"api_keys": "page:0123456789abcdef"}, "serve", "--offers", offers) as server:
        page = visit(server.url)
        fill_in(page, "Warsaw", "Berlin")
        plan(page)
        page.get_by_label("Access key").fill("0123456789abcdef")
        plan(page)
        expect(page.get_by_role("heading", name=hostile)).to_be_visible()
        expect(page.locator("#result img")).to_have_count(0)
        expect(page.get_by_role("link", name="Book")).to_have_attribute("href", "https://rail.example/1")
        expect(page.get_by_text("+1 day")).to_be_visible()
        expect(page.get_by_text("ECB rate of")).to_have_count(1)
        expect(page.locator(".price small")).to_have_text(["PLN 5.00"] * 2)


def test_the_page_waits_out_a_restart_of_the_server(visit, tmp_path):
    with Server(tmp_path, {}, "agent") as agent:
        page = visit(agent.url)
        page.get_by_role("button", name="Italy").click()
        expect(page.get_by_role("status")).to_contain_text("Queued")
    with Server(tmp_path, {"port": agent.url.rsplit(":", 1)[1]}, "serve", "--demo"):
        expect(page.get_by_text("Proved optimal")).to_be_visible()


def test_one_click_applies_a_suggestion(visit):
    page = visit()
    fill_in(page, "Warsaw", "Berlin")
    unfold(page)
    page.get_by_label("Budget in total").fill("10")
    plan(page)
    expect(page.locator(".in-conflict")).to_contain_text("Budget in total")
    assert violations(page) == []
    suggestion = page.get_by_role("button", name="Raise the budget to")
    price = suggestion.locator("b").inner_text()
    suggestion.click()
    expect(page.locator(".total b")).to_have_text(price)
    assert float(page.get_by_label("Budget in total").input_value()) == float(price[1:])


def test_other_plans_and_other_days_are_one_click_away(visit):
    page = visit()
    page.get_by_role("button", name="Best 3 of 6").click()
    expect(page.locator(".map .leg")).to_have_count(4)
    second = page.get_by_role("button", name="Option 2")
    second.click()
    expect(page.locator(".total b")).to_have_text(second.locator("b").inner_text())
    expect(second.locator(".differs").first).to_be_visible()
    page.reload()
    expect(second).to_have_attribute("aria-pressed", "true")
    expect(page.get_by_role("group", name="Plans")).to_contain_text(re.compile("fastest", re.IGNORECASE))
    with page.expect_download() as download:
        page.get_by_role("link", name="Add to calendar").click()
    legs = [
        f"{event.start:%H:%M}"
        for event in Calendar.from_ical(Path(download.value.path()).read_bytes()).events
        if "→" in event["summary"]
    ]
    assert page.locator(".entry.travel .when b").all_inner_texts() == legs

    days = page.get_by_role("group", name="Price calendar").get_by_role("button")
    expect(days).to_have_count(7)
    date = days.last.locator("span").first.inner_text()
    days.last.click()
    expect(page.get_by_role("button", name="Leave on any of these days")).to_be_visible()
    expect(page.locator(".headline p")).to_contain_text(f"{date} –")
    expect(days).to_have_count(7)
    expect(days.last).to_have_attribute("aria-current", "date")


def test_estimates_assumptions_and_credits_are_shown(visit, tmp_path):
    path = feed(tmp_path, "a: W 08:00/3/0, B 14:00", "b: B 15:00, W 21:00")
    offers = write_offers(tmp_path / "offers", stays=[{"city": "Berlin", "price_per_night": 50}])
    settings = write_settings(
        tmp_path / "t.toml", {"kind": "gtfs", "path": str(path)}, {"kind": "files", "path": str(offers)}
    )
    with Server(tmp_path, {}, "serve", "--config", settings) as server:
        page = visit(server.url)
        fill_in(page, "Warsaw", "Berlin")
        plan(page)
        for words in (
            "of it is an estimate",
            "Stops on request",
            "Timetables from Example Rail",
            "Searches made: gtfs 3 of 3",
        ):
            expect(page.get_by_text(words)).to_be_visible()
        assert violations(page) == []


@pytest.fixture(scope="module")
def lisbon_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lisbon")
    with Server(folder, {}, "serve", "--offers", write_offers(folder / "offers", **OFFERS)) as server:
        yield server


@pytest.fixture
def lisbon(visit, lisbon_server):
    page = visit(lisbon_server.url)
    link = page.request.post(f"{lisbon_server.url}/v1/queries", data=json.dumps(LISBON)).json()["links"]["page"]
    page.goto(lisbon_server.url + link)
    expect(page.locator(".total b")).to_have_text("€730.00")
    return page


def press(page, item, name):
    with page.expect_request("**/v1/queries") as sent:
        page.get_by_role("group", name=item).get_by_role("button", name=name).click()
    return sent.value.post_data_json


def test_keeping_and_avoiding_plan_again_say_what_changed_and_can_be_undone(lisbon):
    page, total = lisbon, lisbon.locator(".total b")
    leg = {"kind": "travel", "provider": "files", "type": "plane", "name": "TP 1"}
    keep = [leg | {"from": "Warsaw", "to": "Lisbon", "begin": "2027-05-10T08:00"}]
    assert press(page, "Warsaw → Lisbon", "Keep") == LISBON | {"keep": keep}
    expect(page.locator(".cost")).to_have_text("The plan and its price stay the same.")
    expect(page.get_by_role("button", name="Keep", exact=True, pressed=True)).to_have_count(1)

    avoid = [{"kind": "stay", "type": "hotel", "name": "Casa \u202eAzul", "city": "Lisbon"}]
    assert press(page, "Casa Azul", "Not this one") == LISBON | {"keep": keep, "avoid": avoid}
    expect(page.locator(".cost")).to_have_text("€60.00 more than before: €790.00 in all.")
    expect(page.locator(".changed li")).to_contain_text(["OutCasa Azul", "InTejo"])
    assert "\u202e" not in page.content()
    assert violations(page) == []

    press(page, "Tejo", "Not this one")
    expect(page.locator(".no-plan")).to_be_visible()
    page.get_by_role("button", name="Undo: Not Tejo in Lisbon").click()
    expect(total).to_have_text("€790.00")
    page.reload()
    page.get_by_role("button", name="Undo: Not Casa Azul in Lisbon").click()
    expect(page.locator(".cost")).to_have_text("€60.00 less than before: €730.00 in all.")
    assert plan(page)["keep"] == keep
    assert press(page, "Warsaw → Lisbon", "Not this one").keys() & {"keep", "avoid"} == {"avoid"}
    expect(page.locator(".changed .in").first).to_contain_text("Warsaw → Lisbon by plane, Mon 10 May 12:00")


def test_a_plan_shows_its_ticket_party_free_days_and_places(lisbon):
    for words in (
        "1 adult · 1 child aged 7 · 1 checked bag",
        "One ticket for Warsaw → Lisbon and Lisbon → Warsaw: €530.00, which saves €110.00",
        "One ticket with Lisbon → Warsaw",
        "km from the centre",
    ):
        expect(lisbon.get_by_text(words)).to_be_visible()
    expect(lisbon.locator(".leaving")).to_have_text("by 11:00Check out of Casa Azul, before you leave at 07:00")
    expect(lisbon.locator(".day:has(.free)").last).to_have_text("Wednesday 12 MayFree day in Lisbon")
    lisbon.get_by_role("group", name="Show on the map").get_by_role("button", name="Lisbon").click()
    expect(lisbon.get_by_role("img", name="Map with Casa Azul, Tiles, Centre of Lisbon")).to_be_visible()
    hotel, sight = (lisbon.locator(f".map .{kind} circle").bounding_box() for kind in ("stay", "attraction"))
    assert math.dist(*((pin["x"], pin["y"]) for pin in (hotel, sight))) >= 22


def test_a_booking_is_typed_in_and_planned_around(lisbon):
    unfold(lisbon)
    lisbon.get_by_role("button", name="A hotel").click()
    entry = lisbon.get_by_role("group", name="Booked hotel")
    for label, text in {"In": "Lisbon", "Name": "Ana", "Check-in": "2027-05-10", "Check-out": "2027-05-13"}.items():
        entry.get_by_label(label, exact=True).fill(text)
    plan(lisbon)
    expect(entry.get_by_label("Paid for everyone")).to_have_accessible_description("Fill this in.")
    entry.get_by_label("Paid for everyone").fill("100")
    plan(lisbon)
    expect(lisbon.locator(".total b")).to_have_text("€650.00")
    expect(lisbon.locator(".entry.stay .tag")).to_have_text("Booked")


def test_terms_of_sale_rounds_and_a_cancelled_search_have_words(lisbon):
    result = lisbon.request.get(
        lisbon.get_by_role("link", name="Add to calendar").evaluate("(link) => link.href").replace("/plan.ics", "")
    ).json()
    result["plans"][0]["items"][0] |= {"booking": TERMS, "modes": ["train", "plane"]}
    result["plans"][0]["fares"][0]["booking"] = TERMS
    news = [{"step": "collecting", "round": 2, "message": "Round 2: it costs 9 EUR"}, {"step": "provider"}]
    cancelled = {"outcome": "no_plan", "reason": "cancelled", "message": "", "warnings": []}

    def stream(event, *messages):
        body = "".join(f"event: {event}\ndata: {json.dumps(message)}\n\n" for message in messages)
        lisbon.route("**/events?*", lambda route: route.fulfill(body=body, content_type="text/event-stream"))
        lisbon.reload()

    stream("result", result)
    words = "partly by train.*08:00 WAW → 11:00 LIS, TAP 1, run by LOT.*Refundable: less 50 EUR.*expired on 1 Jan"
    expect(lisbon.locator(".entry.travel").first).to_contain_text(re.compile(words))
    stream("result", cancelled)
    expect(lisbon.get_by_role("heading", name="This search was cancelled")).to_be_visible()
    lisbon.add_init_script(
        "window.said = []; new MutationObserver((changes) => changes.forEach(({ target, addedNodes: [node] }) =>"
        "target.id === 'status' && node && said.push(node.data))).observe(document, { childList: true, subtree: true })"
    )
    stream("progress", *news)
    expect(lisbon.get_by_role("status")).to_contain_text("The connection was lost")
    assert lisbon.evaluate("said")[1:3] == ["Round 2: it costs 9 EUR…"] * 2


def test_a_refresh_shows_what_changed_and_a_broken_budget_is_one_click_from_a_plan(visit, tmp_path):
    offers = write_offers(tmp_path / "offers", **OFFERS)
    with Server(tmp_path, {}, "serve", "--offers", offers) as server:
        page = visit(server.url, viewport=PHONE)
        sent = json.dumps(LISBON | {"budget": 800})
        page.goto(server.url + page.request.post(f"{server.url}/v1/queries", data=sent).json()["links"]["page"])
        refresh, changes = page.get_by_role("button", name="Refresh prices"), page.get_by_label("What changed")
        refresh.click()
        expect(page.get_by_text("The items and their prices are as before")).to_be_visible()

        write_offers(offers, stays="city,name,price_per_night\nLisbon,Tejo,80\n")
        refresh.click()
        expect(changes.get_by_role("listitem")).to_have_text([re.compile("Gone.*Casa"), re.compile("New.*Tejo.*€240")])
        expect(page.get_by_text("€60.00 more than before")).to_be_visible()
        assert violations(page) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        page.set_viewport_size(DESKTOP)
        proof = page.locator(".proof").bounding_box()
        assert proof["width"] > 10 * proof["height"]

        write_offers(offers, stays="city,name,price_per_night\nLisbon,Tejo,100\n")
        refresh.click()
        expect(page.get_by_role("heading", name="The budget no longer holds")).to_be_visible()
        expect(changes).to_contain_text("€240.00 → €300.00")
        page.get_by_role("button", name="Raise the budget to").click()
        expect(page.locator(".total b")).to_have_text("€850.00")
        page.reload()
        expect(changes).to_contain_text("Dearer")
