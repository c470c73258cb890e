"""Checks that a market file still covers the state that has been stored under it."""

from collections.abc import Iterable

from sluss_core.market import Market
from sluss_core.reasons import refuse_if_any
from sluss_runtime import rules
from sluss_runtime.envelope import Partition, partitions


def require_stored_areas(market: Market, stored: Iterable[Partition]) -> None:
    """No clock would tick in an area that is left out, so its trades would never be settled."""
    strays = {partition.key for partition in set(stored) - set(partitions(market))}
    text = "has stored bids and trades, but is not in the market file; put it back under this id"
    refuse_if_any(rules.AREA_KEPT.because(text, subject=f"area {key}") for key in sorted(strays))
