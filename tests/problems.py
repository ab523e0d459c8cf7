"""Problems in the paper's form, for tests."""

import json
import re
from fractions import Fraction
from itertools import product

from planner_worker.deadline import Deadline
from planner_worker.paper.problem.loading import load_problem
from planner_worker.paper.problem.space import Space
from planner_worker.paper.solving import solve
from tests.trips import EXAMPLES

EXAMPLE_FILE = EXAMPLES / "problems" / "berlin.json"


def example(**changes):
    """The paper's Example 3.2, in whole hours."""
    return json.loads(EXAMPLE_FILE.read_text()) | changes


def problem_of(*sets, constraints=(), **quality):
    return {"offer_sets": [{"offers": offers} for offers in sets], "constraints": list(constraints), "quality": quality}


def space_of(given):
    return Space(load_problem(given))


def solved(given, algorithm, seed=0, seconds=60, **params):
    """The solution, checked against the constraints' text, and its quality."""
    space = space_of(given)
    solution = solve(space, algorithm, Deadline(seconds), seed, params)
    assert not solution.choice or judge(given)(solution.choice)
    return solution, solution.choice and round(space.problem.quality_of(solution.choice), 6)


def judge(given):
    """Python's own reading of the constraints, in fractions."""
    text = " and ".join(f"({constraint})" for constraint in given["constraints"]) or "True"
    text = re.sub(r"(?<![\w.])\d+(\.\d+)?", r"Fraction('\g<0>')", text)
    code = compile(re.sub(r"o(\d+)\.(\w+)", r"value(\1, '\2')", text), "constraints", "eval")

    def holds(choice):
        def value(number, name):
            found = given["offer_sets"][number - 1]["offers"][choice[number - 1]][name]
            return found if isinstance(found, str) else Fraction(repr(found))

        return eval(code, {"Fraction": Fraction, "value": value})

    return holds


def all_solutions(given):
    """Each solution's quality."""
    sets, holds = [entry["offers"] for entry in given["offer_sets"]], judge(given)
    return {
        choice: round(
            sum(
                weight * offers[at].get(name, 0)
                for offers, at in zip(sets, choice, strict=True)
                for name, weight in given["quality"].items()
            ),
            6,
        )
        for choice in product(*(range(len(offers)) for offers in sets))
        if holds(choice)
    }
