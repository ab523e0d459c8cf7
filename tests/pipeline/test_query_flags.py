"""Flags as a new user types them."""

import json
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

from pipeline.cli import main, plan, query_flags
from schemas.parsing import validate_query
from tests.trips import trip

FLAGS = "--from Warsaw --visit Berlin:2 --depart 2027-05-10"


def run(monkeypatch, words):
    monkeypatch.setattr(sys, "argv", ["tripics", "plan", *words.split()])
    monkeypatch.setattr(main, "gc", Mock())
    with pytest.raises(SystemExit) as ending:
        main.main()
    return ending.value.code


@pytest.fixture
def query_of(monkeypatch):
    def typed(words):
        queries = []

        def note(file, fields, *_, **__):
            sent = query_flags.read_query(file)[0] if file else None
            queries.append(validate_query(query_flags.with_flags(sent, fields)))
            return 0

        monkeypatch.setattr(plan, "run", note)
        assert run(monkeypatch, words) == 0
        return queries[0]

    return typed


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *[(f"--budget {text}", "--budget 1500") for text in ("1,500", "1 500", "1.500,00", "€1,500", "1500 eur")],
        ("--optimize Cheapest --order FIXED --algorithm SMT", "--optimize cheapest --order fixed --algorithm smt"),
        ("--by train bus", "--by train,bus"),
        ("--by Train, --by bus", "--by train,bus"),
        ("--depart Friday, 4 June 2027 --return-by 2027/6/24", "--depart 2027-06-04 --return-by 2027-06-24"),
        ("--depart 4 Jun 2027 to 24.06.2027", "--depart 2027-06-04..2027-06-24"),
        ("--depart 2027-06-04 2027-06-24", "--depart 2027-06-04..2027-06-24"),
        ("--days 3 to 5 days --stars 3+ --visit Prague:2 nights", "--days 3-5 --stars 3 --visit Prague:2"),
        (
            "--leave 8-20 --arrive before 10pm --weekdays Friday to Sunday",
            "--leave 08:00..20:00 --arrive -22:00 --weekdays fri,sat,sun",
        ),
        ("--last-leave from 8 to 12 --children 4 and 9", "--last-leave 08:00-12:00 --children 4 --children 9"),
        (
            "--visit Lisbon or Porto:3 --keep Flight:Warsaw>Berlin",
            "--visit Lisbon|Porto:3 --keep plane:Warsaw to Berlin",
        ),
    ],
)
def test_other_spellings_give_the_same_query(query_of, typed, meant):
    assert query_of(f"{FLAGS} {typed}") == query_of(f"{FLAGS} {meant}")


def test_flight_means_plane_and_still_matches_a_file_that_says_flight(query_of):
    assert query_of(f"{FLAGS} --by Flight").travel.types == ["plane", "flight"]


@pytest.mark.parametrize("file", ["query.json", "trip"])
def test_a_name_needs_no_quotes_and_does_not_swallow_the_file(query_of, file):
    Path(file).write_text(json.dumps(trip(adults=3)))
    query = query_of(f"--visit Rio de Janeiro:2 --to=Porto, PT --from New York {file}")
    assert (query.start, query.end, query.visits[0].city, query.adults) == (
        "New York",
        "Porto, PT",
        "Rio de Janeiro",
        3,
    )


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("--depart 2027-02-30", '--depart: "2027-02-30" is not in the calendar'),
        ("--depart 04/06/2027", 'Write "2027-06-04" or "2027-04-06"'),
        ("--depart 10-14 May 2027", "2027-05-10..2027-05-14"),
        ("--budget 1.500", "could be 1.5 or 1500"),
        ("--budget 1,500 --currency KWD", "could be 1.5 or 1500"),
        ("--budget $900", "Add --currency USD"),
        ("--optimize cheap", 'Did you mean "cheapest"?'),
        ("--visit Prague 2", '"Prague:2"'),
        ("--visit Prague:2 New York:3", "--visit Prague:2 --visit 'New York:3'"),
        ("--visit Prague:2:museum,tour,Rome:3", "--visit Prague:2:museum,tour --visit Rome:3"),
        ("--first-leave 17:00", "--first-leave after 17:00 or --first-leave by 17:00"),
        ("--arrive evening", "--arrive by 22:00"),
        ("--arrive by 25:00", "is not a time of day"),
        ("--weekdays t", "--weekdays fri"),
        ("--children two", "--children 4,9"),
        ("--children 18", "ages from 0 to 17"),
        ("--bags -1", "--bags: "),
        ("--avoid Adlon", "--avoid 'hotel:Berlin:Adlon'"),
        ("--avoid hotle:Berlin", 'Did you mean "hotel"?'),
        ("--keep hotel", "does not say where"),
        ("--keep train:Warsaw-Berlin", "train:Warsaw to Berlin"),
        ("--keep hotel:Berlin@2027-02-30", '--keep hotel:Berlin@2027-02-30: "2027-02-30" is not in the calendar'),
        ("--booked hotel:Berlin@2027-05-10..2027-05-12", "needs the price"),
        ("--booked hotel:Berlin=300", "needs its begin and its end"),
        ("--booked bus:Warsaw to Berlin@2027-05-10 22:00..06:00=30 --demo", "give that date too"),
        ("--visit Brazil:3 --demo", "let the planner pick, with 'Rio de Janeiro, BR|São"),
    ],
)
def test_a_slip_is_one_error_that_says_what_to_type(monkeypatch, capsys, typed, words):
    assert run(monkeypatch, f"{FLAGS} {typed}") == 2
    [line] = capsys.readouterr().err.splitlines()
    assert words in line


@pytest.mark.parametrize("typed", ["Warsaw", "Warsaw Berlin", f"{FLAGS} --adults 2 3"])
def test_a_word_without_a_flag_is_pointed_out(monkeypatch, capsys, typed):
    assert run(monkeypatch, typed) == 2
    assert "belongs to no flag" in capsys.readouterr().err


def test_a_weekend_with_choices_and_a_booking_adds_to_the_file(query_of):
    hostel = {"kind": "stay", "type": "hostel"}
    Path("query.json").write_text(json.dumps(trip({"city": "Rome", "nights": 2}, avoid=[hostel])))
    typed = query_of(
        "query.json --from Warsaw|Lodz --first-weekdays fri --first-leave after 17:00 --last-arrive by 22:00 --bags 1 "
        "--avoid sight:Rome:Art: Now@Home --avoid bus:to Rome --keep concert:Rome@2027-05-11 "
        "--booked plane:Warsaw to Rome:LO 3@2027-05-10 18:10..20:30=1,240 PLN"
    )
    flight = {"kind": "travel", "type": "plane", "from": "Warsaw", "to": "Rome", "name": "LO 3", "currency": "PLN"}
    meant = trip(
        {"city": "Rome", "nights": 2},
        start={"one_of": ["Warsaw", "Lodz"]},
        first_travel={"weekdays": ["fri"], "leave": {"min": "17:00"}},
        last_travel={"arrive": {"max": "22:00"}},
        bags=1,
        avoid=[
            hostel,
            {"kind": "attraction", "city": "Rome", "name": "Art: Now@Home"},
            {"kind": "travel", "type": "bus", "to": "Rome"},
        ],
        keep=[{"kind": "attraction", "type": "concert", "city": "Rome", "begin": "2027-05-11"}],
        booked=[flight | {"begin": "2027-05-10T18:10", "end": "2027-05-10T20:30", "price": 1240}],
    )
    assert typed == validate_query(meant)
