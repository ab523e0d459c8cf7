"""Whether any query is lost while roles are killed, restarted and frozen, topics grow and a broker dies.

python -m benchmarks.ledger
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import heading, row
from tests.ledger import run_ledger

QUERIES = 10_000

if __name__ == "__main__":
    began = time.monotonic()
    with TemporaryDirectory() as folder:
        outcome = run_ledger(Path(folder), queries=QUERIES, seconds=240, fault_seconds=13, visits=1)
    heading()
    row("Queries acknowledged", outcome.acknowledged, "", least=QUERIES)
    row("Lost", len(outcome.lost), "", most=0)
    row("Duplicate results", outcome.duplicates, "")
    row("Queries whose results differ", outcome.disagreeing, "")
    row("Time", time.monotonic() - began, "s")
    row("Assignments of partitions", outcome.rebalances, "")
    for name, count in (outcome.faults + outcome.outcomes).items():
        row(name.capitalize(), count, "")
    raise SystemExit(bool(outcome.lost))
