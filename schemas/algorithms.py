"""The planners by name, and the parameters of each."""

from typing import Annotated, Any

from pydantic import Field, ValidationError, model_validator

from schemas.errors import did_you_mean
from schemas.fields import NUMERIC, Number, Strict, wrong
from schemas.text import quoted

Steps = Annotated[int, Field(ge=1, le=100_000_000), NUMERIC]
Chance = Annotated[float, Field(ge=0, le=1), NUMERIC]


class Parameters(Strict):
    pass


class WalkParameters(Parameters):
    iterations: Steps = Field(2000, description="The paper's K. Each tries one change for every offer set.")

    @model_validator(mode="before")
    @classmethod
    def _as_in_the_paper(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "iterations" in given:
            return given
        return {"iterations" if name in ("K", "k") else name: value for name, value in given.items()}


class GeoParameters(WalkParameters):
    tau: Annotated[float, Field(ge=0, le=100), NUMERIC] = 1


class AnnealingParameters(WalkParameters):
    temperature: Number | None = Field(None, description="At the start. By default, the spread of the offers' quality.")
    cooling: Annotated[float, Field(gt=0, le=1), NUMERIC] = 0.997


class GeneticParameters(Parameters):
    population: Annotated[int, Field(ge=2, le=10_000), NUMERIC] = 200
    generations: Steps = 500
    crossover: Chance = 0.9
    mutation: Chance | None = Field(None, description="For each offer set. By default, one in their number.")


class SeededParameters(GeneticParameters):
    seeded: Annotated[int, Field(ge=1, le=10_000), NUMERIC] = 5


ALGORITHMS: dict[str, type[Parameters]] = {
    "exact": Parameters,
    "smt": Parameters,
    "scgeo": GeoParameters,
    "scgeo+n": GeoParameters,
    "scgeo+f": GeoParameters,
    "scgeo+fn": GeoParameters,
    "scsa": AnnealingParameters,
    "ga": GeneticParameters,
    "iph": SeededParameters,
}


def parameters_of(algorithm: str, given: dict[str, Any]) -> Parameters:
    """For a validator to call: its errors point at `algorithm` or into `params`."""
    if algorithm not in ALGORITHMS:
        hint = did_you_mean(algorithm, list(ALGORITHMS))
        raise wrong(f"There is no algorithm {quoted(algorithm)}. {hint}", "algorithm")
    if given and not ALGORITHMS[algorithm].model_fields:
        raise wrong(f"The {algorithm} planner has no parameters. Remove them.", "params")
    try:
        return ALGORITHMS[algorithm].model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        name = str([*first["loc"], *first.get("ctx", {}).get("path", ())][0])
        problem = (
            first["msg"].replace("Input should", "It must").replace("such field", f"such parameter of {algorithm}")
        )
        raise wrong(
            f"{quoted(name)}: {problem.rstrip('.')}{'' if problem.endswith('?') else '.'}",
            "params",
            *[name] * (name in given),
        ) from None
