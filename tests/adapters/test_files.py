"""Files as people save them give the same offers as clean ones, or a message that says where the fault is."""

import csv
import io

import pytest

from adapters.providers.files.provider import FilesProvider
from schemas import limits
from schemas.errors import BadInputError
from tests.trips import SIGHTS, TRAVELS, bundle_of, collect, ids, plan, trip, write_offers

QUERY = trip({"city": "Plzeň", "nights": 2, "stay": False}, start="Łódź", depart="2027-05-20")
CLEAN = """id,name,from,to,begin,end,price
t1,Śnieżka,Łódź,Plzeň,2027-05-20T08:00,2027-05-20T17:05,1234.5
t2,Vltava,Plzeň,Łódź,2027-05-22T09:00,2027-05-22T18:00,39.9
"""
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1250"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234,5", "1.234,50"),
    "thousands spaces": SEMICOLONS.replace("1234,5", "1\xa0234,5"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.50"'),
    "currency signs": CLEAN.replace("1234.5", "€1234.5").replace("39.9", "39.9 EUR"),
    "headers": CLEAN.replace("id,name,from,to,begin,end,price", " ID,Name , FROM,To,Begin,End,Price "),
    "title": "Fares, May 2027\n\n" + CLEAN,
    "separator line": "sep=;\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\nt2", "\n\n,,,,,,\n  \nt2") + ",,,\n",
    "extra and empty columns": CLEAN.replace("price\n", "price,note,\n")
    .replace(".5\n", ".5,x,\n")
    .replace(".9\n", ".9,,\n"),
    "dotted dates": CLEAN.replace("2027-05-20T", "20.05.2027 ").replace("2027-05-22T", "22.5.2027 "),
    "day first": CLEAN.replace("2027-05-20T", "20/05/2027 "),
    "month first": CLEAN.replace("2027-05-20T17:05", "5/20/2027 5:05 PM"),
    "month names": CLEAN.replace("2027-05-20T", "20 May 2027 ").replace("2027-05-22T", "22-May-2027 "),
    "offsets": CLEAN.replace("T08:00", "T06:00:00.000Z").replace("T09:00", "T10:00+03:00"),
    "other names of the cities": CLEAN.replace("Łódź", "LCJ").replace("Plzeň", "pilsen"),
    "day numbers": CLEAN.replace("2027-05-20T17:05", "46527.7118").replace("2027-05-22T09:00", "46529.375"),
    "day numbers with commas": SEMICOLONS.replace("2027-05-20T08:00", "46527,33333"),
    "sum": CLEAN + "Total,,,,,,1274.4\n",
    "short sum": CLEAN + "TOTAL:,1274.4",
    "several sums": CLEAN.replace("\nt2", "\n,Subtotal,,,,,1234.5\nt2")
    + ",,,,,Grand total (2),€1274.40\nAverage,,,,,,637.2",
    "sum without a label": SEMICOLONS + ";;;;;;1.274,40\n",
    "sum with another label": CLEAN + "Alles zusammen,,,,,,1274.4\n",
    "sum in JSON": [*csv.DictReader(io.StringIO(CLEAN)), {"id": "Total", "price": 1274.4, "to": None}],
    "NaN in JSON": [row | {"breaks": float("nan")} for row in csv.DictReader(io.StringIO(CLEAN))],
    "repeated header": CLEAN.replace("\nt2", "\n" + CLEAN.split("\n")[0] + "\nt2"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "no values": CLEAN.replace("price\n", "price,breaks,currency,url,type\n")
    .replace(".5\n", ".5,n/a,-,NULL,?\n")
    .replace(".9\n", ".9,—,#N/A,none,N.A.\n"),
    "JSON": list(csv.DictReader(io.StringIO(CLEAN))),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_the_result_is_that_of_the_clean_file(saved):
    result = plan(QUERY, travels=saved)
    assert (str(result.plans[0].price), result.plans[0].items[0].name) == ("1274.40", "Śnieżka")
    assert result == plan(QUERY, travels=CLEAN)


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "Bibliothèque"), ("cp1252", "Niño Café"), ("cp1252", "Schöne Straße"), ("cp1250", "Muzeum Śląskie"),
        ("cp1250", "Muzeum čaje"), ("cp1251", "Красная стрела"), ("cp1253", "Μουσείο"), ("cp1254", "Doğu Ekspresi"),
        ("gbk", "杭州西湖酒店"), ("cp932", "のぞみ"), ("cp949", "무궁화호"),
    ],
)  # fmt: skip
def test_a_code_page_that_no_city_settles_is_named_in_a_warning(page, name):
    text = CLEAN.replace("Łódź", "Lodz").replace("Plzeň", "Plzen").replace("Śnieżka", name)
    bundle = bundle_of(QUERY, travels=text.encode(page))
    assert bundle.tickets.name.at(0) == name
    assert "is not UTF-8, and was read as" in bundle.warnings[0]


