"""Payments, and the ledger that books them."""

from collections import Counter
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sluss_core.bids import Product
from sluss_core.intervals import HOUR
from sluss_core.settings.settlement import DeliveryTerms
from sluss_settlement.baselines import Plan
from sluss_settlement.delivery import Delivery
from sluss_settlement.ledger import Ledger, balance
from sluss_settlement.payment import pay
from tests.harness import TSO
from tests.unit.settlement.market import MORNING_RUN, group, readings, settlement, trade, traded
from tests.unit.settlement.meters import deliveries, meter, order


def amount(ordered_kwh, delivered_kwh, price, **terms):
    step = Delivery(ordered_wh=ordered_kwh * 1000, delivered_wh=delivered_kwh * 1000)
    return pay(Delivery.of_steps([step]), Decimal(price), DeliveryTerms(**terms)).amount


@pytest.mark.parametrize(("reading_mw", "paid"), [(7, 14), (8, 14), (9, -4), (10, -22), (11, -33)])
def test_shapeshifters_worked_example(reading_mw, paid):
    baseline = Plan(lambda _: meter(0, 60, [10_000]))
    steps = deliveries([order(0, 60, 2000)], baseline, a=meter(0, 60, [reading_mw * 1000]))
    assert pay(Delivery.of_steps(steps), Decimal(7), DeliveryTerms(penalty=11)).amount == paid


@pytest.mark.parametrize(
    ("delivered_kwh", "paid"), [(950, "200"), (949, "189.80"), (750, "150"), (749, "0")]
)
def test_tolerance_and_threshold_hold_at_their_very_limits(delivered_kwh, paid):
    assert amount(1000, delivered_kwh, 200, tolerance="0.05", threshold="0.75") == Decimal(paid)


def test_a_threshold_does_not_give_away_energy_that_the_provider_has_taken():
    assert amount(1000, 500, -40, threshold="0.75") == -20


def test_half_a_cent_rounds_away_from_zero():
    assert (amount(1, 1, 5), amount(1, 1, -5)) == (Decimal("0.01"), Decimal("-0.01"))


trades = st.tuples(
    st.sampled_from([("t1", "local", Product.DAY_AHEAD), ("t2", TSO, Product.MFRR)]),
    st.integers(0, 3000),
    st.decimals(-500, 500, places=2),
)
loads = st.lists(st.integers(-4000, 4000), min_size=2, max_size=2)
TERMS = {"flexibility": {"penalty": "33.33", "threshold": "0.5"}, "balancing": {"penalty": "7"}}


def play(changes, *, settle_each):
    service = settlement(group(), **TERMS)
    service.advance(MORNING_RUN)
    for revision, change in enumerate(changes, 1):
        if isinstance(change, list):
            service.submit("alfa", readings(p1=change))
        else:
            (name, buyer, product), kw, price = change
            revised = trade(
                name, kw=kw, price=price, buyer=buyer, product=product, revision=revision
            )
            service.deliver(traded(revised))
        if settle_each or revision == len(changes):
            service.advance(service.now + HOUR)
            yield Ledger(service.state).entries()


@settings(max_examples=30)
@given(loads, st.lists(trades | loads, min_size=2, max_size=6))
def test_corrections_only_add_entries_sum_to_zero_and_end_where_one_run_would(first, changes):
    before = []
    for entries in play([first, *changes], settle_each=True):
        assert entries[: len(before)] == before
        totals = Counter()
        for party in ("alfa", "local", TSO):
            totals.update({money.currency: money.amount for money in balance(entries, party)})
        assert not any(totals.values())
        before = entries

    [at_once] = play([first, *changes], settle_each=False)
    for party in ("alfa", "local", TSO):
        corrected, direct = ({m for m in balance(e, party) if m.amount} for e in (before, at_once))
        assert corrected == direct
