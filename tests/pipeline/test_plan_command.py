"""`tripics plan`, run as a user runs it."""

import json
import os
import re
import shlex
from pathlib import Path

import pytest

from pipeline.cli.progress import ProgressLines
from schemas.progress import Progress
from tests.pipeline.lisbon import LISBON, OFFERS
from tests.planner_worker.test_rules import NO_HOTEL, THERE_AND_BACK
from tests.trips import EXAMPLES, trip, tripics, write_offers

DANUBE = (EXAMPLES / "danube" / "query.json", "--offers", EXAMPLES / "danube" / "offers")
FLAGS = ("--from", "Warsaw", "--visit", "Berlin:2-3", "--visit", "Prague:2", "--depart", "2027-05-10..2027-05-14")


def test_an_itinerary_runs_day_by_day():
    done = tripics("plan", *DANUBE, "--ics", "trip.ics")
    assert done.returncode == 0
    expected = [
        "Kraków → Vienna → Budapest → Kraków", "Thu 3 Jun 2027", "Train Kraków → Vienna", " PLN\n",
        "Fri 4 Jun 2027", "19:30-21:30", "Check out of Example Prater Rooms", "Total ", "PLN and HUF at the ECB's rate of 20",
        "Proved optimal",
    ]  # fmt: skip
    rest = done.stdout
    for words in expected:
        assert words in rest
        rest = rest.split(words, 1)[1]
    assert done.stdout.count("ECB") == 1
    assert "files, travel: 12 offers" in done.stderr
    assert Path("trip.ics").read_text().count("BEGIN:VEVENT") == 8


def test_a_simple_trip_needs_no_file_and_demo_offers_are_labelled():
    done = tripics("plan", *FLAGS, "--demo")
    assert done.returncode == 0
    assert done.stdout.startswith("DEMO: offers marked demo are invented")
    assert done.stdout.count("(demo)") == 5


@pytest.mark.parametrize("name", ["spring", "pacific"])
def test_the_examples_have_plans(name):
    result = json.loads(
        tripics("plan", "-", "--demo", "--json", input=(EXAMPLES / f"{name}.json").read_text("utf-8")).stdout
    )
    assert (result["schema"], result["id"], result["outcome"], result["status"]) == (1, name, "plan", "optimal")
    assert {item["price_status"] for item in result["plans"][0]["items"]} == {"demo"}


@pytest.mark.parametrize(
    ("arguments", "status", "reason", "words"),
    [
        ((*DANUBE, "--stars", "5"), 1, "infeasible", "no hotel in Vienna has 5 stars"),
        ((*FLAGS, "--demo", "--timeout", "0.000001"), 1, "timeout", "one may exist"),
        (FLAGS, 2, "invalid_query", "--offers DIR"),
        ((*FLAGS, "--visit", "Viennna:2", "--demo"), 2, "invalid_query", "Vienna, AT"),
        ((*FLAGS, "--visit", "Vienna", "--demo"), 2, "invalid_query", "how many nights"),
        ((*FLAGS, "--offers", "nowhere"), 2, "invalid_query", "nowhere"),
        ((*FLAGS, "--demo", "--ics", "nowhere/trip.ics"), 2, "invalid_query", "--ics"),
        (("missing.json", "--demo"), 2, "invalid_query", "missing.json cannot be read"),
        (("--form", "Warsaw"), 2, "invalid_query", "--from"),
    ],
)
def test_standard_output_is_the_result_alone_for_every_exit_status(arguments, status, reason, words):
    done = tripics("plan", *arguments, "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["outcome"], result["reason"]) == (status, "no_plan", reason)
    assert words in result["message"]
    assert "Traceback" not in done.stderr


def test_a_fault_in_a_flag_names_the_flag():
    done = tripics("plan", *FLAGS, "--adults", "0", "--demo")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("Error: --adults: ")


def test_a_providers_text_stays_text_even_in_an_ascii_terminal(tmp_path):
    travels = THERE_AND_BACK.replace("id,", "name,").replace("out,", "\x1b[2J[bold]Żubr\x9b,")
    Path("query.json").write_text(json.dumps(trip(NO_HOTEL)), encoding="utf-16")
    arguments = ("plan", "query.json", "--offers", write_offers(tmp_path / "offers", travels=travels))
    assert "?[2J[bold]?ubr?, 6 h" in tripics(*arguments, env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout
    assert '"\\u001b[2J[bold]Żubr\\u009b"' in tripics(*arguments, "--json").stdout


def test_a_plan_shows_its_ticket_party_and_free_days_and_its_own_hint_changes_it(tmp_path):
    Path("query.json").write_text(json.dumps(LISBON))
    offers = OFFERS | {"stays": OFFERS["stays"].replace("\u202e", "")}
    arguments = ("plan", "query.json", "--offers", write_offers(tmp_path / "offers", **offers))
    shown = " ".join(tripics(*arguments).stdout.split())
    for words in (
        "4 days, 1 adult, 1 child aged 7, 1 checked bag, 1 room.",
        "One ticket with Plane Lisbon → Warsaw",
        "km from the centre",
        "Wed 12 May 2027 Free day in Lisbon",
        "by 11:00 Check out of Casa Azul, before you leave at 07:00",
        "One ticket for Warsaw → Lisbon and Lisbon → Warsaw: 530.00 EUR, which saves 110.00 EUR",
    ):
        assert words in shown
    hint = shlex.split(re.search("such as (--avoid '.*?')", shown)[1])
    assert "Check in at Tejo" in tripics(*arguments, *hint).stdout
    stuck = tripics(*arguments, *hint, "--avoid", "hotel:Lisbon:Tejo")
    assert (stuck.returncode, "Leave out --avoid 'hotel:Lisbon:Casa Azul'" in stuck.stdout) == (1, True)


def test_a_round_is_shown_when_the_best_price_moves_and_else_now_and_then(capsys):
    show = ProgressLines()
    for number, price in enumerate([None, None, 90, 90, 90, 90, 80], start=1):
        show(Progress(id="q", step="collecting", message=str(number), round=number, best_price=price))
    assert capsys.readouterr().err.split() == ["3", "5", "7"]


def test_a_trip_is_planned_with_standard_error_closed():
    done = tripics("plan", *DANUBE, "--json", preexec_fn=lambda: os.close(2))
    assert (done.returncode, json.loads(done.stdout)["status"]) == (0, "optimal")
