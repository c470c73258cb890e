"""The Compose file's containers as processes on loopback."""

import os
import re
import socket
import time
from collections.abc import Mapping
from dataclasses import replace

import httpx

from deploy.local.compose import LOOPBACK, Container, Layout, is_free, read_compose
from deploy.local.processes import Processes
from deploy.local.programs import CannotStart, kafka_command, local_command

SERVERS = ("kafka", "redis")

_STARTING_SECONDS = 240


class Stack:
    """Stacks on one `layout` share its ports, volumes and processes."""

    def __init__(self, layout: Layout, variables: Mapping[str, str]) -> None:
        layout.folder.mkdir(parents=True, exist_ok=True)
        self.layout = layout
        self.containers = read_compose(variables)
        self.processes = Processes(layout.folder)
        self._logged_before: dict[str, int] = {}

    @property
    def standard(self) -> list[str]:
        """What starts when no profile is named."""
        return [name for name, container in self.containers.items() if not container.profiles]

    def add_replica(self, of: str, name: str) -> None:
        self.containers[name] = replace(self.containers[of], name=name)

    def address(self, name: str, inner: int) -> str:
        return f"{LOOPBACK}:{self.layout.port(self.containers[name], inner)}"

    def localised(self, name: str) -> Container:
        container = self.containers[name]

        def here(text: str) -> str:
            return self.layout.translate(text, container, self.containers)

        return replace(
            container,
            command=[here(word) for word in container.command],
            environment={key: here(value) for key, value in container.environment.items()},
            health_check=[here(word) for word in container.health_check],
            ports={self.layout.port(container, inner): None for inner in container.ports},
        )

    def start(self, *names: str) -> None:
        """Start them all at once: each waits by itself for what it needs."""
        for container in map(self.localised, names):
            if taken := [port for port in container.ports if not is_free(port)]:
                raise CannotStart(f"{container.name} needs port {taken[0]}, which is in use")
            if container.image.startswith("apache/kafka"):
                settings_file = self.layout.folder / f"{container.name}.properties"
                command = kafka_command(container.environment, settings_file)
            else:
                command = local_command(container.command)
            inherited = {k: v for k, v in os.environ.items() if not k.startswith("SLUSS_")}
            log = self.processes.log(container.name)
            self._logged_before[container.name] = log.stat().st_size if log.exists() else 0
            self.processes.start(container.name, command, inherited | container.environment)

    def wait_until_healthy(self, *names: str) -> None:
        deadline = time.monotonic() + _STARTING_SECONDS
        with httpx.Client(trust_env=False) as client:
            for name in names:
                while not _is_healthy(self.localised(name), client):
                    if not self.processes.find(name) or time.monotonic() > deadline:
                        end = self._log_end(name)
                        raise CannotStart(f"{name} did not come up. Its log ends:\n{end}")
                    time.sleep(0.1)

    def _log_end(self, name: str) -> str:
        """Without what earlier runs wrote."""
        log = self.processes.log(name).read_bytes()[self._logged_before.get(name, 0) :]
        return log[-2000:].decode(errors="replace")


def _is_healthy(container: Container, client: httpx.Client) -> bool:
    """Ask the address in its health check. Kafka and Redis check with tools of their images."""
    url = re.search(r"http://[^'\" ]+", " ".join(container.health_check))
    try:
        if url:
            return client.get(url[0]).is_success
        socket.create_connection((LOOPBACK, next(iter(container.ports))), timeout=5).close()
    except (OSError, httpx.TransportError):
        return False
    return True
