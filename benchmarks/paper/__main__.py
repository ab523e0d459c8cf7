"""Reruns the paper's Tables 2 and 3: python -m benchmarks.paper"""

import argparse
import sys
from pathlib import Path

from benchmarks.measuring import ROOT
from benchmarks.paper.charts import draw_charts
from benchmarks.paper.report import report
from benchmarks.paper.runs import INSTANCES, Journal, run_all

parser = argparse.ArgumentParser(description="Stop it at any time. It goes on from where it was.")
parser.add_argument("--out", type=Path, default=Path("benchmark-results"), help="for the runs, tables and charts")
parser.add_argument("--minutes", type=float, default=60, help="repeat while this much time lasts, over all starts")
parser.add_argument("--least", type=int, default=3, help="repetitions to make however long they take")
parser.add_argument("--only", default="", help="instances whose names contain this, such as T1-512")
parser.add_argument("--paper", type=Path, default=ROOT.parent / "shared" / "paper-results.csv", help="its means")
arguments = parser.parse_args()

if not (instances := [instance for instance in INSTANCES if arguments.only in instance.name]):
    parser.error(f"no instance has that in its name. They are named like {INSTANCES[0].name}.")
arguments.out.mkdir(parents=True, exist_ok=True)
journal = Journal(arguments.out / "runs.jsonl")
try:
    run_all(journal, instances, arguments.minutes * 60, arguments.least)
except KeyboardInterrupt:
    sys.exit("Stopped. Run the same command to go on.")
text = report(journal, instances, arguments.paper)
(arguments.out / "results.md").write_text(text)
draw_charts(journal, instances, arguments.out)
print(text)
