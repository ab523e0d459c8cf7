"""A booking system that keeps its own ledger of acknowledged queries, while the pipeline is being broken.

It uses confluent-kafka, so that nothing of ours decides what was sent and what was answered.
"""

import json
import random
import time
from collections import Counter
from contextlib import ExitStack
from itertools import cycle
from typing import NamedTuple

from confluent_kafka import Consumer, Producer

from tests.processes import Kafka, Role
from tests.trips import trip

CITIES = ["Berlin", "Prague", "Vienna", "Budapest", "Munich", "Paris"]
SECONDS_BETWEEN_KILLS = 6


class Outcome(NamedTuple):
    acknowledged: int
    lost: list[str]
    duplicates: int
    disagreeing: int
    outcomes: Counter
    faults: Counter
    rebalances: int


def run_ledger(folder, queries, seconds):
    """Sends `queries` evenly over `seconds`, to two collectors and two planners on three brokers."""
    roll, faults, acknowledged, answers = random.Random(0), Counter(), set(), {}
    with ExitStack() as stack:
        cluster = stack.enter_context(Kafka(folder / "kafka", nodes=3))
        settings = {
            "kafka": cluster.servers,
            "kafka_partitions": 6,
            "kafka_session_seconds": 6,
            "workers": 1,
            "demo": True,
        }
        everyone = []

        def start(name):
            everyone.append(stack.enter_context(Role(folder, settings, name)))
            return everyone[-1]

        roles = {name: [start(name), start(name)] for name in ("collector", "planner")}
        for role in everyone:
            role.ready()
        client = {"bootstrap.servers": cluster.servers, "log_level": 0}
        producer = Producer(client | {"enable.idempotence": True})
        consumer = Consumer(client | {"group.id": "booking", "auto.offset.reset": "earliest"})
        stack.callback(consumer.close)
        consumer.subscribe(["tripics.results"])

        def on_delivery(error, message):
            if not error:
                acknowledged.add(json.loads(message.value())["id"])

        def listen(wait):
            producer.poll(0)
            for message in consumer.consume(500, wait):
                if not message.error():
                    answers.setdefault(message.key().decode(), []).append(json.loads(message.value()))

        began, sent, victims = time.monotonic(), 0, cycle(roles)
        next_kill = began + SECONDS_BETWEEN_KILLS / 2
        while sent < queries:
            while sent < min(queries, queries * (time.monotonic() - began) / seconds):
                visits = [{"city": city, "nights": {"min": 1, "max": 2}} for city in roll.sample(CITIES, 2)]
                producer.produce("tripics.queries", json.dumps(trip(*visits, id=f"q{sent}")), on_delivery=on_delivery)
                sent += 1
            if time.monotonic() > next_kill:
                name, next_kill = next(victims), next_kill + SECONDS_BETWEEN_KILLS
                roles[name].pop(0).kill()
                roles[name].append(start(name))
                faults[f"{name} killed"] += 1
            if sent > queries / 2 and not faults["broker killed"]:
                cluster.kill_node(roll.randint(1, 3))
                faults["broker killed"] += 1
            listen(0.05)

        producer.flush(120)
        give_up = time.monotonic() + 180
        while acknowledged - answers.keys() and time.monotonic() < give_up:
            listen(0.5)
        # Repeats of answered queries may still be on their way.
        while (count := sum(map(len, answers.values()))) and time.monotonic() < give_up:
            listen(3)
            if count == sum(map(len, answers.values())):
                break
    return Outcome(
        acknowledged=len(acknowledged),
        lost=sorted(acknowledged - answers.keys()),
        duplicates=sum(len(results) - 1 for results in answers.values()),
        disagreeing=sum(any(result != results[0] for result in results) for results in answers.values()),
        outcomes=Counter(results[0].get("status") or results[0]["reason"] for results in answers.values()),
        faults=faults,
        rebalances=sum(len(role.events("assigned")) for role in everyone),
    )
