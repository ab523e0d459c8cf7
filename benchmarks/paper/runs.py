"""Runs the planners on the instances, and keeps each run as it ends."""

import gc
import sys
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import orjson

from benchmarks.paper.cp_sat import solve_with_cp_sat
from planner_worker.deadline import Deadline
from planner_worker.paper.problem.loading import load_problem
from planner_worker.paper.problem.model import Problem, Solution
from planner_worker.paper.problem.space import Space
from planner_worker.paper.problem.tbg import BENCHMARKS, generate
from planner_worker.paper.solving import solve

VARIANTS = ("scgeo", "scgeo+n", "scgeo+f", "scgeo+fn")
HEURISTICS = (*VARIANTS, "scsa", "iph", "ga")
SECONDS = 60
# GA never stops by itself while it has no solution, and at 60 s a run it would leave no time for the others.
GA_SECONDS = 2
_MOST_REPETITIONS = 50
Run = dict[str, Any]


class Instance(NamedTuple):
    series: int
    benchmark: str
    offers: int

    @property
    def name(self) -> str:
        return f"S{self.series}-{self.benchmark}-{self.offers}"

    def file(self) -> bytes:
        return orjson.dumps(
            generate(*BENCHMARKS[self.benchmark], self.offers, self.series, seed=int(self.benchmark[1:]))
        )


INSTANCES = [Instance(*one) for one in product((1, 2), BENCHMARKS, (512, 1024))]


class Journal:
    """One line for each repetition on an instance, so that the planners in it ran side by side."""

    def __init__(self, path: Path) -> None:
        self._path = path
        whole_lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
        path.write_bytes(b"".join(line + b"\n" for line in whole_lines))
        self.lines = [orjson.loads(line) for line in whole_lines]

    def add(self, line: dict[str, Any]) -> None:
        self.lines.append(line)
        with self._path.open("ab") as file:
            file.write(orjson.dumps(line) + b"\n")

    def runs(self, instance: Instance, planner: str) -> list[Run]:
        return [line[planner] for line in self.lines if line["instance"] == instance.name and planner in line]


def run_all(journal: Journal, instances: list[Instance], seconds: float, least: int) -> None:
    for repetition in range(_MOST_REPETITIONS):
        done = {line["instance"] for line in journal.lines if line["repetition"] == repetition}
        spent = sum(line["seconds"] for line in journal.lines)
        last = sum(line["seconds"] for line in journal.lines if line["repetition"] == repetition - 1)
        if repetition >= least and not done and spent + last > seconds:
            return
        for instance in (instance for instance in instances if instance.name not in done):
            began = time.perf_counter()
            runs = dict(_repetition(instance, repetition))
            journal.add(
                {"instance": instance.name, "repetition": repetition, "seconds": time.perf_counter() - began} | runs
            )
            times = ", ".join(f"{planner} {run['seconds']:.3g} s" for planner, run in runs.items())
            print(f"Repetition {repetition + 1}, {instance.name}: {times}", file=sys.stderr, flush=True)


def _repetition(instance: Instance, seed: int) -> Iterator[tuple[str, Run]]:
    raw = instance.file()
    began = _quiet_start()
    given = orjson.loads(raw)
    yield "orjson", {"seconds": time.perf_counter() - began}
    began = time.perf_counter()
    problem = load_problem(given)
    yield "columns", {"seconds": time.perf_counter() - began}
    del given
    for planner in ("exact", *HEURISTICS):
        began = _quiet_start()
        solution = solve(Space(problem), planner, Deadline(GA_SECONDS if planner == "ga" else SECONDS), seed)
        yield planner, _run(problem, solution, time.perf_counter() - began)
    if not seed:
        yield "cp-sat", _better_model(problem)


def _better_model(problem: Problem) -> Run:
    """The table model gets as long as the flow model took. Past that, it cannot be the better one."""
    runs, allowed = [], float(SECONDS)
    for model in ("flow", "table"):
        began = _quiet_start()
        solution = solve_with_cp_sat(Space(problem), model, allowed)
        allowed = min(time.perf_counter() - began, SECONDS) if solution.proved else SECONDS
        runs.append(_run(problem, solution, allowed) | {"model": model})
    return min(
        runs, key=lambda run: (not run["proved"], run["seconds"], run["quality"] is None, -(run["quality"] or 0))
    )


def _quiet_start() -> float:
    gc.collect()
    return time.perf_counter()


def _run(problem: Problem, solution: Solution, seconds: float) -> Run:
    space, choice = Space(problem), solution.choice
    if choice and not all(space.holds(one, choice) for one in problem.constraints):
        raise SystemExit("A planner broke a constraint.")
    return {
        "seconds": seconds,
        "quality": choice and problem.quality_of(choice),
        "proved": solution.proved,
        "smt": solution.smt_seconds,
    }
