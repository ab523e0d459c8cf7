"""A worker process: it plans the bundles that its pool writes to it, one at a time."""

import gc
import os
import resource
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from pipeline.planner.frames import frame, read_frame
from planner_worker.deadline import Deadline
from planner_worker.planning import plan_bundle
from schemas.bundle import Bundle
from schemas.errors import BadInputError
from schemas.result import outcome_of


def main(megabytes: int, most_seconds: float) -> None:
    # The pool decides when work ends, so that a signal to the whole process group still drains.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.nice(10)  # On a full machine, replies and heartbeats come before planning.
    gc.freeze()  # The modules stay, so no collection need go through them.
    gc.set_threshold(50_000, 20, 20)
    threading.stack_size(256 * 1024)
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    with suppress(ValueError):  # macOS does not allow it.
        resource.setrlimit(resource.RLIMIT_DATA, (megabytes << 20, megabytes << 20))
    # Frames get a descriptor of their own, so that nothing a library prints can end up among them.
    with suppress(BrokenPipeError), os.fdopen(os.dup(1), "wb") as pool:
        os.dup2(2, 1)

        def send(head: dict[str, Any], body: bytes = b"") -> None:
            pool.write(frame(head, body))
            pool.flush()

        send({"ready": True})
        while job := read_frame(sys.stdin.buffer):
            _plan(job[1], most_seconds, send)


def _plan(raw: bytes, most_seconds: float, send: Callable[..., None]) -> None:
    try:
        bundle = Bundle.decode(raw)
        seconds = min(bundle.trip.query.planner.timeout, most_seconds)
        send({"id": bundle.id, "seconds": seconds, "demo": bundle.demo})
        result, statistics = plan_bundle(bundle, Deadline(seconds))
        send({"outcome": outcome_of(result), "statistics": statistics.model_dump()}, result.encode())
    except BadInputError as error:
        send({"unreadable": str(error)})
    except Exception:
        send({"error": traceback.format_exc(limit=-4).encode(errors="replace").decode()})


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
