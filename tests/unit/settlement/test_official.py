"""What settlement sends is accepted by the official schemas."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

import sluss_esmp
from sluss_core.bids import Product
from sluss_core.intervals import HOUR, QUARTER
from sluss_core.messages.settlement import AvailabilityCounted
from sluss_core.power import Direction
from sluss_esmp import EnergyAccount, ScheduleConfirmation
from tests.harness import TSO, utc
from tests.unit.settlement.market import (
    EVENING,
    MORNING_RUN,
    group,
    readings,
    schedule,
    settlement,
    trade,
    traded,
)

LONGEST_ID = "x" * 60


def bodies(sent, kind):
    return [e.body for e in sent.envelopes if isinstance(e.content(), kind)]


@pytest.mark.parametrize(
    ("edit", "verdict"),
    [
        ((b"", b""), "A06"),
        ((b">order-t1<", f">{LONGEST_ID}<".encode()), "A08"),
        ((b">r-p1<", f">{LONGEST_ID}<".encode()), "A08"),
        ((b">A97<", b">Z85<"), "A06"),
    ],
)
def test_a_confirmation_is_official(assert_official, edit, verdict):
    written = sluss_esmp.write(schedule(p1=2000))
    assert edit[0] in written
    sent = settlement(group(), traded(trade())).submit("alfa", written.replace(*edit))
    assert sent.one(ScheduleConfirmation).reasons[0].code == verdict
    assert_official(*bodies(sent, ScheduleConfirmation))


def test_an_account_with_every_kind_of_entry_is_official(assert_official):
    direct = trade("t2", 129, 150, product=Product.MFRR, direction=Direction.DOWN, buyer=TSO)
    direct = replace(direct, price=Decimal("-30.01"), bid=replace(direct.bid, mrid=LONGEST_ID))
    count = AvailabilityCounted(
        contract="c" * 100,
        provider="alfa",
        group="pumps",
        buyer="local",
        day=date(2027, 1, 14),
        contracted_mwh=Decimal(16),
        offered_mwh=Decimal(10) / 3,
        price=Decimal("12.5"),
        currency="SEK",
    )
    service = settlement(group(), traded(trade(), direct), count, flexibility={"penalty": 50})
    service.submit("alfa", readings(p1=[3000, 1500, 3000, 3333]), EVENING)
    accounts = bodies(service.advance(MORNING_RUN), EnergyAccount)
    service.submit("alfa", readings(p1=[2000]), MORNING_RUN + HOUR)
    accounts += bodies(service.advance(service.now + QUARTER), EnergyAccount)
    accounts += bodies(service.advance(utc("2027-02-02T00:00")), EnergyAccount)

    assert len(accounts) == 3 + 2 + 3  # the day, its revision and the month
    for account in accounts:
        assert_official(account)
