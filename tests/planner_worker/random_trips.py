"""Small random trips that use every field of the query."""

from datetime import datetime, timedelta
from itertools import permutations
from zoneinfo import ZoneInfo

ZONES = ("UTC", "Europe/Warsaw", "Europe/London", "Asia/Kolkata", "Pacific/Auckland", "Pacific/Honolulu")
# Europe's clocks go forward on the third of these days.
FIRST = datetime(2027, 3, 26)
DAYS = 7


def day(offset):
    return f"{FIRST + timedelta(days=offset):%Y-%m-%d}"


def random_trip(roll):
    """A query, and the rows of its three files."""
    names = ["H", *"ABC"[: roll.choice((0, 1, 2, 2, 2, 3, 3))], "Z"]
    zones = {name: roll.choice(ZONES[: roll.choice((3, 3, 6))]) for name in names}
    # Each is 33 km from the one before, so the first and the third are no neighbours.
    points = {name: {"lat": 0.3 * at, "lon": 0} for at, name in enumerate(names)} if roll.random() < 0.4 else {}
    query = _query(roll, names[1:-1], lambda name: {"name": name, "timezone": zones[name], **points.get(name, {})})
    cities = names if query.get("end") else names[:-1]

    def times(here, there, hours, first_hour=0):
        wall = FIRST + timedelta(days=roll.randrange(DAYS), minutes=30 * roll.randrange(2 * first_hour, 48))
        begin = wall.replace(tzinfo=ZoneInfo(zones[here])).timestamp()
        moments = {"begin": (begin, here), "end": (begin + 3600 * hours, there)}
        return {
            key: datetime.fromtimestamp(at, ZoneInfo(zones[city])).isoformat() for key, (at, city) in moments.items()
        }

    travels = [
        {"from": here, "to": there, **times(here, there, roll.choice((1, 2, 3.5, 9))), "price": roll.randrange(10, 90)}
        | {"type": roll.choice(("train", "train", "plane")), "breaks": roll.choice((0, 0, 1, 2))}
        for here, there in permutations(cities, 2)
        for _ in range(roll.randrange(7, 14))
    ]
    stays = [_stay(roll, city, zones[city]) for city in names[1:-1] for _ in range(roll.randrange(2, 9))]
    attractions = [
        {
            "city": city,
            "name": roll.choice(("Art", "Map", "Toy", "árt.", "Zoo")),
            "type": roll.choice(("museum", "show")),
        }
        | {"price": roll.randrange(30), "score": roll.randrange(11)}
        | (
            times(city, city, roll.choice((1, 2, 4)), first_hour=8)
            if roll.random() < 0.7
            else {
                "opening_hours": f"{roll.randrange(8, 14):02}:00-{roll.randrange(15, 20)}:00",
                "hours": roll.choice((1, 3)),
            }
        )
        for city in names[1:-1]
        for _ in range(roll.randrange(5, 11))
    ]
    files = {"travels": travels, "stays": stays, "attractions": attractions}
    if roll.random() < 0.3:
        query["currency"] = roll.choice(("EUR", "USD"))
        for row in (row for rows in files.values() for row in rows):
            _in_another_currency(roll, row)
    if query["visits"] and roll.random() < 0.25:
        for visit in roll.sample(query["visits"], roll.randint(1, len(query["visits"]))):
            visit["optional"] = True
        fewest = max(1, sum("optional" not in visit for visit in query["visits"]))
        query["visit_count"] = roll.choice(
            (roll.randint(fewest, len(query["visits"])), {"min": fewest}, {"max": fewest}, {"max": 3})
        )
    files = {stem: [row | {"id": f"{stem[0]}{n}"} for n, row in enumerate(rows)] for stem, rows in files.items()}
    for chance, extend in ((0.3, _with_clocks), (0.25, _with_choices), (0.3, _with_fares), (0.2, _with_party)):
        if roll.random() < chance:
            extend(roll, query, files)
    if roll.random() < 0.35:
        _with_changes(roll, query, files)
    return query, files


