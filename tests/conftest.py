import logging
import os
from pathlib import Path

import pytest
import structlog
from hypothesis import HealthCheck, Phase, settings

from pipeline.bus.choice import bus_of
from pipeline.settings.loading import load_settings
from pipeline.support.log import log
from tests.processes import HAS_KAFKA, Kafka

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def examples(count):
    """For the slow comparisons with brute force. THOROUGH=10 tries ten times as many. A seed cannot be shrunk."""
    return settings(max_examples=count * int(os.environ.get("THOROUGH", "1")), phases=[Phase.generate])


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch, tmp_path):
    """A developer's own settings must not reach the tests."""
    for name in [name for name in os.environ if name.startswith("TRIPICS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def own_logs(monkeypatch):
    """A command that runs in this process sets the level of the logs, which must not outlast its test."""
    monkeypatch.setattr(logging.root, "handlers", list(logging.root.handlers))
    level = logging.root.level
    yield
    logging.root.setLevel(level)
    log.level_to_start = None
    structlog.reset_defaults()


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the folder of outside data, ../shared, is not here")
    return folder


def require(present, what):
    """CI must run everything."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this needs {what}")


@pytest.fixture(scope="session")
def java_and_maven():
    require(HAS_KAFKA, "Java and Maven, to run Apache Kafka")


@pytest.fixture(scope="session")
def kafka(java_and_maven, tmp_path_factory):
    with Kafka(tmp_path_factory.mktemp("kafka")) as broker:
        yield broker


@pytest.fixture
def on_kafka(kafka):
    """Settings for topics that no other test uses."""
    return {
        "kafka": kafka.servers,
        "topic_prefix": f"test-{os.urandom(4).hex()}.",
        "kafka_partitions": 4,
        "kafka_session_seconds": 6,
    }


@pytest.fixture(params=["embedded", "kafka"])
def bus_settings(request, tmp_path):
    return request.getfixturevalue("on_kafka") if request.param == "kafka" else {"data_dir": tmp_path / "data"}


@pytest.fixture
async def bus(bus_settings):
    async with bus_of(load_settings(**bus_settings)) as opened:
        yield opened


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a broker, a browser or a server stay in one process, so that each is started once."""
    for item in items:
        on_a_broker = "java_and_maven" in item.fixturenames or "kafka" in item.name
        if on_a_broker or "demo_server" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("kafka" if on_a_broker else "server"))
