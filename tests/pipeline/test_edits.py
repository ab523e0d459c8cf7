"""A suggestion, as the terminal says to apply it"""

import pytest

from pipeline.cli.edits import Given, how_to_apply

SENT = {
    "visits": [{"city": "New York", "nights": {"min": 2, "max": 2}, "attractions": [{"type": "zoo"}, {"type": "park"}]}]
}


@pytest.mark.parametrize(
    ("op", "path", "value", "with_flags", "with_a_file"),
    [
        ("replace", "/budget", 230.5, "Use --budget 230.5", "Use --budget 230.5"),
        (
            "replace",
            "/depart",
            {"min": "2027-05-08", "max": "2027-05-10"},
            *["Use --depart 2027-05-08..2027-05-10"] * 2,
        ),
        ("replace", "/days", {"max": 5}, "Use --days ..5", "Use --days ..5"),
        ("remove", "/return_by", None, "Leave out --return-by", 'In the query file, remove "return_by"'),
        (
            "replace",
            "/visits/0/nights",
            {"min": 2, "max": 3},
            "Use --visit 'New York:2..3:zoo,park'",
            'In the query file, set "nights" of visit 1 to {"min": 2, "max": 3}',
        ),
        (
            "remove",
            "/visits/0/attractions/0",
            None,
            "Use --visit 'New York:2:park'",
            "In the query file, remove wish 1 of visit 1",
        ),
        (
            "add",
            "/gaps",
            {"travel": 90},
            'With the trip in a query file, set "gaps" to {"travel": 90}',
            'In the query file, set "gaps" to {"travel": 90}',
        ),
    ],
)
def test_a_patch_becomes_a_flag_or_an_edit(op, path, value, with_flags, with_a_file):
    patch = [{"op": op, "path": path} | ({} if op == "remove" else {"value": value})]
    flags, file = Given(SENT, {"visits", "return_by"}, has_file=False), Given(SENT, set(), has_file=True)
    assert [how_to_apply(patch, given) for given in (flags, file)] == [with_flags, with_a_file]


def test_several_changes_to_one_visit_make_one_flag_even_beside_a_file():
    patch = [{"op": "remove", "path": f"/visits/0/attractions/{at}"} for at in (1, 0)]
    assert how_to_apply(patch, Given(SENT, {"visits"}, has_file=True)) == "Use --visit 'New York:2'"


CLOCKS = {"travel": {"leave": {"min": "08:00"}}, "first_travel": {"leave": {"min": "17:00"}, "weekdays": ["fri"]}}
CHOICES = {"keep": [{"kind": "stay", "city": "Rome"}, {"kind": "travel", "type": "bus", "from": "Rome", "to": "Pisa"}]}


@pytest.mark.parametrize(
    ("path", "value", "advice"),
    [
        ("/travel/leave", {"min": "07:15"}, "Use --leave after 07:15"),
        ("/first_travel/leave", {"min": "22:00", "max": "02:00"}, "Use --first-leave 22:00..02:00"),
        ("/first_travel/leave", None, "Use --first-leave 00:00..23:59"),
        ("/first_travel/weekdays", None, "Leave out --first-weekdays"),
        ("/first_travel/weekdays", ["fri", "sat"], "Use --first-weekdays fri,sat"),
        ("/last_travel", {"arrive": {"max": "23:10"}}, "Use --last-arrive by 23:10"),
        (
            "/visits/0/travel",
            {"leave": {"min": "06:00"}},
            "Use --leave after 06:00 (for the whole trip, so the price may differ)",
        ),
        ("/visits/0/nights", {"min": 2, "max": 3}, "Use --visit 'Rome|Pisa:2..3'"),
        ("/keep/1", None, "Leave out --keep 'bus:Rome to Pisa'"),
        ("/keep/0", None, 'With the trip in a query file, remove entry 1 of "keep"'),
    ],
)
def test_the_clock_and_the_choices_have_flags(path, value, advice):
    sent = CLOCKS | CHOICES | {"visits": [{"city": {"one_of": ["Rome", "Pisa"]}, "nights": 2}]}
    given = Given(sent, {"visits", "first_travel.weekdays", "keep.1"}, has_file=False)
    assert how_to_apply([{"op": "remove" if "keep" in path else "add", "path": path, "value": value}], given) == advice
