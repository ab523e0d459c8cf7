"""An amount of money, as a flag gives it."""

from schemas.errors import BadInputError
from schemas.money import decimals
from schemas.numbers import readings, split_money, two_readings
from schemas.text import quoted


def amount(text: str, currency: str, flag: str) -> float:
    number, currencies = split_money(text)
    if not (found := readings(number)):
        raise BadInputError(f"{flag}: {quoted(text)} is not an amount. Write it like 1500.")
    if currencies and currency.upper() not in currencies:
        raise BadInputError(
            f"{flag}: {quoted(text)} is not in the trip's currency, {quoted(currency)}. Add --currency {currencies[0]}."
        )
    # Flags take a decimal point, and few currencies have three decimals, so 1,500 is above a thousand.
    if len(set(found.values())) > 1 and ("," not in number or (decimals(currency.upper()) or 0) > 2):
        raise BadInputError(f"{flag}: {quoted(text)} {two_readings(found.values())}")
    return max(found.values())