def test_other_cells_settle_an_ambiguous_one():
    text = (
        SEMICOLONS.replace("1234,5", "1.234")
        .replace("2027-05-20T08", "06/05/2027 08")
        .replace("2027-05-22T", "22/05/2027 ")
    )
    tickets = bundle_of(QUERY, travels=text).tickets
    assert (tickets.amount[0], (tickets.end[0] - tickets.begin[0]) // 86400) == (1234, 14)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            CLEAN.replace("2027-05-22T09", "03/04/2027 09"),
            'line 3, column "begin": "03/04/2027 09:00" could be 3 April or 4 March',
        ),
        (
            SEMICOLONS.replace("1234,5", "1.234").replace("39,9", "39"),
            'line 2, column "price": "1.234" could be 1.234 or 1234',
        ),
        (CLEAN.replace("39.9", ""), 'line 3, column "price": the cell is empty'),
        (CLEAN.replace("39.9", "NaN"), 'line 3, column "price": "NaN" is not a number'),
        (CLEAN.replace("39.9", "-5"), 'line 3, column "price": "-5" is negative'),
        (CLEAN.replace("39.9", "1e99"), 'line 3, column "price": "1e99" is too large'),
        (CLEAN.replace("39.9", "$39"), 'line 3, column "currency": the sign'),
        (
            CLEAN.replace("price", "price,note").replace(".5", ".5,").replace("39.9", "39,9,"),
            "line 3, column 9: the row has more",
        ),
        (CLEAN.replace("price", "price,currency").replace(".5", ".5,PLN")[:-3], "line 3, column 8: .* seems cut off"),
        (
            CLEAN.replace("price", "price,money").replace(".5", ".5,PLN").replace(".9", ".9,"),
            "column 8: this holds currencies",
        ),
        (CLEAN.replace("39.9", "39,9"), "line 3, column 8: the row has more cells"),
        ("Title\n\n" + CLEAN.replace("05-22T09", "02-30T09"), 'line 5, column "begin": .* is not in the calendar'),
        (CLEAN.replace("T09:00", ""), 'line 3, column "begin": add the time of day'),
        (CLEAN.replace("T09:00", "T25:00"), 'line 3, column "begin": .* no such time'),
        (CLEAN.replace("2027-05-22T09:00", "46529"), 'line 3, column "begin": add the time of day'),
        (CLEAN.replace("2027-05-22T09:00", "12345.5"), "is not in the years"),
        (CLEAN.replace("2027-05-22T09:00", "5/22/27 9:00"), "four-digit year"),
        (CLEAN.replace("2027-05-22T09:00", "22.05.2027 9h00"), "a time that cannot be read"),
        (CLEAN.replace("39.9", "n/a"), 'line 3, column "price": "n/a" is not a number'),
        (CLEAN + ",,,,,,77\n", 'line 4, column "from": the cell is empty'),
        (CLEAN + "t3,Total,Plzeň,,,,1274.4\n", 'line 4, column "to": the cell is empty'),
        (CLEAN.replace("T18:00", "T08:00"), 'line 3, column "end": .* is before the begin'),
        (
            CLEAN.replace("05-22T18:00", "10-31T02:30"),
            r"occurs twice in Łódź.* 2027-10-31T02:30\+02:00 or 2027-10-31T02:30\+01:00",
        ),
        (CLEAN.replace("2027-05-22T18:00", "2028-03-26T02:30"), "does not occur in Łódź"),
        (CLEAN.replace("Śnieżka", '"Śnieżka'), "line 2: the row cannot be read"),
        (CLEAN.replace("price", "prise"), 'line 1: there is no column "price".*If "prise"'),
        (CLEAN.replace("price", "price,curency"), 'there is no column "currency"'),
        (CLEAN.replace("name", "Price"), 'column 7: "price" is there twice'),
        (CLEAN.encode().replace(b"Vltava", b"Vlt\xe1va"), "line 3, column 7: this character"),
        (CLEAN.split("\n", 1)[1], "no header"),
        (b"PK\x03\x04", "workbook"),
        ("", "is empty"),
        ([SAVED["JSON"][0], SAVED["JSON"][1] | {"price": None}], 'line 11, column "price": the cell is empty'),
        ([SAVED["JSON"][0] | {"price": [5]}], 'line 2, column "price": offer 1 needs text or a number'),
    ],
    ids=lambda value: value[-40:] if isinstance(value, str) else "",
)
def test_a_fault_is_refused_with_its_place(text, words):
    with pytest.raises(BadInputError, match=words) as refusal:
        bundle_of(QUERY, travels=text)
    assert "travels." in str(refusal.value)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"stays": "city,price\nPlzeň,50"}, "use the column price_per_night"),
        ({"stays": "city,begin,end\nPlzeň,2027-05-20,2027-05-22"}, 'column "price": the cell is empty'),
        ({"stays": "city,price_per_night\nPlzeň,n/a"}, 'column "price_per_night": .* no value'),
        ({"stays": "city,name,price_per_night\nPlzeň,A,5\nPlzeň,B,5\n,Total Inn,10"}, 'column "city"'),
        ({"attractions": SIGHTS + "a,Plzeň,Art,museum,whenever,2,5,9"}, "OpenStreetMap"),
        ({"attractions": SIGHTS + "a,Plzeň,Art,museum,24/7,,5,9"}, 'column "hours"'),
        ({"attractions": "city,name,price\nPlzeň,Art,5"}, "say when"),
    ],
)
def test_stays_and_attractions_must_say_when(tmp_path, files, words):
    with pytest.raises(BadInputError, match=words):
        FilesProvider(write_offers(tmp_path, **files)).prepare()


