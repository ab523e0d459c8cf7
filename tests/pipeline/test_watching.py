"""Alert rules, the dashboard and the logs."""

import json
import logging
import re
from contextlib import suppress

import pytest
import structlog
import yaml

from pipeline.support.logs import Repeats
from pipeline.support.metrics import Metrics
from tests.trips import ROOT

MONITORING = ROOT / "infra" / "monitoring"
RULES = [
    rule for group in yaml.safe_load((MONITORING / "alerts.yaml").read_text())["groups"] for rule in group["rules"]
]
PANELS = json.loads((MONITORING / "dashboard.json").read_text())["panels"]
ENDINGS = {"counter": ["_total"], "gauge": [""], "histogram": ["_bucket", "_count", "_sum"]}


@pytest.mark.parametrize(
    "source", [RULES, [one for panel in PANELS for one in panel["targets"]]], ids=["alerts", "dashboard"]
)
def test_every_metric_and_label_that_they_name_exists(source):
    labels = {"up": set()} | {
        metric._name + ending: set(metric._labelnames)
        for metric in vars(Metrics()).values()
        for ending in ENDINGS.get(getattr(metric, "_type", None), ())
    }
    assert source
    for expression in (one["expr"] for one in source):
        names = set(re.findall(r"\btripics_\w+|\bup\b", expression))
        assert names and names <= labels.keys(), expression
        used = re.findall(r'(\w+)=~?"', expression) + re.findall(
            r"\w+", " ".join(re.findall(r"by \((.*?)\)", expression))
        )
        assert all(set(used) <= labels[name] | {"le", "job"} for name in names), expression


def test_a_repeating_fault_is_logged_a_few_times_a_minute_with_its_count():
    clock, lines = [0], []
    repeats = Repeats(lambda: clock[0])

    def log(level, event, error):
        with suppress(structlog.DropEvent):
            lines.append(repeats.of_ours(None, level, {"event": event, "error": error}))

    for number in range(100):
        log("warning", "bus_unavailable", f"No answer from node {number}")
    log("warning", "bus_unavailable", "Wrong password")
    clock[0] = 60
    log("warning", "bus_unavailable", "No answer from node 1")
    assert [line.get("repeats") for line in lines] == [None, None, None, None, 97]
    for _ in range(10):
        log("info", "processed", "")
    assert len(lines) == 15
    record = logging.LogRecord("aiokafka", logging.ERROR, "", 0, "Unable to connect to %s", ("a",), None)
    assert sum(repeats.of_a_library(record) for _ in range(100)) == 3
