"""In proposal mode the operator decides, before a deadline."""

import pytest

from sluss_core.messages.dso import (
    DecideProposal,
    ProposalClosed,
    PurchaseProposed,
    RunAuction,
    SetBuyingPolicy,
)
from sluss_core.power import MW
from sluss_core.settings.dso import BuyingPolicy
from tests.unit.dso_market.uppland import AREA, DAY, DAY_AHEAD_GATE, Uppland


def proposed(product="day-ahead", **policy):
    market = Uppland(start=-48 if product == "day-ahead" else 0)
    market.submit(
        "local", SetBuyingPolicy(area=AREA, policy=BuyingPolicy(mode="proposal", **policy))
    )
    market.need("town", {8: 3})
    market.offer("pumps", 8, 3, 100, minimum=2, product=product)
    return market.until(DAY_AHEAD_GATE if product == "day-ahead" else 0.1)


def decide(market, accept=True, mw=None, dso="local", number=-1):
    proposal = market.all(PurchaseProposed)[number]
    trim_w = {} if mw is None else {proposal.bids[0].key: mw * MW}
    return market.submit(
        dso, DecideProposal(area=AREA, proposal=proposal.id, accept=accept, trim_w=trim_w)
    )


def ends(market):
    return [closed.end for closed in market.all(ProposalClosed)]


@pytest.mark.parametrize(
    ("accept", "mw", "end", "bought_mw"),
    [(True, None, "accepted", 3), (True, 2, "trimmed", 2), (False, None, "rejected", 0)],
)
def test_nothing_is_bought_but_what_the_operator_decides(accept, mw, end, bought_mw):
    market = proposed()
    assert not market.bought
    assert decide(market, accept, mw) == []
    assert (ends(market), sum(mw for *_, mw in market.until(9).bought)) == ([end], bought_mw)


def test_a_trim_below_a_minimum_or_above_the_proposal_is_refused_and_the_proposal_stands():
    market = proposed()
    assert decide(market, mw=1) == ["auction.quantity"]
    assert decide(market, mw=4) == decide(market, dso="regional") == ["flexibility.proposal"]
    assert decide(market) == []
    assert decide(market) == ["flexibility.proposal"]


@pytest.mark.parametrize(("buy_unanswered", "buyer"), [(False, "regional"), (True, "local")])
def test_the_regional_dso_waits_for_the_local_one_until_ten(buy_unanswered, buyer):
    market = proposed(buy_unanswered=buy_unanswered)
    market.need("north", {8: 3})
    assert [(t.buyer, t.at) for t in market.until(0).trades] == [(buyer, market.at(-14))]
    assert ends(market) == ["lapsed"]


def test_a_new_forecast_supersedes_an_intraday_proposal():
    market = proposed("intraday")
    market.need("town", {8: 2})
    assert decide(market.until(0.2), number=0) == ["flexibility.proposal"]
    assert decide(market) == []
    assert (ends(market), market.bought) == (["superseded", "accepted"], [("local", "pumps", 2)])


def test_a_proposal_reserves_nothing_so_the_dso_that_decides_first_is_served():
    market = proposed("intraday")
    market.need("north", {8: 3})
    assert decide(market.until(7 / 60)) == []
    assert market.until(9).bought == [("regional", "pumps", 3)]


def test_a_bid_whose_price_rose_after_the_proposal_is_not_bought():
    market = proposed("intraday")
    market.offer("pumps", 8, 3, 500, minimum=2, product="intraday")
    assert decide(market) == []
    assert not market.bought


def test_a_rejected_purchase_is_proposed_again_only_when_the_operator_asks():
    market = proposed("intraday")
    decide(market, accept=False)
    market.need("town", {8: 2.5})
    assert len(market.until(1).all(PurchaseProposed)) == 1
    assert market.submit("local", RunAuction(area=AREA, day=DAY)) == []
    assert len(market.all(PurchaseProposed)) == 2


def test_an_intraday_proposal_ends_at_the_gate_of_its_first_bid():
    market = proposed("intraday", buy_unanswered=True)
    decide(market, accept=False)
    market.until(5.75).submit("local", RunAuction(area=AREA, day=DAY))
    assert [trade.at for trade in market.until(9).trades] == [market.at(6)]
