"""A booking system that keeps its own ledger of acknowledged queries, while the pipeline is being broken.

It uses confluent-kafka, so that nothing of ours decides what was sent and what was answered.
"""

import json
import random
import signal
import time
from collections import Counter
from contextlib import ExitStack
from itertools import cycle, product
from typing import NamedTuple

from confluent_kafka import Consumer, Producer
from confluent_kafka.admin import AdminClient, NewPartitions

from tests.processes import Kafka, Role
from tests.trips import trip

CITIES = ["Berlin", "Prague", "Vienna", "Budapest", "Munich", "Paris"]
SESSION_SECONDS = 6
SILENT_SECONDS = 120
FAULTS = list(product(("killed", "restarted", "frozen"), ("collector", "planner")))


class Outcome(NamedTuple):
    acknowledged: int
    lost: list[str]
    duplicates: int
    disagreeing: int
    outcomes: Counter
    faults: Counter
    rebalances: int


def run_ledger(folder, queries, seconds, *, fault_seconds, visits=2):
    """Sends `queries` evenly over `seconds`, to two collectors and two planners on three brokers.

    Every `fault_seconds` a role is killed, restarted or frozen. On the way, partitions are added and a broker is killed.
    """
    roll, faults, acknowledged, answers = random.Random(0), Counter(), set(), {}
    with ExitStack() as stack:
        cluster = stack.enter_context(Kafka(folder / "kafka", nodes=3))
        settings = {
            "kafka": cluster.servers,
            "kafka_partitions": 6,
            "kafka_session_seconds": SESSION_SECONDS,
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
        producer = Producer(client | {"enable.idempotence": True, "topic.metadata.refresh.interval.ms": 2000})
        consumer = Consumer(
            client
            | {"group.id": "booking", "auto.offset.reset": "earliest", "topic.metadata.refresh.interval.ms": 2000}
        )
        stack.callback(consumer.close)
        consumer.subscribe(["tripics.results"])

        admin, frozen = AdminClient(client), {}

        def on_delivery(error, message):
            if not error:
                acknowledged.add(json.loads(message.value())["id"])

        def listen(wait):
            producer.poll(0)
            for role in [role for role, until in frozen.items() if until < time.monotonic()]:
                role.process.send_signal(signal.SIGCONT)
                del frozen[role]
            for message in consumer.consume(500, wait):
                if not message.error():
                    answers.setdefault(message.key().decode(), []).append(json.loads(message.value()))

        def inflict(fault, name):
            victim = roles[name].pop(0)
            if fault == "frozen":
                victim.process.send_signal(signal.SIGSTOP)
                frozen[victim] = time.monotonic() + SESSION_SECONDS + 3
            else:
                victim.kill() if fault == "killed" else victim.process.terminate()
            roles[name].append(victim if fault == "frozen" else start(name))
            faults[f"{name} {fault}"] += 1

        began, sent, turns = time.monotonic(), 0, cycle(FAULTS)
        next_fault = began + fault_seconds / 2
        while sent < queries:
            while sent < min(queries, queries * (time.monotonic() - began) / seconds):
                stops = [{"city": city, "nights": {"min": 1, "max": visits}} for city in roll.sample(CITIES, visits)]
                query = trip(*stops, id=f"q{sent}", stay=False, planner={"calendar": False, "saving": False})
                producer.produce("tripics.queries", json.dumps(query), on_delivery=on_delivery)
                sent += 1
            if time.monotonic() > next_fault:
                next_fault += fault_seconds
                inflict(*next(turns))
            if sent > queries / 4 and not faults["topics given more partitions"]:
                more = [NewPartitions(f"tripics.{topic}", 9) for topic in ("queries", "bundles", "results", "parts")]
                faults["topics given more partitions"] = len(
                    [one.result() for one in admin.create_partitions(more).values()]
                )
            if sent > queries / 2 and not faults["broker killed"]:
                cluster.kill_node(roll.randint(1, 3))
                faults["broker killed"] += 1
            listen(0.05)

        producer.flush(120)
        # A slow machine has a backlog by now, and a query is lost only if no more answers come.
        give_up = time.monotonic() + SILENT_SECONDS
        while acknowledged - answers.keys() and time.monotonic() < give_up:
            answered = len(answers)
            listen(0.5)
            give_up = time.monotonic() + SILENT_SECONDS if len(answers) > answered else give_up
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
