"""The servers that the end-to-end tests share, and the undisturbed day that they compare with."""

import pytest

from sluss.scenario.folder import UPPLAND, read_scenario
from tests.e2e.deployment import play
from tests.e2e.servers import shared_servers


@pytest.fixture(scope="session")
def servers(pytestconfig):
    return shared_servers(pytestconfig)


@pytest.fixture(scope="session")
def uppland():
    return read_scenario(UPPLAND)


@pytest.fixture(scope="session")
def embedded_day(uppland, tmp_path_factory):
    """The folder that an embedded run has written."""
    play(uppland, out := tmp_path_factory.mktemp("embedded"))
    return out


@pytest.fixture
def anyio_backend():
    return "asyncio"
