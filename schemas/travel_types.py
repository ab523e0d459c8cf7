"""The usual types of travel, and what else people call them."""

_OTHER_WORDS = {
    "plane": "planes flight flights fly flying air airplane aeroplane",
    "train": "trains rail railway",
    "bus": "buses busses coach coaches",
    "ship": "ships ferry ferries boat boats sea",
}
USUAL_TYPES = tuple(_OTHER_WORDS)


def standard_type(word: str) -> str:
    """Types are open, so a word that is not known stays as it is."""
    word = word.strip().lower()
    return next((name for name, others in _OTHER_WORDS.items() if word in others.split()), word)
