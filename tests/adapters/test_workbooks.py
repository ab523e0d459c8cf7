"""Offer files that are Excel workbooks."""

import io
import re
from datetime import date, datetime, time
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import MAC_EPOCH

from adapters.providers.files.provider import FilesProvider
from schemas import limits
from schemas.errors import BadInputError
from tests.adapters.test_files import CLEAN, QUERY
from tests.providers import rows
from tests.trips import bundle_of, collect

HEADER = ["id", "name", "from", "to", "begin", "end", "price"]
OUT = ["t1", "Śnieżka", "Łódź", "Plzeň", datetime(2027, 5, 20, 8), datetime(2027, 5, 20, 17, 4, 59, 700000), 1234.5]
BACK = ["t2", "Vltava", "Plzeň", "Łódź", datetime(2027, 5, 22, 9), datetime(2027, 5, 22, 18), 39.9]
TABLE = [HEADER, OUT, BACK]


def workbook(table=TABLE, *, more=None, hidden=(), merged=(), formats=None, epoch=None, xml=None, **cells):
    """`more` are sheets before the table's, and `xml` has patterns to replace in the saved parts."""
    book = Workbook()
    sheet, book.epoch = book.active, epoch or book.epoch
    for title, lines in {sheet.title: table, **(more or {})}.items():
        filled = book[title] if title in book else book.create_sheet(title, 0)
        filled.sheet_state = "hidden" if title in hidden else "visible"
        for line in lines:
            filled.append(line)
    for name, value in cells.items():
        sheet[name] = value
    for name, shown_as in (formats or {}).items():
        sheet[name].number_format = shown_as
    for block in merged:
        sheet.merge_cells(block)
    book.save(saved := io.BytesIO())
    with ZipFile(saved) as source, ZipFile(edited := io.BytesIO(), "w", ZIP_DEFLATED) as target:
        for name in source.namelist():
            text = source.read(name).decode()
            for pattern, replacement in (xml or {}).items():
                text = re.sub(pattern, replacement, text)
            target.writestr(name, text)
    return edited.getvalue()


def read(query=QUERY, **files):
    for stem, raw in files.items():
        Path(f"{stem}.xlsx").write_bytes(raw)
    return collect(query, FilesProvider(Path()), own_files=True)


SAVED = {
    "plain": {},
    "1904 dates": {"epoch": MAC_EPOCH},
    "day numbers": {"E3": 46529.375},
    "1904 day numbers": {"epoch": MAC_EPOCH, "E3": 45067.375},
    "text cells": {"E3": " 22.05.2027 09:00", "G3": "39,90"},
    "title and margin": {"table": [["Fares"], [], *([None, *row] for row in TABLE)], "merged": ["A1:H1"]},
    "sum": {"A4": "Total", "G4": "=SUM(G2:G3)", "merged": ["A4:F4"]},
    "sum without a label": {"G5": "=SUM(G2:G3)"},
    "formula": {"G3": "=40-0.1", "xml": {"</f><v ?/>|</f><v></v>": "</f><v>39.9</v>"}},
    "wrong dimension": {"xml": {'<dimension ref="[^"]*"': '<dimension ref="A1:B2"'}},
    "notes and other offers": {"more": {"Notes": [["Read me"]], "Hotels": [["name", "city", "price"], ["A", "B", 1]]}},
    "hidden sheet": {"more": {"Old": [HEADER, OUT]}, "hidden": ["Old"]},
    "euros": {"formats": {"G2": "#,##0.00\\ [$€-407]", "G3": '_-* #,##0.00\\ "€"_-;[Red]\\-0'}},
    "no currency": {"formats": {"G2": "[$-409]General", "G3": '0.00" each"'}},
}


@pytest.mark.parametrize("options", SAVED.values(), ids=SAVED)
def test_a_workbook_gives_the_offers_of_the_clean_file(options):
    bundle, columns = read(travels=workbook(**options)), ("id", "name", "begin", "end", "amount", "currency")
    assert rows(bundle.tickets, *columns) == rows(bundle_of(QUERY, travels=CLEAN).tickets, *columns)
    assert bundle.warnings == []


@pytest.mark.parametrize(
    ("shown_as", "currency"), [('0.00\\ "zł"', "PLN"), ("[$$-409]0.00", "USD"), ("[$JPY]\\ 0", "JPY")]
)
def test_a_cells_format_gives_its_currency(shown_as, currency):
    tickets = read(travels=workbook(G3=1.234, formats={"G3": shown_as})).tickets
    assert sorted(rows(tickets, "amount", "currency")) == [(1.234, currency), (1234.5, "EUR")]


