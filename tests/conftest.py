"""Fixtures that every kind of test shares."""

import os
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings
from lxml import etree
from typer.testing import CliRunner

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of official schemas, examples and public data, which is not ours to ship."""
    folder = os.environ.get("SLUSS_REFERENCE_DIR")
    if not folder:
        pytest.skip("SLUSS_REFERENCE_DIR does not name the folder of reference files")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def sluss():
    """Runs the `sluss` command in this process. A traceback fails the test."""
    from sluss.cli import app

    def run(*arguments):
        runner = CliRunner(env={"COLUMNS": "120"})
        return runner.invoke(app, [str(a) for a in arguments], catch_exceptions=False)

    return run


@pytest.fixture(scope="session")
def assert_official(reference):
    """Fails unless the official schema of the document's namespace accepts it."""
    files = {
        etree.parse(file).getroot().get("targetNamespace"): file
        for file in (reference / "esmp" / "xsd").glob("[in]*.xsd")
    }
    schema = cache(lambda namespace: etree.XMLSchema(etree.parse(files[namespace])))

    def check(data):
        root = etree.fromstring(data)
        schema(root.nsmap[None]).assertValid(root)

    return check
