"""Gives each test an area with its grids in force."""

import pytest

from tests.unit.qualification.area import Area


@pytest.fixture
def area():
    return Area()
