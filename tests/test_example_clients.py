"""The clients in examples/ are built as docs/clients.md says, and run against the real roles."""

import asyncio
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from pipeline.bus.choice import bus_of
from pipeline.bus.interface import Topic
from pipeline.settings.loading import load_settings
from tests.conftest import require
from tests.pipeline.inside import agent_on, collecting, planning
from tests.pipeline.waiting import messages, stored
from tests.processes import environment
from tests.trips import EXAMPLES, ROOT, trip

# Each line of these is a mistake that the generated types must refuse, or a use that they must allow.
TYPE_CHECKS = """
import type { Schemas } from "./tripics.js";
const least: Schemas["query"] = { start: null, depart: "2027-05-10", visits: [{ city: "Rome", nights: 2 }] };
// @ts-expect-error
const openEnded: Schemas["query"] = { ...least, depart: { min: "2027-05-10" } };
// @ts-expect-error
const misspelt: Schemas["query"] = { ...least, optimize: "cheap" };
// @ts-expect-error
const unnarrowed = (result: Schemas["result"]) => result.plans;
// @ts-expect-error
const legsHaveNoCity = (item: Schemas["Item"]) => item.kind === "travel" && item.city;
const neverNull = (item: Schemas["Item"]): string | undefined => item.url;
const again = (plan: Schemas["Plan"]): Schemas["query"] => ({ ...least, refresh: plan });
const paths = (suggestion: Schemas["Suggestion"]): string[] => suggestion.patch.map((step) => step.path);
// @ts-expect-error
const mayBeLeftOut = (problem: Schemas["problem"]) => problem.errors.length;
"""


def copied(example):
    built = shutil.ignore_patterns("target", "node_modules", "dist", "api.d.ts")
    return shutil.copytree(EXAMPLES / example, Path("examples", example), ignore=built)


async def run(*command, status=0, **options):
    done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


async def test_the_booking_system_in_java(on_kafka):
    require(shutil.which("javac"), "a JDK, to build the example in Java")
    folder = copied("java")
    quick = "-XX:TieredStopAtLevel=1"
    await run("mvn", "-q", "-B", "compile", cwd=folder, env=os.environ | {"MAVEN_OPTS": quick})
    (folder / "dear.json").write_text(json.dumps(trip({"city": "Łódź", "nights": 2}, budget=1)))
    (folder / "wrong.json").write_text(json.dumps(trip({"city": "Berlin", "nights": 2}, adults=0)))
    java = ["java", quick, "-Dkafka.compression.type=lz4", "-cp", "target/classes:target/dependency/*", "BookingSystem"]
    files = [str(EXAMPLES / "spring.json"), "dear.json", "wrong.json"]

    async with bus_of(load_settings(**on_kafka, kafka_compression="zstd")) as bus:
        bus.record_bytes = 5000  # So that the plan comes in parts.
        async with collecting(bus), planning(bus):
            printed = await run(*java, *files, status=1, cwd=folder, env=environment(on_kafka))
        results, queries = await messages(bus, 3), await stored(bus, Topic.QUERIES)
        assert sum(b'"parts":[{' in record.value for record in await stored(bus, Topic.RESULTS)) == 1
        assert [record.partition for record in queries] == [bus.partition_of(record.key, 4) for record in queries]

    blocks = {
        file: (results[id], text) for file, id, text in re.findall(r"(.+), as query (.+)\n((?:  .*\n)+)", printed)
    }
    (planned, plan_text), (dear, dear_text), (_, wrong_text) = map(blocks.get, files)
    assert f"Total: {planned['plans'][0]['price']} EUR (optimal)" in plan_text
    assert all(f"{item['begin']}  {item['kind']}" in plan_text for item in planned["plans"][0]["items"])
    assert "No plan (infeasible)" in dear_text
    assert f"Suggestion: {dear['suggestions'][0]['message']}" in dear_text
    assert "No plan (invalid_query): /adults" in wrong_text


@pytest.mark.parametrize("bus_settings", [{"data_dir": "data"}], ids=["embedded"])
async def test_the_app_in_typescript(bus):
    require(shutil.which("npm"), "Node.js and npm, to build the example in TypeScript")
    folder = copied("typescript")
    Path("docs").symlink_to(ROOT / "docs")
    (folder / "src" / "checks.ts").write_text(TYPE_CHECKS)
    await run("npm", "ci", "--prefer-offline", cwd=folder)
    await run("npm", "run", "build", cwd=folder)

    key = "a-key-of-the-example-app"
    async with collecting(bus), planning(bus), agent_on(bus, api_keys=f"app:{key}") as api:

        def app(*cities, status, key=key):
            settings = os.environ | {"TRIPICS_URL": api.url, "TRIPICS_API_KEY": key}
            return run("node", "dist/app.js", *cities, status=status, cwd=folder, env=settings)

        lines = (await app(status=0)).splitlines()
        [plan] = next(iter((await messages(bus, 1)).values()))["plans"]
        steps = [line.split()[0] for line in lines if line.startswith("[")]
        assert (steps[0], "[collected]" in steps) == ("[queued]", True)
        assert lines[-1] == f"Total: {plan['price']} EUR (optimal)"
        assert [line.split()[0] for line in lines[-1 - len(plan["items"]) : -1]] == [
            item["begin"] for item in plan["items"]
        ]
        assert "No plan (infeasible)" in await app("Sydney", "Lima", status=1)
        assert (await app("Berlni", status=2)).startswith("Refused: /visits/0/city: ")
        assert "API key" in await app(status=2, key="another")
    assert (await app(status=2)).startswith("Nothing answers at http://127.0.0.1:")
