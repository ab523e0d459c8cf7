import random

from hypothesis import given
from hypothesis import strategies as st

from pipeline.bus.interface import Commit
from pipeline.stages.ledger import Ledger


def ledger_at(commit):
    ledger = Ledger()
    ledger.assign({0: commit})
    return ledger


@given(st.dictionaries(st.integers(0, 60), st.booleans(), min_size=1))
def test_a_successor_does_just_what_was_not_finished(finished):
    ledger, offsets = ledger_at(Commit(0)), sorted(finished)
    assert all(ledger.begin(0, offset) for offset in offsets)
    for offset in filter(finished.get, finished):
        ledger.finish(0, offset)
    left = [offset for offset in offsets if not finished[offset]]
    assert ledger.lag({0: offsets[-1] + 1}) == {0: len(left)}
    commit = ledger.uncommitted().get(0, Commit(0))
    assert commit.offset == min(left, default=offsets[-1] + 1)
    successor = ledger_at(commit)
    assert [offset for offset in offsets if offset >= commit.offset and successor.begin(0, offset)] == left


def test_a_note_that_would_be_too_long_forgets_finished_records_and_never_open_ones():
    ledger, roll = ledger_at(Commit(0)), random.Random(0)
    left = {offset for offset in range(40_000) if ledger.begin(0, offset) and roll.random() < 0.5}
    for offset in set(range(40_000)) - left:
        ledger.finish(0, offset)
    commit = ledger.uncommitted()[0]
    successor = ledger_at(commit)
    again = {offset for offset in range(commit.offset, 40_000) if successor.begin(0, offset)}
    assert (len(commit.note) <= 4000, left <= again, len(again) < 39_000) == (True, True, True)


def test_a_partition_that_comes_back_goes_on_from_what_others_did_or_an_operator_set():
    ledger = ledger_at(Commit(64))
    assert ledger.begin(0, 64)
    ledger.assign({0: Commit(64)})
    assert not ledger.begin(0, 64)
    ledger.assign({0: Commit(160, "not a note")})
    assert (ledger.is_open(0, 64), ledger.uncommitted()) == (False, {0: Commit(160)})
    ledger.assign({0: Commit(10)})
    assert ledger.begin(0, 10)


def test_only_unseen_records_are_lost_to_retention():
    ledger = ledger_at(Commit(5))
    assert ledger.begin(0, 5)
    assert (ledger.move(0, 9), ledger.lag({0: 10})) == (3, {0: 2})
    assert (ledger.move(0, 0), ledger.begin(0, 0)) == (0, True)
