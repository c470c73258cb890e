"""The Compose file's six processes on the test servers, as one market of their own."""

import json
import os
import signal
import threading
from collections import Counter
from contextlib import closing, contextmanager
from dataclasses import replace

from deploy.env_file import ROOT
from deploy.local.stack import SERVERS, Stack
from sluss.client.client import Client
from sluss.client.venue import RemoteVenue
from sluss.outcome.run import play_to_folder
from sluss.scenario.venue import EmbeddedVenue

WITH_TESTS = {"PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])}
"""Lets a process import our test code."""


class Deployment:
    def __init__(self, servers, market_file, **variables):
        self.servers = servers
        self.connections = servers.connections()
        usual = {
            "SLUSS_NAMESPACE": self.connections.namespace,
            "SLUSS_MARKET": str(market_file),
            "SLUSS_CLOCK": "simulated",
            "SLUSS_RATE_LIMIT": "10000000",
        }
        self.stack = Stack(servers.layout, servers.secrets | usual | variables)
        self.services = [name for name in self.stack.standard if name not in SERVERS]
        self.url = f"http://{self.stack.address('gateway', 8080)}"
        self.token = servers.secrets["SLUSS_OPERATOR_TOKEN"]
        self.restarts = Counter()
        self._as_composed = dict(self.stack.containers)
        self._dooms = {}

    def __enter__(self):
        try:
            for name in self.services:
                self.stack.processes.log(name).unlink(missing_ok=True)
                self._start(name)
            self.stack.wait_until_healthy(*self.services)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        ours = [name for name in self.stack.processes.running() if name not in SERVERS]
        self.kill(*ours)

    def operator(self):
        return closing(Client(self.url, self.token, patience=180))

    def kill(self, *names):
        self.stack.processes.stop(*names, by=signal.SIGKILL)

    def doom(self, name, deaths):
        """Have its next lives end at these points, each a `Point` and a count of messages."""
        self._dooms[name] = list(deaths)

    def add_replica(self, of):
        self.stack.add_replica(of, name := f"{of}-2")
        self._as_composed[name] = self.stack.containers[name]
        self.services.append(name)

    def log(self, name):
        lines = self.stack.processes.log(name).read_text().splitlines()
        return [json.loads(line) for line in lines]

    @contextmanager
    def restarting(self):
        """Stand in for Compose's restart policy."""
        done = threading.Event()

        def keep_up():
            while not done.wait(0.1):
                for name in self.services:
                    if not self.stack.processes.find(name):
                        self.restarts[name] += 1
                        self._start(name)

        keeper = threading.Thread(target=keep_up)
        keeper.start()
        try:
            yield
        finally:
            done.set()
            keeper.join()

    def _start(self, name):
        container = self._as_composed[name]
        if self._dooms.get(name):
            point, count = self._dooms[name].pop(0)
            container = replace(
                container,
                command=["python", "-m", "tests.e2e.doomed", name, point, str(count)],
                environment=container.environment | WITH_TESTS,
            )
        self.stack.containers[name] = container
        self.stack.start(name)


class HauntedVenue(RemoteVenue):
    """Sends each input twice, and calls `haunt` with its number while it is on its way."""

    def __init__(self, scenario, deployment, haunt):
        self.inputs = 0
        self._haunt = haunt
        self._is_haunting = False
        super().__init__(scenario.market, scenario.plot.start, deployment.url, deployment.token)

    def submit(self, party, data):
        self.inputs += 1
        self._is_haunting = True
        super().submit(party, data)
        super().submit(party, data)

    def _settle(self):
        if not self._is_haunting:
            return super()._settle()
        self._is_haunting = False
        self._haunt(self.inputs)
        return self._status  # The second sending waits for both.


def play(scenario, out, venue=None):
    """The text of summary.json. Embedded, unless a venue is given."""
    with closing(venue or EmbeddedVenue(scenario.market, scenario.plot.start)) as stage:
        play_to_folder(scenario, stage, out)
    return (out / "summary.json").read_text(encoding="utf-8")
