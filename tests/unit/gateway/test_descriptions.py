"""The published schemas and the API's page say what the code does."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from sluss.descriptions import FOLDER, descriptions
from sluss_core.messages import COMMANDS
from sluss_gateway.intake import tick, write_command
from sluss_runtime.envelope import JOURNAL_PARTITION
from tests.unit.gateway.stand_ins import START, search

PAGE = Path(__file__).parents[3] / "docs" / "api.md"


@pytest.fixture(scope="module")
def generated():
    return descriptions()


def test_shipped_schemas_have_not_drifted_from_the_code(generated):
    shipped = {
        path.relative_to(FOLDER).as_posix(): path.read_text(encoding="utf-8")
        for path in FOLDER.rglob("*.json")
    }
    drifted = [p for p in shipped.keys() | generated if shipped.get(p) != generated.get(p)]
    assert not drifted, "run `python -m sluss.descriptions`"


def test_schemas_take_what_is_sent_and_refuse_what_the_gateway_refuses(generated):
    command = Draft202012Validator(json.loads(generated["json/search-resources.json"]))
    sent = json.loads(write_command(search()))
    assert command.is_valid(sent)
    assert not command.is_valid(sent | {"misspelt": 1})
    assert not command.is_valid(sent | {"version": 99})
    head = tick(JOURNAL_PARTITION, START).encode().partition(b"\n")[0]
    assert Draft202012Validator(json.loads(generated["envelope.json"])).is_valid(json.loads(head))


def test_page_lists_every_route_and_every_command_with_its_roles(generated):
    page = PAGE.read_text(encoding="utf-8")
    for path, methods in json.loads(generated["openapi.json"])["paths"].items():
        for method in methods:
            assert f"`{method.upper()} {path}`" in page
    rows = [row.split("|") for row in page.splitlines() if row.startswith("| ")]
    for name, command in COMMANDS.items():
        listed = [set(row[1].strip().split(", ")) for row in rows if f"`{name}`" in row[-2]]
        assert set(command.roles) in listed, name
