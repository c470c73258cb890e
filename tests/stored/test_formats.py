"""What a release has stored, every later release reads whole."""

import json

import pytest

from sluss_core.messages import Inbox
from sluss_runtime import database
from sluss_runtime.deployed import store
from tests.stored.sampling import FOLDER, typed_tables


def holds(new, old):
    """Whether all of the old value is in the new one, which may have gained fields."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def test_both_runtimes_have_one_format_and_it_is_sampled():
    assert database.FORMAT == store.FORMAT
    assert (FOLDER / f"format-{database.FORMAT}.jsonl").exists()


@pytest.mark.parametrize("file", sorted(FOLDER.glob("format-*.jsonl")), ids=lambda file: file.stem)
def test_each_sampled_row_is_read_without_loss(file):
    for place, row in map(json.loads, file.read_text(encoding="utf-8").splitlines()):
        inbox, name = place.split("/")
        table = typed_tables(Inbox(inbox))[name]
        assert holds(json.loads(table.encode(table.decode(json.dumps(row).encode()))), row), place
