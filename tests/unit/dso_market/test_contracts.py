"""Availability tenders and flexible connections, and the bids that they make."""

from datetime import date

import pytest

from sluss_core.bids import Product
from sluss_core.messages.contracts import (
    AvailabilityDeclined,
    ConfirmConnection,
    ContractChanged,
    EndConnection,
    OfferAvailability,
    OpenTender,
    ProposeConnection,
    TenderAwarded,
    Term,
)
from sluss_core.messages.settlement import AvailabilityCounted
from sluss_core.power import MW
from tests.unit.dso_market.uppland import AREA, DAY, Uppland

MORNINGS = Term(first_day=DAY, last_day=date(2027, 1, 18), weekdays=(1, 2, 3, 4, 5), hours=(7, 8))


def tender(market, closes=-24, name="week", **terms):
    terms = {"substation": "north", "power_w": 5 * MW, "term": MORNINGS, "price_limit": 100} | terms
    return market.submit(
        "regional", OpenTender(area=AREA, id=name, closes=market.at(closes), **terms)
    )


def answer(market, group, mw, availability, activation=300, name="week", **terms):
    offer = OfferAvailability(
        area=AREA,
        dso="regional",
        tender=name,
        group=group,
        power_w=mw * MW,
        availability_price=availability,
        activation_price=activation,
        **terms,
    )
    return market.submit("beta" if group == "mill" else "alfa", offer)


def contracts(market):
    signed = (c.contract for c in market.all(ContractChanged) if c.contract.status == "signed")
    return {contract.group: contract.power_w / MW for contract in signed}


@pytest.mark.parametrize(
    ("share", "winners"), [(0, {"heat": 4, "mill": 1}), ("0.1", {"heat": 1, "mill": 4})]
)
def test_a_tender_ranks_by_availability_price_and_the_stated_share_of_activation(share, winners):
    market = Uppland()
    tender(market, activation_share=share)
    answer(market, "heat", 4, 10, activation=500)
    answer(market, "mill", 4, 20, activation=200)
    assert contracts(market.until(-24)) == winners


def test_an_offer_counts_by_its_impact_and_loses_above_the_limit():
    market = Uppland()
    market.group("heat", north=0.5)
    tender(market)
    answer(market, "heat", 4, 60)
    answer(market, "mill", 3, 90)
    assert contracts(market.until(-24)) == {"mill": 3}
    assert "too dear by 10" in market.all(AvailabilityDeclined)[0].reason.text
    assert [(a.wanted_w, a.awarded_w) for a in market.all(TenderAwarded)] == [(5 * MW, 3 * MW)]


def test_an_offer_at_the_limit_wins_and_one_a_cent_above_it_loses():
    market = Uppland()
    tender(market)
    answer(market, "heat", 2, 100)
    answer(market, "mill", 2, "100.01")
    assert contracts(market.until(-24)) == {"heat": 2}
    assert "too dear by 0.01" in market.all(AvailabilityDeclined)[0].reason.text


def test_a_tender_takes_only_offers_that_can_be_kept_and_only_until_it_closes():
    market = Uppland()
    assert tender(market, closes=-10) == ["contract.tender"]
    assert tender(market) == []
    assert tender(market) == ["dso.id-taken"]
    assert answer(market, "heat", 21, 10) == ["contract.offer"]
    assert answer(market, "nobody", 1, 10) == ["bid.unknown-group"]
    assert answer(market.until(-24), "heat", 1, 10) == ["contract.tender"]
    assert market.all(TenderAwarded)[0].contracts == ()


def test_a_group_does_not_win_the_same_power_twice():
    market = Uppland()
    for name, closes in (("season", -25), ("week", -24)):
        tender(market, closes, name, power_w=15 * MW)
        answer(market, "heat", 15, 10, name=name)
    assert [len(a.contracts) for a in market.until(-24).all(TenderAwarded)] == [1, 0]
    assert market.all(AvailabilityDeclined)[0].reason.rule == "contract.offer"


@pytest.fixture
def contracted():
    market = Uppland()
    tender(market)
    answer(market, "heat", 5, 10)
    return market.until(-24)


def test_a_winners_bids_appear_for_its_buyer_alone_at_the_fixed_price(contracted):
    contracted.need("town", {7: 2})
    contracted.need("north", {8: 3})
    trades = contracted.until(9).trades
    assert [(t.buyer, t.interval, t.power_w, t.price) for t in trades] == [
        ("regional", contracted.span(8), 3 * MW, 300)
    ]
    assert {(b.product, b.reserved_for) for b in contracted.forwarded} == {
        (Product.CONGESTION, "regional")
    }


def test_availability_counts_on_the_terms_days_for_the_bids_that_stood(contracted):
    assert contracted.offer("uppland-1-0114T0600Z", 7, 5, 999) == ["contract.bid"]
    assert contracted.offer("uppland-1-0114T0600Z", 7, 0, 0) == []
    contracted.group("heat", revision=2, north=1)
    counted = contracted.until(24 * 7).all(AvailabilityCounted)
    assert [(c.day.day, c.contracted_mwh, c.offered_mwh, c.price) for c in counted] == [
        (14, 10, 5, 10),
        (15, 10, 10, 10),
        (18, 10, 10, 10),
    ]
    assert contracted.all(ContractChanged)[-1].contract.status == "ended"


def connect(market, group, year, confirm=True):
    provider = "beta" if group == "mill" else "alfa"
    terms = {"direction": "up", "power_w": 2 * MW, "connected": date(year, 1, 1), "term": MORNINGS}
    market.submit("regional", ProposeConnection(area=AREA, provider=provider, group=group, **terms))
    name = market.all(ContractChanged)[-1].contract.id
    assert not confirm or market.submit(provider, ConfirmConnection(area=AREA, contract=name)) == []
    return name


@pytest.mark.parametrize(("heat", "mill", "cut"), [(2020, 2025, "mill"), (2025, 2020, "heat")])
def test_the_newest_connection_is_limited_first_and_for_nothing(heat, mill, cut):
    market = Uppland()
    market.offer("free", 8, 5, 0)
    connect(market, "heat", heat)
    connect(market, "mill", mill)
    market.need("north", {8: 3})
    trades = market.until(0).trades
    assert [(t.bid.group == cut, t.power_w, t.price) for t in trades] == [
        (True, 2 * MW, 0),
        (False, MW, 0),
    ]
    assert all(trade.bid.reserved_for == "regional" for trade in trades)


def test_a_connection_binds_from_its_providers_confirmation_until_its_operator_ends_it():
    market = Uppland()
    market.need("north", {8: 3})
    unconfirmed, name = connect(market, "mill", 2020, confirm=False), connect(market, "heat", 2020)
    assert market.submit("alfa", ConfirmConnection(area=AREA, contract=unconfirmed)) == [
        "contract.unknown"
    ]
    assert market.offer(f"{name}-0114T0700Z", 8, 0, 0) == ["contract.bid"]
    assert market.submit("local", EndConnection(area=AREA, contract=name)) == ["contract.unknown"]
    assert market.submit("regional", EndConnection(area=AREA, contract=name)) == []
    assert not market.until(9).bought


def test_a_provider_cannot_keep_a_connections_bid_out_by_taking_its_id():
    market = Uppland()
    assert market.offer("uppland-1-0114T0700Z", 8, 2, 500) == ["contract.bid"]
    connect(market, "heat", 2020)
    market.need("north", {8: 2})
    assert [(t.power_w, t.price) for t in market.until(0).trades] == [(2 * MW, 0)]
