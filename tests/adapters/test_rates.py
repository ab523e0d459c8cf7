from datetime import date

import pytest

from adapters.prices.rates import Rates
from schemas.errors import BadInputError


@pytest.fixture
def ecb_file(tmp_path):
    path = tmp_path / "eurofxref.csv"
    path.write_text("Date,USD,PLN,RUB,\n2027-01-05,1.25,4.0,N/A,\n2022-03-01,1.1,4.8,117.2,\n")
    return path


def test_rates_cross_through_the_euro_and_keep_their_day(ecb_file):
    rate = Rates(ecb_file=ecb_file).between("USD", "PLN")
    assert (rate.value, rate.source, rate.day) == (3.2, "ECB", date(2027, 1, 5))


def test_a_currency_that_is_no_longer_quoted_has_no_rate(ecb_file):
    assert Rates(ecb_file=ecb_file).between("RUB", "EUR") is None


def test_the_settings_override_and_add(ecb_file):
    rates = Rates({"USD": 2, "AED": 4}, ecb_file=ecb_file)
    assert dict(rates.between("USD", "PLN")) == {"value": 2, "source": "settings", "day": None}
    assert rates.between("AED", "EUR").value == 0.25


def test_the_shipped_rates_are_the_default():
    assert 100 < Rates().between("EUR", "JPY").value < 300


def test_a_file_of_something_else_is_refused(ecb_file):
    ecb_file.write_text("hello")
    with pytest.raises(BadInputError, match="rates_file"):
        Rates(ecb_file=ecb_file)
