"""Real Kafka and Redis for tests: containers where Docker answers, else local processes."""

import os
import shutil
import signal
import tempfile
import time
from pathlib import Path
from uuid import uuid4

import pytest
from redis import Redis, RedisError

from deploy.env_file import ROOT, new_secrets
from deploy.local.compose import LOOPBACK, Layout
from deploy.local.programs import CannotStart
from deploy.local.stack import SERVERS, Stack
from sluss_runtime.deployed.connections import Connections

ON_SERVERS = pytest.mark.xdist_group("servers")
"""Keeps a test with the one worker that runs Kafka and Redis."""

_SHARED = pytest.StashKey()


class LocalServers:
    def __init__(self):
        self.secrets = new_secrets()
        self.layout = Layout(Path(tempfile.mkdtemp(prefix="sluss-")))
        self.stack = Stack(self.layout, self.secrets)

    def start(self, *names):
        self.stack.start(*names)
        self.stack.wait_until_healthy(*names)

    def kill(self, name):
        self.stack.processes.stop(name, by=signal.SIGKILL)

    def restart(self, name):
        self.kill(name)
        self.start(name)

    def empty_redis(self):
        with self.redis() as client:
            client.flushall()

    def close(self):
        self.stack.processes.stop(*self.stack.processes.running(), by=signal.SIGKILL)
        shutil.rmtree(self.layout.folder, ignore_errors=True)

    def connections(self, namespace=None):
        """To a market of its own, unless one is named."""
        return Connections(
            namespace=namespace or f"test-{uuid4().hex[:8]}",
            kafka_servers=self.stack.address("kafka", 9092),
            redis_url=f"redis://{self.stack.address('redis', 6379)}",
            redis_password=self.secrets["SLUSS_REDIS_PASSWORD"],
        )

    def redis(self):
        """A client, once Redis has read its file."""
        url, password = self.connections().redis_url, self.secrets["SLUSS_REDIS_PASSWORD"]
        client = Redis.from_url(url, password=password, protocol=2)
        for _ in range(1200):
            try:
                client.dbsize()
                break
            except RedisError:
                time.sleep(0.1)
        return client


class ContainerServers(LocalServers):
    """The Compose file's two images, on the loopback ports that local processes would have."""

    def __init__(self):
        super().__init__()
        self._containers = {}

    def start(self, *names):
        for name in names:
            if name in self._containers:
                self._containers[name].get_wrapped_container().start()
            else:
                self._containers[name] = self._container(name).start()

    def kill(self, name):
        self._containers[name].get_wrapped_container().kill()
        self._containers[name].get_wrapped_container().wait()

    def close(self):
        for container in self._containers.values():
            container.stop()
        super().close()

    def _container(self, name):
        from testcontainers.core.container import DockerContainer

        entry = self.stack.containers[name]
        port = next(iter(entry.ports))
        container = DockerContainer(entry.image, command=entry.command or None, hostname=name)
        container.with_bind_ports(port, (LOOPBACK, self.layout.port(entry, port)))
        for key, value in entry.environment.items():
            container.with_env(key, value.replace(f"{name}:{port}", self.stack.address(name, port)))
        for inner, source in entry.volumes.items():
            if source.startswith("."):
                container.with_volume_mapping(str(ROOT / source), inner)
        return container


def start_servers():
    """SLUSS_E2E_SERVERS=local keeps away from Docker."""
    wants_local = os.environ.get("SLUSS_E2E_SERVERS") == "local"
    servers = LocalServers() if wants_local or not _docker_answers() else ContainerServers()
    try:
        servers.start(*SERVERS)
    except BaseException:
        servers.close()
        raise
    return servers


def shared_servers(config):
    """One pair for the whole test run."""
    if _SHARED not in config.stash:
        try:
            config.stash[_SHARED] = start_servers()
            config.add_cleanup(config.stash[_SHARED].close)
        except CannotStart as error:
            config.stash[_SHARED] = error
    if isinstance(found := config.stash[_SHARED], CannotStart):
        give_up = pytest.fail if os.environ.get("SLUSS_REQUIRE_E2E") else pytest.skip
        give_up(str(found))
    return found


def _docker_answers():
    sockets = (Path("/var/run/docker.sock"), Path.home() / ".docker/run/docker.sock")
    if not os.environ.get("DOCKER_HOST") and not any(path.exists() for path in sockets):
        return False
    from testcontainers.core.docker_client import DockerClient

    try:
        return DockerClient(timeout=5).client.ping()
    except Exception:
        return False
