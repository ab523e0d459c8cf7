import asyncio
import sqlite3
from contextlib import closing

import pytest

from pipeline.bus.embedded import LOG_FILE, EmbeddedLog
from pipeline.bus.interface import Commit, Topic
from schemas.errors import BadInputError
from tests.pipeline.waiting import Member, stored


async def test_retention_spares_what_no_stage_has_processed(tmp_path):
    async with EmbeddedLog(tmp_path) as log:
        for topic in (Topic.QUERIES, Topic.QUERIES, Topic.BUNDLES, Topic.RESULTS):
            home, _ = await log.publish(topic, "key", b"{}")
        member = await Member().join(log, "collector")
        await member.membership.commit({home: Commit(1)})
        await member.membership.leave()
        await log.prune(hours=1)
        assert len(await stored(log, Topic.RESULTS)) == 1
        await asyncio.sleep(0.01)
        await log.prune(hours=1e-9)
        offsets = [
            [record.offset for record in await stored(log, topic)]
            for topic in (Topic.QUERIES, Topic.BUNDLES, Topic.RESULTS)
        ]
        assert offsets == [[1], [0], []]
        assert await log.publish(Topic.RESULTS, "key", b"{}") == (home, 1)


@pytest.mark.parametrize(
    ("sql", "words"), [("PRAGMA user_version = 99", "Upgrade TripICS"), ("PRAGMA application_id = 1", "other program")]
)
async def test_a_file_that_this_release_cannot_read_is_refused_untouched(tmp_path, sql, words):
    async with EmbeddedLog(tmp_path):
        pass
    with closing(sqlite3.connect(tmp_path / LOG_FILE)) as connection:
        connection.execute(sql)
    before = (tmp_path / LOG_FILE).read_bytes()
    with pytest.raises(BadInputError, match=words):
        await EmbeddedLog(tmp_path).open()
    assert (tmp_path / LOG_FILE).read_bytes() == before
