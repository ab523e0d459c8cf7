"""The work of `tripics solve`."""

import json
import signal
import time
from pathlib import Path
from typing import Any

import orjson

from pipeline.cli.query_flags import as_given, read_input
from pipeline.cli.terminal import print_json, say
from planner_worker.deadline import Deadline, OutOfTimeError
from planner_worker.itinerary import rounded_quality
from planner_worker.paper.planners.exact import OtherShapeError
from planner_worker.paper.problem.counting import count_solutions
from planner_worker.paper.problem.loading import load_problem, unused_weights
from planner_worker.paper.problem.model import Problem, Solution
from planner_worker.paper.problem.space import Space
from planner_worker.paper.solving import solve
from schemas import limits
from schemas.errors import BadInputError, InvalidQueryError
from schemas.parsing import validate_planner
from schemas.query import PlannerOptions
from schemas.text import quoted

_VERDICTS = {
    "optimal": "Proved optimal",
    "feasible": "Feasible, but not proved optimal",
    "infeasible": "Proved: no choice satisfies the constraints",
    "timeout": "No solution was found, but one may exist. Raise --timeout, or try another --algorithm",
}


def run(file: Path, planner: dict[str, Any], *, count: bool, as_json: bool) -> int:
    # Python's own handler would wait until Z3 returns.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        options = validate_planner(planner)
    except InvalidQueryError as error:
        raise BadInputError("\n".join(as_given(fault, None, {}) for fault in error.faults)) from None
    problem, warnings = _read(file)
    began = time.perf_counter()
    space = Space(problem)
    algorithm, solution = _solved(space, options)
    answer = _answer(problem, solution) | {
        "algorithm": algorithm,
        "solve_ms": round((time.perf_counter() - began) * 1000, 3),
    }
    answer["smt_ms"] = round(solution.smt_seconds * 1000, 3)
    if count:
        try:
            answer["solutions"] = count_solutions(space, Deadline(options.timeout))
        except (OutOfTimeError, MemoryError):
            answer["solutions"] = None
            warnings.append(
                "The solutions could not be counted in the time and memory allowed. Raise --timeout, "
                "or use fewer offers."
            )
    if as_json:
        # A count can pass the 64 bits that orjson writes.
        print_json(json.dumps(answer | {"warnings": warnings}).encode())
    else:
        _show(answer, warnings)
    return 0 if solution.choice else 1


def _read(file: Path) -> tuple[Problem, list[str]]:
    text = read_input(file, limits.OFFER_FILE_BYTES, "The problem")
    try:
        problem = load_problem(orjson.loads(text.text))
    except orjson.JSONDecodeError as error:
        raise BadInputError(
            f"{file}: line {error.lineno}, column {error.colno} is not valid JSON ({error.msg})."
        ) from None
    except BadInputError as error:
        raise BadInputError(f"{file}: {error}") from None
    unused = [f"No offer has {quoted(name)}, so its weight does nothing." for name in unused_weights(problem)]
    return problem, [*text.warnings, *unused]


def _solved(space: Space, options: PlannerOptions) -> tuple[str, Solution]:
    try:
        return options.algorithm, solve(
            space, options.algorithm, Deadline(options.timeout), options.seed, options.params
        )
    except OtherShapeError:
        if "algorithm" in options.model_fields_set:
            raise
        return "smt", solve(space, "smt", Deadline(options.timeout), options.seed)


def _answer(problem: Problem, solution: Solution) -> dict[str, Any]:
    if not solution.choice:
        return {"status": "infeasible" if solution.proved else "timeout", "quality": None, "choice": None}
    quality = rounded_quality(problem.quality_of(solution.choice))
    return {
        "status": "optimal" if solution.proved else "feasible",
        "quality": quality,
        "choice": [offer + 1 for offer in solution.choice],
        "bound": quality if solution.proved else solution.bound and rounded_quality(solution.bound),
    }


def _show(answer: dict[str, Any], warnings: list[str]) -> None:
    say((_VERDICTS[answer["status"]], "bold"), f" ({answer['algorithm']}, {answer['solve_ms']:,.1f} ms)")
    if answer["choice"]:
        say(f"Quality: {answer['quality']:.12g}")
        say(f"Choice: {', '.join(map(str, answer['choice']))}")
    if answer.get("solutions") is not None:
        say(f"Solutions: {answer['solutions']}")
    for warning in warnings:
        say(("Note: ", "yellow"), warning)
