"""Picks one meaning for each name of a trip, and says so wherever the traveller might expect another."""

from adapters.places.geonames import cities
from adapters.places.lookup import CLEAR_LEAD, Meaning, exact_label, known_meanings, meaning_as_code
from adapters.places.towns import Town
from schemas.distance import Point
from schemas.text import listed, quoted

_CLEAR_LEAD_ON_THIS_TRIP = 12
_AS_GOOD_AS_THERE_KM, _LONG_HAUL_KM = 100, 6000
_FAR_KM = 2500
_SMALL_TOWN_PEOPLE = 100_000
_MOST_OFFERED = 2
_KINDS = {"island": "an island or a group of islands", "park": "a park"}


def choose(candidates: dict[str, list[Meaning]], own: list[Point]) -> tuple[dict[str, Town], list[str]]:
    """Clear names are settled first. A meaning then counts for less the farther it is from them."""

    def lead(name: str) -> float:
        first, *others = candidates[name]
        return first.weight / others[0].weight if others else float("inf")

    settled = {name: found[0].town for name, found in candidates.items() if lead(name) > CLEAR_LEAD}
    warnings = {}
    for name in sorted(candidates, key=lambda name: (-lead(name), name)):
        rest = own + [town.point for other, town in settled.items() if other != name]
        taken, rivals = _likely(candidates[name], rest)
        settled[name] = taken.town
        far = min(map(taken.town.km_from, rest), default=0) > _FAR_KM
        warnings[name] = _warning(name, taken, rivals, far=far)
    return settled, [warning for name in candidates if (warning := warnings[name])]


def _likely(found: list[Meaning], rest: list[Point]) -> tuple[Meaning, list[Meaning]]:
    def score(meaning: Meaning) -> float:
        km = min(map(meaning.town.km_from, rest), default=0)
        return meaning.weight / (min(km, _LONG_HAUL_KM) + _AS_GOOD_AS_THERE_KM)

    if len(found) == 1:
        return found[0], []
    taken, *others = sorted(found, key=score, reverse=True)
    least = score(taken) / _CLEAR_LEAD_ON_THIS_TRIP
    return taken, [other for other in others if other.weight > taken.weight / CLEAR_LEAD or score(other) > least]


def _warning(name: str, taken: Meaning, rivals: list[Meaning], *, far: bool) -> str | None:
    town, text = taken.town, quoted(name)
    if rivals:
        labels = dict.fromkeys(f'"{exact_label(rival)}"' for rival in rivals[:_MOST_OFFERED])
        which = (
            f"{taken.label} was taken, with {town.name} as the town to stay in."
            if taken.area
            else f"{exact_label(taken)} was taken."
        )
        return f"Several places are called {text}. {which} For another, write it like {listed(list(labels), 'or')}."
    if taken.area:
        kind = _KINDS.get(taken.area.kind, f"a {taken.area.kind}")
        taken_for_it = f"{text} is {kind}. {town.label} was taken as the town to stay in."
        choice = ', or give several in "one_of" for the planner to pick' * (taken.area.kind in ("country", "region"))
        return f"{taken_for_it} For another, write that town's name{choice}."
    if taken.doubtful or (taken.minor and far):
        people = f", which has {town.population:,} people" if 0 < town.population < _SMALL_TOWN_PEOPLE else ""
        return f"{text} was taken to mean {town.label}{people}. For another place, write the name of a town there."
    if name.isupper() and meaning_as_code(name, []):
        for word in known_meanings(name, [])[:1]:
            if word.town != town and any(area.listed for area in cities().areas.named(name)):
                return f'{text} was taken as the airport code of {town.label}. For the place, write "{word.label}".'
    return None