def _with_clocks(roll, query, files):
    clocks = [{"min": "06:00", "max": "22:00"}, {"min": "20:00", "max": "11:30"}, {"min": "08:00"}, {"max": "18:00"}]
    weekdays = [["fri", "sat", "sun", "mon"], ["sat", "mon", "tue", "wed", "thu"]]
    query["optimize"] |= _some(
        roll, 0.6, day_hours=[1, 4], night_moves=[10, 60], short_visits=[3, 20], basic_nights=[15]
    )
    for holder, part in [(query, "first_travel"), (query, "travel"), *((one, "travel") for one in query["visits"])]:
        holder[part] = holder.get(part, {}) | _some(roll, 0.15, leave=clocks, arrive=clocks, weekdays=weekdays)
    for wish in (wish for visit in query["visits"] for wish in visit["attractions"]):
        wish |= _some(roll, 0.3, date=[{"min": day(2)}, {"max": day(3)}, day(2)], begin=clocks)


def _with_choices(roll, query, files):
    """Among the trip's own places, which have offers."""
    places = [visit["city"] for visit in query["visits"]]
    for visit in query["visits"]:
        others = [place for place in places if place != visit["city"]]
        if others and roll.random() < 0.6:
            visit["city"] = {"one_of": [visit["city"], roll.choice(others)]}
    if len(query["visits"]) > 1 and "visit_count" not in query and roll.random() < 0.5:
        query["visits"].pop()
    if places and query["start"] and query.get("end"):
        both = {"one_of": [query["start"], query["end"]]}
        query |= roll.choice(({"start": both}, {"end": both}, {"start": both, "end": both}))
        if query["start"] == both and roll.random() < 0.5:
            del query["end"]


def _with_fares(roll, query, files):
    legs, files["fares"] = files["travels"], []
    for number in range(roll.randrange(10, 60)):
        chosen = [roll.choice(legs)]
        for _ in range(roll.choice((1, 1, 1, 2))):
            ended = datetime.fromisoformat(chosen[-1]["end"])
            later = [leg for leg in legs if datetime.fromisoformat(leg["begin"]) >= ended]
            chosen += roll.sample([leg for leg in later if leg["from"] != chosen[0]["from"]] or later, bool(later))
        if len(chosen) > 1:
            ids = " ".join(roll.sample([leg["id"] for leg in chosen], len(chosen)))
            files["fares"].append({"id": f"f{number}", "legs": ids, "price": roll.randrange(1500, 9000) / 100})
    for leg in legs:
        if roll.random() < 0.1 and any(leg["id"] in fare["legs"].split() for fare in files["fares"]):
            del leg["price"]


def _with_party(roll, query, files):
    query |= _some(roll, 0.7, children=[[1], [5, 16]], bags=[1, 3])
    for stem in files.keys() - {"stays"}:
        for row in (row for row in files[stem] if "price" in row):
            row |= _some(roll, 0.4, child_price=[0, 7.5], **{"bag_price": [4, 25]} if stem != "attractions" else {})


def _with_changes(roll, query, files):
    """`keep`, `avoid` and `booked`, made from the offers."""
    given = [query["start"], query.get("end"), *(visit["city"] for visit in query["visits"])]
    names = {place["name"] for one in given if one for place in one.get("one_of", [one])}

    def some_offer():
        kind = roll.choice(("travel", "stay", "attraction") if query["visits"] else ("travel",))
        places = ("from", "to") if kind == "travel" else ("city",)
        row = roll.choice([row for row in files[f"{kind}s"] if all(row[key] in names for key in places)] or [None])
        return row and (row, {"kind": kind, **{key: row[key] for key in places}})

    def fields_of(row):
        begin = row.get("begin", day(roll.randrange(4)))
        own = {"name": [row["name"][:2]]} if "name" in row else {}
        return _some(roll, 0.35, type=[row["type"]], offer_id=[row["id"]], begin=[begin[:10], begin[:16]], **own)

    for part, counts in (("keep", (0, 1, 1, 2)), ("avoid", (0, 1, 4)), ("booked", (0, 0, 1, 1, 2))):
        for row, entry in filter(None, (some_offer() for _ in range(roll.choice(counts)))):
            if part != "booked":
                query.setdefault(part, []).append(entry | (fields_of(row) or {"type": row["type"]}))
            elif "begin" in row:
                columns = row.keys() & {"name", "type", "begin", "end", "breaks", "stars", "score"}
                query.setdefault(part, []).append(entry | {key: row[key] for key in columns} | {"price": 33.3})


