"""The Compose file and the Dockerfile, as far as they can be checked without Docker."""

import json
import re
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
import yaml

from deploy.env_file import COMPOSE_FILE, ROOT, complete_env, new_secrets
from deploy.local.compose import Layout, read_compose
from deploy.local.stack import Stack

COMPOSE = yaml.safe_load(COMPOSE_FILE.read_text(encoding="utf-8"))


def test_the_compose_file_follows_the_compose_specification():
    schema = files("check_jsonschema") / "builtin_schemas" / "vendor" / "compose-spec.json"

    jsonschema.validate(COMPOSE, json.loads(schema.read_text(encoding="utf-8")))


def test_hadolint_finds_nothing_in_the_dockerfile():
    hadolint = Path(sys.executable).with_name("hadolint")
    done = subprocess.run(
        [hadolint, ROOT / "deploy" / "Dockerfile"], capture_output=True, text=True
    )

    assert (done.returncode, done.stdout) == (0, "")


def test_images_are_pinned_ports_are_on_loopback_and_servers_are_watched():
    for name, service in COMPOSE["services"].items():
        assert "build" in service or re.search(r":\d+\.\d+\.\d+", service["image"])
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        assert name == "demo" or (service["healthcheck"] and service["restart"] == "unless-stopped")


def test_the_locally_started_kafka_is_the_images_version():
    version = COMPOSE["services"]["kafka"]["image"].partition(":")[2]

    assert f"<version>{version}</version>" in (ROOT / "deploy" / "kafka" / "pom.xml").read_text()


def test_no_secret_has_a_default():
    secrets = new_secrets()
    for container in read_compose(secrets).values():
        for name, value in container.environment.items():
            assert not name.endswith(("PASSWORD", "TOKEN", "AUTH")) or value in secrets.values()
    with pytest.raises(LookupError, match="env_file"):
        read_compose({})


def test_secrets_are_made_once_and_for_their_owner_alone(tmp_path):
    first = complete_env(path := tmp_path / ".env")

    assert complete_env(path) == first
    assert len(set(first.values())) == len(first) == 4
    assert path.stat().st_mode & 0o077 == 0


def test_local_processes_listen_on_loopback_and_find_each_other(tmp_path):
    stack = Stack(Layout(tmp_path), new_secrets())

    for container in map(stack.localised, stack.containers):
        words = [*container.command, *container.environment.values()]
        assert not [word for word in words if re.search(r"0\.0\.0\.0|[a-z]:\d{4}", word)]
    intraday = stack.localised("intraday").environment
    assert intraday["SLUSS_URL"] == f"http://{stack.address('gateway', 8080)}"
    assert intraday["SLUSS_KAFKA_SERVERS"] == stack.address("kafka", 9092)
    assert Path(intraday["SLUSS_MARKET"]).is_file()


def test_a_bare_file_name_for_the_market_is_a_file_beside_the_compose_file(tmp_path):
    stack = Stack(Layout(tmp_path), new_secrets() | {"SLUSS_MARKET": "market.toml"})
    assert stack.localised("gateway").environment["SLUSS_MARKET"] == str(ROOT / "market.toml")