def test_merged_cells_errors_dates_and_durations():
    stays = [
        ["city", "score", "begin", "end", "price"],
        ["Plzeň", "#N/A", date(2027, 5, 20), date(2027, 5, 22), 80],
        [None, "#DIV/0!", date(2027, 5, 20), date(2027, 5, 22), 90],
    ]
    sights = [["city", "name", "price", "opening_hours", "hours"], ["Plzeň", 1842, 0, "24/7", time(1, 30)]]
    query = QUERY | {"visits": [{"city": "Plzeň", "nights": 2, "attractions": [{}]}]}
    bundle = read(query, travels=workbook(), stays=workbook(stays, merged=["A2:A3"]), attractions=workbook(sights))
    assert rows(bundle.accommodations, "amount", "score") == [(80, 0), (90, 0)]
    assert set((bundle.accommodations.end - bundle.accommodations.begin).tolist()) == {44 * 3600}
    assert rows(bundle.attractions, "name", "seconds") == [("1842", 5400)]
    assert 'row 3, column "score": the cell shows an error' in bundle.warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"more": {"Travels": TABLE}}, 'the sheet "Sheet" is not read'),
        ({"xml": {'<row r="3"': '<row r="3" hidden="1"'}}, "row 3: hidden rows are read"),
    ],
)
def test_what_may_surprise_gets_a_warning(options, words):
    assert words in read(travels=workbook(**options)).warnings[0]


REFUSED = {
    'sheet "Sheet", row 3, column "price": the formula\'s result was not saved': {"G3": "=40-0.1"},
    "result was not saved": {"G3": "=40-0.1", "xml": {"</f><v ?/>|</f><v></v>": "</f><v>0</v>"}},
    '"#REF!" is not a number': {"G3": "#REF!"},
    '"True" is not a number': {"G3": True},
    "could be 1.234 or 1234": {"G3": "1.234"},
    "add the time of day": {"E3": date(2027, 5, 22), "formats": {"E3": "yyyy-mm-dd"}},
    "the sign beside the price is not that of EUR": {"formats": {"G3": '"$"#,##0.00'}},
    'could be on the sheet "Old" or "Sheet"': {"more": {"Old": TABLE}},
    '"Sheet" is hidden': {"more": {"Notes": [["Read me"]]}, "hidden": ["Sheet"]},
    "no header": {"table": [OUT, BACK]},
    "is damaged": {"xml": {"</sheetData>": ""}},
    "damaged, or": {"xml": {"<worksheet": '<!DOCTYPE w [<!ENTITY a "b">]><worksheet'}},
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_fault_is_refused_with_its_cause(words):
    with pytest.raises(BadInputError, match=words):
        read(travels=workbook(**REFUSED[words]))


@pytest.mark.parametrize(
    ("name", "raw", "words"),
    [
        ("travels.xlsx", b"\xd0\xcf\x11\xe0", "old .xls workbook, or has a password"),
        ("travels.xlsx", CLEAN.encode(), "rename it to travels.csv"),
        ("travels.xlsx", b"PK\x03\x04", "damaged"),
        ("travels.xls", b"", ".xls workbooks are not read. Save it as travels.xlsx"),
        ("Stays.ODS", b"", ".ODS workbooks are not read"),
    ],
    ids=range(5),
)
def test_another_format_is_refused_by_name(name, raw, words):
    Path(name).write_bytes(raw)
    with pytest.raises(BadInputError, match=words):
        read()


def test_the_limits_hold_after_unzipping(monkeypatch):
    monkeypatch.setattr(limits, "OFFER_FILE_BYTES", 100_000)
    with pytest.raises(BadInputError, match="once it is unzipped"):
        read(travels=workbook(xml={"<sheetData>": "<sheetData>" + " " * 100_000}))
    monkeypatch.setattr(limits, "OFFERS", 1)
    with pytest.raises(BadInputError, match="more than 1 offers"):
        read(travels=workbook())


def test_a_workbook_beside_its_export_is_not_read_too():
    Path("travels.csv").write_bytes(CLEAN.encode())
    bundle = read(travels=workbook(G3=1))
    assert bundle.tickets.amount.tolist() == [1234.5, 39.9]
    assert "travels.xlsx is not read, as travels.csv is beside it" in bundle.warnings[0]
