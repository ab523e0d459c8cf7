"""Annealing in a process of its own, beside the planner. Run as a module, it is that process."""

import json
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from tempfile import TemporaryFile

from planner_worker.deadline import cores
from planner_worker.parameters import Parameters
from planner_worker.route.annealing import Annealing, Tours

Found = Callable[[], list[list[int]]]
"""The tours since it was last asked."""


@contextmanager
def annealing_beside(tours: Tours, seed: int, seconds: float, parameters: Parameters) -> Iterator[Found]:
    """Without a second core, or where no process can be started, it finds nothing."""
    with ExitStack() as stack:
        found: Found = list
        if cores() > 1 and seconds >= parameters.second_core_seconds:
            with suppress(OSError):
                found = _start(stack, (tours, seed, seconds, parameters, os.getpid()))
        yield found


def _start(stack: ExitStack, job: tuple[object, ...]) -> Found:
    # Files, since a pipe would have one side wait for the other.
    given, written = stack.enter_context(TemporaryFile()), stack.enter_context(TemporaryFile())  # noqa: SIM115
    pickle.dump(job, given)
    given.seek(0)
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=given,
        stdout=written,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
    )
    stack.enter_context(process)
    stack.callback(process.kill)
    read = 0

    def found() -> list[list[int]]:
        nonlocal read
        *lines, _ = os.pread(written.fileno(), 1 << 20, read).split(b"\n")
        read += sum(len(line) + 1 for line in lines)
        return [json.loads(line) for line in lines]

    return found


def _anneal(tours: Tours, seed: int, seconds: float, parameters: Parameters, parent: int) -> None:
    annealing, until = Annealing(tours, seed, parameters), time.monotonic() + seconds

    def spent(began: float) -> Iterator[float]:
        while os.getppid() == parent:
            yield (time.monotonic() - began) / (until - began)
        sys.exit()

    for _ in range(parameters.annealing_runs):
        if (began := time.monotonic()) < until:
            for tour in annealing.run(parameters.annealing_steps * len(tours.cost) ** 2, spent(began)):
                print(json.dumps(tour), flush=True)


if __name__ == "__main__":
    _anneal(*pickle.load(sys.stdin.buffer))
