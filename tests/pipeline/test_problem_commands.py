import json
import subprocess
import sys

import pytest

from tests.problems import EXAMPLE_FILE, example
from tests.trips import ROOT, tripics


def test_solve_counts_and_solves_the_example():
    done = tripics("solve", EXAMPLE_FILE, "--count", "--json")
    answer = json.loads(done.stdout)
    assert [answer[name] for name in ("status", "quality", "solutions", "algorithm")] == ["optimal", -1341, 1408, "smt"]
    assert (done.returncode, answer["choice"][:2], answer["solve_ms"] > 0) == (0, [4, 1], True)
    assert "Quality: -1341" in tripics("solve", EXAMPLE_FILE, "--algorithm", "scgeo+fn", "--param", "tau=2").stdout


def test_what_tbg_prints_is_solved_exactly():
    problem = tripics("tbg", "--cities", 3, "--attractions", 2, "--offers", 50, "--series", 2, "--seed", 1).stdout
    answer = json.loads(tripics("solve", "-", "--json", input=problem).stdout)
    assert (answer["algorithm"], answer["status"], len(answer["choice"])) == ("exact", "optimal", 13)


def test_no_solution_has_status_1():
    done = tripics("solve", "-", "--json", "--count", input=json.dumps(example(constraints=["o1.begin > o5.begin"])))
    assert (done.returncode, json.loads(done.stdout)["status"], json.loads(done.stdout)["solutions"]) == (
        1,
        "infeasible",
        0,
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", EXAMPLE_FILE, "--algorithm", "exact"], "Use --algorithm smt"),
        (["solve", EXAMPLE_FILE, "--algorithm", "scgoe"], 'Did you mean "scgeo"'),
        (
            ["solve", EXAMPLE_FILE, "--algorithm", "ga", "--param", "tau=1"],
            '--param: "tau": There is no such parameter of ga',
        ),
        (["tbg", "--offers", "0"], "--offers: give a number from 1"),
    ],
)
def test_bad_input_has_status_2(arguments, words):
    done = tripics(*arguments)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_plan_takes_an_algorithm():
    flags = ["--from", "Warsaw", "--visit", "Berlin:2", "--depart", "2027-05-10", "--demo", "--json"]
    result = json.loads(tripics("plan", *flags, "--algorithm", "scsa", "--seed", 4, "--param", "K=50").stdout)
    assert (result["algorithm"], result["status"]) == ("scsa", "feasible")


def test_the_papers_benchmark_goes_on_from_where_it_stopped(tmp_path):
    def run(least):
        options = ["--only", "S1-T1-512", "--minutes", "0", "--least", str(least), "--out", tmp_path]
        return subprocess.run(
            [sys.executable, "-m", "benchmarks.paper", *options], cwd=ROOT, capture_output=True, text=True, check=True
        )

    run(1)
    with (tmp_path / "runs.jsonl").open("a") as journal:
        journal.write('{"cut sh')
    done = run(2)
    assert ("Repetition 1" in done.stderr, "Repetition 2" in done.stderr) == (False, True)
    assert "and of those the same | 1, 1 |" in done.stdout
    assert len(list(tmp_path.glob("*.png"))) == 2
