"""A command loads only what it uses."""

import subprocess
import sys

import pytest

from tests.trips import EXAMPLES, TRAVELS, write_offers

SLOW_TO_LOAD = {
    "aiohttp",
    "aiokafka",
    "z3",
    "sqlite3",
    "structlog",
    "prometheus_client",
    "pydantic_settings",
    "openpyxl",
}
PLAN = ["plan", "--from", "Warsaw", "--to", "Berlin", "--depart", "2027-05-10"]


@pytest.mark.parametrize(
    ("arguments", "also_unused"),
    [
        (["--help"], {"numpy", "asyncio"}),
        ([*PLAN, "--offers", ".", "--json"], {"rich", "icalendar"}),
        (["plan", EXAMPLES / "spring.json", "--demo"], {"icalendar"}),
    ],
)
def test_no_slow_library_is_loaded_without_need(arguments, also_unused, tmp_path):
    write_offers(tmp_path, travels=TRAVELS + "out,Warsaw,Berlin,2027-05-10T08:00,2027-05-10T14:00,30,train,0")
    program = (
        "import atexit, sys; from pipeline.cli.main import main; "
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    done = subprocess.run([sys.executable, "-c", program, *map(str, arguments)], capture_output=True, text=True)
    loaded = set(done.stderr.splitlines()[-1].split())
    assert (done.returncode, "typer" in loaded) == (0, True), done.stderr
    assert not loaded & (SLOW_TO_LOAD | also_unused)