def test_a_nightly_price_with_dates_holds_for_any_nights_between_them():
    stays = "id,city,begin,end,Price per night\nmay,Plzeň,2027-05-01 00:00,2027-05-31 00:00,40\njune,Plzeň,2027-05-21,2027-06-30,1\n"
    result = plan(QUERY | {"visits": [{"city": "Plzeň", "nights": 2}]}, travels=CLEAN, stays=stays)
    assert (ids(result), str(result.plans[0].items[1].price)) == ("t1 may t2", "80.00")


def test_a_whole_day_number_is_midnight_among_times_and_a_date_among_dates():
    stays = "city,name,score,begin,end,price\nPlzeň,Nan,not rated,46527,46529,40\nPlzeň,Total,8,46527,46529,40\nSum,,908,,,80"
    travels = CLEAN.replace("2027-05-22T09:00", "46529.375").replace("2027-05-22T18:00", "46530")
    bundle = bundle_of(QUERY | {"visits": [{"city": "Plzeň", "nights": 2}]}, travels=travels, stays=stays)
    hotels = bundle.accommodations
    assert (hotels.name.values, hotels.score.tolist()) == (["Nan", "Total"], [0, 8])
    assert (hotels.end[0] - hotels.begin[0], bundle.tickets.end[1] - bundle.tickets.begin[1]) == (44 * 3600, 15 * 3600)


def test_a_last_offer_stays_even_if_its_price_is_the_sum_of_the_others():
    travels = "from,to,begin,end,price\n" + "".join(f"MAD,BCN,46517.375,46517.5,{price}\n" for price in (20, 30, 50))
    assert bundle_of(trip(start="Madrid", end="Barcelona"), travels=travels).tickets.amount.tolist() == [20, 30, 50]


def test_a_type_is_read_in_any_case_and_width():
    text = CLEAN.replace("name", "type").replace("Śnieżka", "Plane.").replace("Vltava", "ｐｌａｎｅ")
    assert bundle_of(QUERY, travels=text).tickets.type.values == ["plane"]


