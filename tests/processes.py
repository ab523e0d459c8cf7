"""Real brokers and real roles, each in a process of its own."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from urllib.error import HTTPError

from tests.trips import ROOT, TRIPICS

HAS_KAFKA = bool(shutil.which("java") and shutil.which("mvn"))


def wait_until(happened, what, seconds=90):
    until = time.monotonic() + seconds
    while not (answer := happened()):
        assert time.monotonic() < until, f"gave up waiting for {what}"
        time.sleep(0.05)
    return answer


def free_ports(count=1):
    """The first of `count` free ports in a row, below those that the system hands out itself."""
    while True:
        first = 20_000 + int.from_bytes(os.urandom(2)) % 10_000
        with suppress(OSError):
            for port in range(first, first + count):
                socket.create_server(("127.0.0.1", port)).close()
            return first


def http_get(port, path):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            f"http://127.0.0.1:{port}{path}", timeout=30
        ) as reply:
            return reply.status, reply.read().decode()
    except HTTPError as error:
        return error.code, error.read().decode()


class Running:
    def __init__(self, command, log, env=None):
        self.log = log
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=output, stderr=output, env=env, start_new_session=True
            )

    def wait_for(self, words, times=1, seconds=90):
        def seen():
            alive = self.process.poll() is None
            found = self.log.read_text().count(words) >= times
            assert found or alive, f"it ended early:\n{self.log.read_text()[-3000:]}"
            return found

        wait_until(seen, f"{words} in {self.log}", seconds)
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


class Kafka(Running):
    def __init__(self, folder, nodes=1, port=None, properties=()):
        self.folder, self.port = folder, port or free_ports(nodes)
        self.servers = ",".join(f"127.0.0.1:{self.port + node}" for node in range(nodes))
        options = ["--port", self.port, "--data-dir", folder, "--nodes", nodes, *(f"--set={one}" for one in properties)]
        folder.mkdir(exist_ok=True)
        super().__init__([sys.executable, ROOT / "infra" / "kafka" / "run", *options], folder / "kafka.log")
        try:
            self.wait_for("Kafka Server started", times=nodes, seconds=400)
        except BaseException:
            self.kill()
            raise

    def kill_node(self, node):
        os.kill(int((self.folder / f"node-{node}" / "pid").read_text()), signal.SIGKILL)


class Role(Running):
    """`settings` become TRIPICS_* variables."""

    def __init__(self, folder, settings, *arguments, command=TRIPICS):
        super().__init__(
            [*command, *arguments], folder / f"{arguments[0]}-{os.urandom(3).hex()}.log", environment(settings)
        )

    def events(self, name=None):
        lines = [
            json.loads(line)
            for line in self.log.read_text().splitlines()
            if line.startswith("{") and line.endswith("}")
        ]
        return [line for line in lines if name in (None, line["event"])]

    def ready(self):
        return self.wait_for('"assigned"')


def environment(settings):
    return os.environ | {f"TRIPICS_{name.upper()}": str(value) for name, value in settings.items()}


class Server(Role):
    """`tripics serve` or `tripics agent`, on a free port."""

    def __init__(self, folder, settings, *arguments):
        super().__init__(folder, {"port": 0, "workers": 1, "data_dir": folder / "data"} | settings, *arguments)
        try:
            self.wait_for("TripICS is at ")
        except BaseException:
            self.kill()
            raise
        self.url = re.search(r"TripICS is at (\S+)/", self.log.read_text())[1]
