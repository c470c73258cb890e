"""Reads docker-compose.yml, and moves its hosts, ports and paths onto this machine."""

import random
import re
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from deploy.env_file import COMPOSE_FILE, ROOT, read_env

LOOPBACK = "127.0.0.1"

# Below the range from which outgoing connections get theirs, so a restart finds its port free.
_PRIVATE_PORTS = range(20_000, 32_000)


@dataclass(frozen=True)
class Container:
    name: str
    image: str
    """Empty for those that are built from our Dockerfile."""
    command: list[str]
    environment: dict[str, str]
    health_check: list[str]
    ports: dict[int, int | None]
    """Those it listens on, each with the host's port if it is published."""
    volumes: dict[str, str]
    """The source of each, by its path in the container."""
    profiles: list[str]


def read_compose(variables: Mapping[str, str]) -> dict[str, Container]:
    services = yaml.safe_load(COMPOSE_FILE.read_text(encoding="utf-8"))["services"]
    return {name: _container(name, _fill(entry, variables)) for name, entry in services.items()}


def _container(name: str, entry: dict[str, Any]) -> Container:
    published = (mapping.split(":") for mapping in entry.get("ports", ()))
    from_file = read_env(ROOT / entry["env_file"]) if "env_file" in entry else {}
    return Container(
        name=name,
        image=entry.get("image", ""),
        command=entry.get("command", []),
        environment=from_file | entry.get("environment", {}),
        health_check=entry.get("healthcheck", {}).get("test", [""])[1:],
        ports=dict.fromkeys(map(int, entry.get("expose", ())))
        | {int(inner): int(outer) for _, outer, inner in published},
        volumes=dict(map(_mount, entry.get("volumes", ()))),
        profiles=entry.get("profiles", []),
    )


def _mount(volume: str | dict[str, str]) -> tuple[str, str]:
    if isinstance(volume, dict):
        return volume["target"], str(ROOT / volume["source"])
    source, target, *_ = volume.split(":")
    return target, source


def _fill(value: Any, variables: Mapping[str, str]) -> Any:
    """Compose's `${NAME:-default}` and `${NAME:?complaint}`."""

    def substitute(match: re.Match[str]) -> str:
        name, operator, text = match.groups()
        if operator == "?" and not variables.get(name):
            raise LookupError(f"{name}: {text}")
        return variables.get(name) or text

    if isinstance(value, dict):
        return {key: _fill(inner, variables) for key, inner in value.items()}
    if isinstance(value, list):
        return [_fill(inner, variables) for inner in value]
    return re.sub(r"\$\{(\w+):([-?])([^}]*)\}", substitute, str(value))


class Layout:
    """Where each container's ports and volumes are on this machine."""

    def __init__(self, folder: Path, *, publish: bool = False) -> None:
        self.folder = folder
        self._publish = publish
        self._ports: dict[tuple[str, int], int] = {}

    def port(self, container: Container, inner: int) -> int:
        if (place := (container.name, inner)) not in self._ports:
            published = container.ports[inner] if self._publish else None
            self._ports[place] = published or self._free_port()
        return self._ports[place]

    def translate(self, text: str, own: Container, others: Mapping[str, Container]) -> str:
        def address(match: re.Match[str]) -> str:
            host, port = match["host"], int(match["port"])
            owner = others.get(host, own) if host != own.name else own
            if port not in owner.ports:
                return match[0]
            return f"{LOOPBACK + ':' if host else ''}{self.port(owner, port)}"

        text = re.sub(r"(?:(?P<host>[\w.-]+):|^)(?P<port>\d+)\b", address, text)
        for inner, source in own.volumes.items():
            if text == inner or text.startswith(f"{inner}/"):
                return str(self._volume(source)) + text.removeprefix(inner)
        return LOOPBACK if text == "0.0.0.0" else text

    def _volume(self, source: str) -> Path:
        if source.startswith((".", "/")):
            return ROOT / source
        (self.folder / source).mkdir(parents=True, exist_ok=True)
        return self.folder / source

    def _free_port(self) -> int:
        while True:
            port = random.SystemRandom().choice(_PRIVATE_PORTS)
            if port not in self._ports.values() and is_free(port):
                return port


def is_free(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        return False
    return True