def test_what_may_be_a_slip_gets_a_warning(tmp_path):
    text = (
        CLEAN.replace("price", "price,url")
        + "t3,,Plzenn,Łódź,2027-05-22T09:00,2027-05-22T18:00,1,javascript:alert(1)\n"
    )
    warnings = " ".join(collect(QUERY, FilesProvider(write_offers(tmp_path, travels=text, stay=""))).warnings)
    assert 'line 4, column "from": "Plzenn" is no place of this trip' in warnings
    assert "only http and https links" in warnings
    assert "save it as stays.csv" in warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("39.9", "1.200"), 'line 3, column "price": the point in "1.200" was read as a decimal point'),
        (CLEAN.replace("price", "price,changes"), 'has no column "breaks". If "changes"'),
        (CLEAN.replace("t2,Vltava,Plzeň", "t2,Vltava,Pilsen hl.n."), "Is it Pilsen?"),
        (CLEAN.replace("-05-", "-04-"), "has offers for Łódź only on other dates: 2027-04-20."),
        (CLEAN.replace("2027-05-20T17:05", "46527.71"), "too few decimals"),
        (CLEAN.replace("name", "type").replace("Vltava", "Flight"), 'only the type "plane"'),
    ],
    ids=["point", "column", "station", "dates", "day number", "flight"],
)
def test_a_doubtful_reading_is_pointed_out(text, words):
    assert words in " ".join(bundle_of(QUERY, travels=text).warnings)


def test_another_citys_main_name_does_not_match():
    travels = TRAVELS + "".join(
        f"{to},London,{to},2027-05-10T10:00,2027-05-10T18:00,1,plane,0\n" for to in ("Philadelphia", "amm")
    )
    bundle = bundle_of(trip(start="London", end="Amman"), travels=travels)
    assert (bundle.tickets.id.values, "Is it Amman?" in bundle.warnings[0]) == (["amm"], True)


def test_opening_hours_reach_a_city_that_takes_a_week_to_get_to():
    visit = {"city": "New York", "nights": 2, "present": "2027-05-18", "stay": False, "attractions": [{}]}
    files = {
        "travels": TRAVELS + "ship,Southampton,NYC,2027-05-10T17:00,2027-05-17T07:00,1,ship,0",
        "attractions": SIGHTS + "art,NYC,Art,museum,24/7,2,5,9",
    }
    assert ids(plan(trip(visit, start="Southampton", end=None), **files)) == "ship art"


def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "OFFERS", 1)
    with pytest.raises(BadInputError, match="more than 1 offers"):
        bundle_of(QUERY, travels=CLEAN)
    with (tmp_path / "travels.csv").open("wb") as file:
        file.truncate(limits.OFFER_FILE_BYTES + 1)
    with pytest.raises(BadInputError, match="larger than the limit"):
        FilesProvider(tmp_path).prepare()


def test_a_changed_file_is_read_again(tmp_path):
    provider = FilesProvider(write_offers(tmp_path, travels=CLEAN))
    assert collect(QUERY, provider).tickets.amount[1] == 39.9
    write_offers(tmp_path, travels=CLEAN.replace("39.9", "5"))
    assert collect(QUERY, provider).tickets.amount[1] == 5


@pytest.mark.parametrize(
    ("odd_line", "offers"),
    [
        ("", 9000),
        ("Subtotal,,,,,,12", 9000),
        (CLEAN.splitlines()[0], 9000),
        (",,,,,,", 9000),
        ('x,"Two\nlines",Łódź,Plzeň,2027-05-20T08:00,2027-05-20T17:05,1', 9001),
    ],
)
@pytest.mark.parametrize("at", [4095, 6000])
def test_a_large_file_is_read_alike_whatever_stands_in_its_middle(odd_line, offers, at):
    header, row, _ = CLEAN.splitlines()
    lines = [row.replace("t1", f"t{number}") for number in range(9000)]
    tickets = bundle_of(QUERY, travels="\n".join([header, *lines[:at], odd_line, *lines[at:]])).tickets
    assert (len(tickets), tickets.id.at(offers - 1)) == (offers, "t8999")


@pytest.mark.parametrize("time", ["2027-02-30T08:00", "2027-05-20T25:00", "2027-05-20T08:61", "1900-05-20T08:00"])
def test_a_large_file_names_the_line_of_a_time_that_only_looks_sound(time, tmp_path):
    header, row, _ = CLEAN.splitlines()
    write_offers(tmp_path, travels="\n".join([header, *[row] * 5000, row.replace("2027-05-20T08:00", time), row]))
    with pytest.raises(BadInputError, match='line 5002, column "begin"'):
        FilesProvider(tmp_path).prepare()
