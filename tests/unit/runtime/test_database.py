"""Which files the embedded runtime opens, and what it leaves of the others."""

import sqlite3
from contextlib import closing

import pytest

from sluss_core.reasons import Refused
from sluss_runtime.embedded import Embedded
from tests.e2e.tally import MARKET, SERVICES, numbered


def broken_rule(path):
    with pytest.raises(Refused) as refusal:
        Embedded(MARKET, SERVICES, path)
    (reason,) = refusal.value.reasons
    assert reason.file == str(path)
    return reason.rule


def test_a_file_is_open_in_one_runtime_at_a_time_and_can_be_copied_meanwhile(tmp_path):
    path, copy = tmp_path / "new folder" / "market.sqlite", tmp_path / "copy.sqlite"
    with closing(Embedded(MARKET, SERVICES, path)) as first:
        first.submit(numbered(range(3)))
        assert broken_rule(path) == "runtime.in-use"
        with closing(sqlite3.connect(path)) as reader:
            reader.execute("VACUUM INTO ?", (str(copy),))

    for file in (path, copy):
        with closing(Embedded(MARKET, SERVICES, file)) as later:
            assert sum(entry.waiting for entry in later.progress()) == 3


def test_a_later_releases_file_is_refused(tmp_path):
    Embedded(MARKET, SERVICES, path := tmp_path / "market.sqlite").close()
    with closing(sqlite3.connect(path)) as later_release:
        later_release.execute("PRAGMA user_version = 2")

    assert broken_rule(path) == "runtime.format"


def test_other_files_are_refused_and_left_as_they_were(tmp_path):
    (text := tmp_path / "market.toml").write_text('name = "not a database"\n' * 20)
    with closing(sqlite3.connect(database := tmp_path / "other.sqlite")) as other:
        other.execute("CREATE TABLE queue (x)")

    for path in (text, database):
        before = path.read_bytes()
        assert broken_rule(path) == "runtime.format"
        assert path.read_bytes() == before
