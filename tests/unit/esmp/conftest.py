"""The official schemas, for the tests that have the reference folder."""

from functools import cache

import pytest
from lxml import etree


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
