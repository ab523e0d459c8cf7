import json
from typing import NamedTuple

import aiohttp
import pytest

from tests.processes import Server
from tests.trips import trip

BERLIN = trip({"city": "Berlin", "nights": 2})


class Reply(NamedTuple):
    status: int
    headers: dict
    body: object


class Client:
    def __init__(self, session, url, headers=None):
        self.session, self.url, self.headers = session, url, headers or {}

    def using(self, key):
        return Client(self.session, self.url, {"Authorization": f"Bearer {key}"})

    def open(self, path, method="GET", headers=None, **options):
        return self.session.request(method, self.url + path, headers=self.headers | (headers or {}), **options)

    async def get(self, path, **options):
        async with self.open(path, **options) as reply:
            text = await reply.text()
            return Reply(reply.status, reply.headers, json.loads(text) if "json" in reply.content_type else text)

    async def post(self, query=None, **options):
        return await self.get("/v1/queries", method="POST", json=query, **options)


def events_in(text):
    """Each event's fields."""
    blocks = [dict(line.split(": ", 1) for line in block.splitlines()) for block in text.split("\n\n")]
    return [block | {"data": json.loads(block["data"])} for block in blocks if "event" in block]


@pytest.fixture
async def connect():
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(90)) as session:
        yield lambda server: Client(session, server.url)


@pytest.fixture(scope="session")
def demo_server(tmp_path_factory):
    settings = {"cors_origins": "https://app.example", "query_burst": 10_000}
    with Server(tmp_path_factory.mktemp("serve"), settings, "serve", "--demo") as server:
        yield server


@pytest.fixture
def api(connect, demo_server):
    return connect(demo_server)
