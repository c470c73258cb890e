"""Reads or checks a whole document, and says all that is wrong with it at once."""

import gc
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from sluss_core.bids import Product
from sluss_core.intervals import EPOCH
from sluss_core.products import DEFAULT_TERMS, ProductTerms
from sluss_core.reasons import Reason, Refused
from sluss_esmp.bid_reading import BidReader
from sluss_esmp.documents import Document, ReserveBid
from sluss_esmp.parsing import parse, screened
from sluss_esmp.reading import Examined, examine
from sluss_esmp.skimming import skim

_WORTH_SKIMMING = 8_000
"""Bytes. In a smaller document little recurs, and the tree is as fast."""
_NORDIC_TERMS = {Product.MFRR: DEFAULT_TERMS[Product.MFRR]}


@contextmanager
def _without_cycle_search() -> Iterator[None]:
    """Reading makes many objects and no cycles. Searching them for some would add a third."""
    if not gc.isenabled():  # Perhaps by another thread. Only who pauses it may resume it.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@_without_cycle_search()
def read(data: bytes) -> Document:
    """The typed value of a document, or `Refused` if its form is wrong or it is too large.

    The refusal of a bid document also names the rules that its well-formed bids break.
    """
    examined = _examine(data)
    if examined.document is None:
        raise Refused(*_by_line(examined.faults + _bid_faults(examined, {})))
    return examined.document


@_without_cycle_search()
def validate(data: bytes, terms: Mapping[Product, ProductTerms] = _NORDIC_TERMS) -> list[Reason]:
    """Every fault of form, and every broken rule that needs no market state.

    Bids are held to the `terms` of their product, if it has any.
    """
    try:
        examined = _examine(data)
    except Refused as refused:
        return list(refused.reasons)
    return _by_line(examined.faults + _bid_faults(examined, terms))


def _examine(data: bytes) -> Examined:
    data = screened(data)
    if len(data) >= _WORTH_SKIMMING and (document := skim(data)):
        return Examined(document.kind, document, [], vars(document))
    return examine(parse(data))


def _bid_faults(examined: Examined, terms: Mapping[Product, ProductTerms]) -> list[Reason]:
    if examined.kind != ReserveBid.kind:
        return []
    values = examined.sound
    if examined.faults and "process" not in values:
        return []
    # Who may bid for whom is for the market to know.
    found = BidReader(
        sender="",
        owner="",
        process=values.get("process"),
        interval=values.get("interval"),
        submitted=EPOCH,
        trusted=True,
    )
    found.read(values.get("series", ()))
    found.add(
        f for bid in found.bids if bid.product in terms for f in terms[bid.product].faults(bid)
    )
    return found.faults


def _by_line(faults: Iterable[Reason]) -> list[Reason]:
    return sorted(faults, key=lambda fault: fault.line or 0)
