"""Asks a grid, given as files, about bids and resources."""

from itertools import count

import pytest

from sluss_grid.answers import answer_bids
from sluss_grid.folder import read_grid
from tests.unit.grid.files import write


@pytest.fixture
def grid(tmp_path):
    numbers = count()
    return lambda *files, **settings: read_grid(
        write(tmp_path / f"grid-{next(numbers)}", *files), **settings
    )


@pytest.fixture
def rejected():
    """The rejected ones among some bids, by id."""

    def ask(grid, *bids, standing=()):
        answer = answer_bids(grid, {"qualified-bids": list(standing), "new-bids": list(bids)})
        return {each["bid-id"]: each for each in answer["aggregated-results"]["rejected-bids"]}

    return ask
