import asyncio
import json
import os
import re

from aiohttp import web

from tests.providers import KEY, events, serving, write_settings
from tests.trips import ROOT, tripics


async def test_check_makes_one_call_to_each_and_explains_failures(tmp_path):
    refusal = {"errors": [{"message": f"The token {KEY} is not valid"}]}
    async with serving(events([])) as good, serving(lambda _: web.json_response(refusal, status=401)) as bad:
        from_variable = {"kind": "ticketmaster", "base_url": good.url}
        tables = (
            from_variable,
            bad.table("duffel"),
            {"kind": "liteapi", "base_url": bad.url},
            {"kind": "gtfs", "path": "none.zip"},
            {"kind": "demo"},
        )
        write_settings(tmp_path / "tripics.toml", *tables)
        done = await asyncio.to_thread(
            tripics, "providers", "check", env=os.environ | {"TRIPICS_TICKETMASTER_API_KEY": KEY}
        )
    lines = done.stdout.splitlines()
    assert (done.returncode, [line.split()[0] for line in lines]) == (1, ["ok", "FAILED", "FAILED", "FAILED", "ok"])
    assert 'status 401 ("The token [key] is not valid"). Check api_key.' in lines[1]
    assert ("TRIPICS_LITEAPI_API_KEY" in lines[2], "none.zip: No such file" in lines[3]) == (True, True)
    assert (len(good.calls), len(bad.calls), good.calls[0].params["apikey"]) == (1, 1, KEY)


async def test_the_adapter_in_the_docs_works_from_another_package_and_its_crash_logs_no_key(tmp_path):
    page = (ROOT / "docs" / "new-adapter.md").read_text()
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    (tmp_path / "ferries-1.dist-info").mkdir()
    (tmp_path / "ferries-1.dist-info" / "METADATA").write_text("Name: ferries\nVersion: 1\n")
    (tmp_path / "ferries-1.dist-info" / "entry_points.txt").write_text(
        "[tripics.providers]\nferries = ferries:FerrySettings\n"
    )
    sailing = {
        "id": "s1",
        "ship": "Aurora",
        "leaves": "2027-05-10T09:00:00+03:00",
        "arrives": "2027-05-10T11:00:00+03:00",
        "fare": 30,
    }
    flags = ["plan", "--from", "Helsinki", "--to", "Tallinn", "--depart", "2027-05-10", "--adults", 2, "--json"]
    crashing = code.replace("        asked = ", "        raise RuntimeError(self.settings.key)\n        asked = ")
    runs = []
    async with serving(lambda _: {"sailings": [sailing]}) as service:
        write_settings(tmp_path / "tripics.toml", service.table("ferries"))
        for source in (code, crashing):
            (tmp_path / "ferries.py").write_text(source)
            runs.append(await asyncio.to_thread(tripics, *flags))
    assert json.loads(runs[0].stdout)["plans"][0]["price"] == "60.00"
    assert ("RuntimeError: [key]" in runs[1].stderr, KEY in runs[1].stdout + runs[1].stderr) == (True, False)
