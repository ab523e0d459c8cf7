"""A parent and a child on a return ticket, for the tests of what a traveller reads."""

from tests.trips import trip

LISBON = trip(
    {"city": {"one_of": ["Lisbon", "Porto"]}, "nights": 3, "attractions": [{"type": "museum"}]}, children=[7], bags=1
)
OFFERS = {
    "travels": """id,name,type,from,to,begin,end,price,bag_price
out,TP 1,plane,Warsaw,Lisbon,2027-05-10T08:00,2027-05-10T11:00,150,20
noon,TP 3,plane,Warsaw,Lisbon,2027-05-10T12:00,2027-05-10T15:00,170,20
home,TP 2,plane,Lisbon,Warsaw,2027-05-13T07:00,2027-05-13T12:00,150,20
""",
    "fares": "id,legs,price,bag_price\nreturn,out home,250,30\n",
    "stays": "city,name,price_per_night,lat,lon\nLisbon,Casa \u202eAzul,60,38.71,-9.13\nLisbon,Tejo,80,38.70,-9.17\n",
    "attractions": """city,name,type,begin,end,price,lat,lon
Lisbon,Tiles,museum,2027-05-11T10:00,2027-05-11T12:00,10,38.7101,-9.1301
""",
}
_FLIGHT = {"type": "plane", "carrier": "TAP", "number": "1", "operating_carrier": "LOT", "from": "WAW", "to": "LIS"}
TERMS = {
    "parts": [_FLIGHT | {"begin": "2027-05-10T08:00+02:00", "end": "2027-05-10T11:00+01:00"}],
    "refundable": True,
    "refund_terms": "less 50 EUR",
    "expires_at": "2026-01-01T12:00Z",
}