def _in_another_currency(roll, row):
    """With odd cents, so that many conversions end in a tie."""
    row["currency"], per_euro = roll.choice((("EUR", 1), ("USD", 1.25), ("PLN", 4), ("JPY", 160)))
    for column in row.keys() & {"price", "price_per_night"}:
        row[column] = round(row[column] * per_euro + roll.random() * 4, 0 if per_euro == 160 else 2)


def _stay(roll, city, zone):
    stay = {
        "city": city,
        "stars": roll.randrange(6),
        "score": roll.randrange(11),
        "type": roll.choice(("hotel", "hostel")),
    }
    if roll.random() < 0.4:
        return stay | {"price_per_night": roll.randrange(500, 6000) / 100}
    first = roll.randrange(-1, DAYS - 1)
    begin, end = day(first), day(first + roll.choice((1, 1, 2)))
    if roll.random() < 0.5:
        begin, end = f"{begin}T{roll.randrange(8, 20):02}:00", f"{end}T{roll.randrange(8, 20):02}:00"
    return stay | {"begin": begin, "end": end, "price": roll.randrange(5, 70)}


def _some(roll, chance, **fields):
    return {name: roll.choice(values) for name, values in fields.items() if roll.random() < chance}


def _travel_filter(roll):
    return _some(
        roll,
        0.2,
        types=[["train"], ["train", "plane"]],
        hours=[{"max": 4}, {"min": 2}],
        price=[{"max": 120}, {"min": 20}],
        breaks=[0, {"max": 1}, {"min": 1}],
        depart=[{"min": f"{day(0)}T10:30"}, {"max": day(4)}],
    )


def _stay_filter(roll):
    return _some(roll, 0.2, types=[["hotel"]], stars=[{"min": 2}], score=[{"min": 3}], price=[{"max": 80}])


def _visit(roll, city):
    wish = {"type": ["museum", "museum", "show"], "name": ["A"], "hours": [{"max": 3}], "score": [{"min": 3}]}
    wishes = [_some(roll, 0.25, **wish, price=[{"max": 40}]) for _ in range(roll.choice((0, 0, 1, 2, 3)))]
    fewest, present = roll.choice((0, 0, 1, 1, 2)), roll.randrange(1, 4)
    visit = {"city": city, "nights": {"min": fewest, "max": fewest + roll.choice((0, 1, 2, 2))}, "attractions": wishes}
    return (
        visit
        | _some(roll, 0.2, travel=[_travel_filter(roll)], stay=[False, _stay_filter(roll)])
        | _some(roll, 0.1, present=[day(present), {"min": day(present), "max": day(present + 1)}])
    )


def _query(roll, cities, place):
    cities = cities[:2] + cities[:1] if len(cities) == 3 and roll.random() < 0.15 else cities
    weights = ("score", "stars", "nights", "attraction_hours", "travel_hours", "breaks")
    query = {
        "start": place("H") if not cities or roll.random() < 0.8 else None,
        "depart": {"min": day(0), "max": day(roll.randrange(4))},
        "visits": [_visit(roll, place(city)) for city in cities],
        "optimize": {"price": roll.choice((0, 1, 1, 1, 0.3))}
        | _some(roll, 0.5, **dict.fromkeys(weights, (0.7, 5, 20))),
        "gaps": _some(roll, 0.3, travel=[0, 240], plane=[0, 300], attraction=[0, 200], day_starts=["00:00", "13:00"])
        | _some(roll, 0.2, hotel_wait=[120, 400]),
    }
    query |= _some(roll, 0.3, end=[place("Z"), None]) if cities else {"end": place("Z")}
    query |= _some(roll, 0.25, order=["fixed"], prefer_direct=[False], adults=[2, 3], return_by=[day(4), day(5)])
    query |= _some(roll, 0.35, days=[4, 5, {"min": 5}, {"max": 4}])
    return query | _some(
        roll, 0.25, travel=[_travel_filter(roll)], last_travel=[_travel_filter(roll)], stay=[False, _stay_filter(roll)]
    )
