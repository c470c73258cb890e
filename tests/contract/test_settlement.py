"""The settlement service, from trades and readings to statements."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from sluss_core.bids import Product
from sluss_core.curves import Curve
from sluss_core.intervals import DAY, HOUR, QUARTER
from sluss_core.messages.dso import SubstationMeasured
from sluss_core.messages.settlement import (
    AvailabilityCounted,
    DeliverySettled,
    FeesSettled,
    StatementIssued,
    VolumesReported,
)
from sluss_core.money import Money
from sluss_core.power import MW, Direction
from sluss_core.trades import Purpose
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
from tests.unit.settlement.meters import EIGHT, minutes

THURSDAY = date(2027, 1, 14)


def morning(service, *documents):
    for document in documents:
        assert service.submit(document.sender.id, document, EVENING).broken_rules == []
    return service.advance(MORNING_RUN)


def afterwards(service, document):
    assert service.submit(document.sender.id, document, service.now + HOUR).broken_rules == []
    return service.advance(service.now + QUARTER)


def statement(sent, party):
    (found,) = (s for s in sent.all(StatementIssued) if s.party == party)
    return found


def amounts(sent):
    return {settled.trade: settled.amount for settled in sent.all(DeliverySettled)}


def test_a_short_provider_is_paid_for_what_it_delivered_the_next_morning():
    service = settlement(group(), traded(trade()))
    service.submit("alfa", readings(p1=[3000, 1500], mrid="thursday"), EVENING)
    assert service.advance(MORNING_RUN - QUARTER).envelopes == []

    sent = service.advance(MORNING_RUN)
    settled = sent.one(DeliverySettled)
    assert (settled.ordered_mwh, settled.delivered_mwh) == (2, Decimal("1.5"))
    assert statement(sent, "alfa").totals == (Money(Decimal(300), "SEK"),)
    assert statement(sent, "local").totals == (Money(Decimal(-300), "SEK"),)
    evidence = statement(sent, "alfa").entries[0].charge.evidence
    assert (evidence.bid, evidence.order, evidence.readings) == (
        "bid-t1",
        "order-t1",
        ("thursday",),
    )
    assert (evidence.baseline_mwh, evidence.references) == (3, (minutes(-60, 0),))
    money = {
        account.receiver.id: [step.price for one in account.series for step in one.steps()]
        for account in sent.all(EnergyAccount)
    }
    assert money == {"alfa": [300], "local": [-300]}


def test_a_statement_goes_to_its_own_party_alone():
    sent = morning(settlement(group(), traded(trade())), readings(p1=[3000, 1500]))
    issued = [e for e in sent.envelopes if e.kind == StatementIssued.kind]
    assert [e.audience for e in issued] == [(e.content().party,) for e in issued] != []


def test_the_terms_of_the_trades_market_apply():
    service = settlement(
        group(),
        traded(trade(), trade("t2", 120, 135, 4000, product=Product.MFRR, price=90, buyer=TSO)),
        flexibility={"threshold": "0.8", "penalty": 50},
    )
    sent = morning(service, readings(p1=[3000, 1500, 3000, 2500]))
    assert amounts(sent) == {"t1": -25, "t2": 45}
    assert [str(total) for total in statement(sent, "alfa").totals] == ["45.00 EUR", "-25.00 SEK"]


def test_a_surplus_in_one_hour_of_a_block_does_not_make_up_for_another():
    service = settlement(group(), traded(trade(end=120)))
    settled = morning(service, readings(p1=[5000, 1000, 5000])).one(DeliverySettled)
    assert (settled.delivered_mwh, settled.amount) == (4, 400)


def test_a_provider_who_regulates_down_pays_for_the_energy():
    down = trade(product=Product.MFRR, direction=Direction.DOWN, price=-30, buyer=TSO)
    sent = morning(settlement(group(), traded(down)), readings(p1=[1000, 3000]))
    assert statement(sent, TSO).totals == (Money(Decimal(60), "EUR"),)


def test_two_buyers_and_a_sale_elsewhere_share_one_delivery():
    elsewhere = trade("t3", kw=1000, purpose=Purpose.ELSEWHERE, buyer="exchange")
    service = settlement(
        group(), traded(trade(), trade("t2", kw=1000, buyer="regional"), elsewhere)
    )
    assert amounts(morning(service, readings(p1=[3000, 1000]))) == {"t1": 200, "t2": 100}


def test_delivery_from_another_group_counts_as_none():
    service = settlement(group(), group("other", ["p2"]), traded(trade()))
    sent = morning(service, readings(p1=[3000, 3000], p2=[3000, 1000]))
    assert sent.one(DeliverySettled).delivered_mwh == 0


def test_a_trade_is_settled_with_the_members_that_its_group_had():
    service = settlement(group(), traded(trade()), group(points=["p2"], revision=2))
    assert amounts(morning(service, readings(p1=[3000, 2000], p2=[9000, 0]))) == {"t1": 200}


def test_a_trade_that_overtakes_its_group_is_settled_when_the_group_arrives():
    service = settlement(group(), traded(trade(group_revision=2)))
    assert morning(service, readings(p1=[3000, 1000])).one(DeliverySettled).provisional
    service.deliver(group(revision=2))
    assert amounts(service.advance(MORNING_RUN + QUARTER)) == {"t1": 400}


def test_yesterdays_last_activation_feeds_no_baseline_today():
    before, after = trade("t0", -600, -540), trade("t1", -540, -480)  # around local midnight
    service = settlement(group(), traded(before, after))
    assert amounts(morning(service, readings(-660, p1=[3000, 1000, 1000])))["t1"] == 400


def test_missing_readings_book_nothing_until_they_come():
    service = settlement(group(points=["p1", "p2"]), traded(trade()))
    sent = morning(service, readings(p1=[3000, 1500], p2=[900, None]))
    settled, first = sent.one(DeliverySettled), statement(sent, "alfa")
    assert (settled.provisional, settled.delivered_mwh, settled.amount) == (True, None, 0)
    assert first.entries == ()
    assert [str(m) for m in first.pending[0].missing] == [f"readings of p2 for {minutes(0, 60)}"]

    second = statement(afterwards(service, readings(0, 15, p2=[400] * 4)), "alfa")
    assert (second.id, second.revision, second.provisional) == (first.id, 2, False)
    assert second.totals == (Money(Decimal(400), "SEK"),)


def test_a_correction_reverses_the_entry_and_books_a_new_one():
    service = settlement(group(), traded(trade()))
    [first] = statement(morning(service, readings(p1=[3000, 1500])), "alfa").entries
    kept, reversal, new = statement(afterwards(service, readings(p1=[2500])), "alfa").entries
    assert kept == first
    assert (reversal.reverses, reversal.charge.amount) == (first.number, -300)
    assert new.charge.amount == 200


def test_readings_sent_again_unchanged_revise_nothing():
    service = settlement(group(), traded(trade()))
    morning(service, readings(p1=[3000, 1500]))
    assert afterwards(service, readings(p1=[3000, 1500])).envelopes == []


def test_the_grid_operators_readings_go_before_the_providers():
    service = settlement(group(), traded(trade()))
    sent = morning(service, readings(0, p1=[2500], sender="local"), readings(p1=[3000, 1000]))
    assert amounts(sent) == {"t1": 100}


def test_a_filled_gap_in_a_comparable_day_settles_the_later_day_again():
    service = settlement(group(baseline="1-of-1"), traded(trade()))
    sent = morning(service, readings(-2880, p1=[2000]), readings(0, p1=[1000]))
    assert amounts(sent) == {"t1": 200}
    assert amounts(afterwards(service, readings(-1440, p1=[2500]))) == {"t1": 300}


def test_only_the_latest_revision_of_a_trade_counts_in_whatever_order_they_come():
    service = settlement(group(), traded(trade(price=250, revision=2)), traded(trade()))
    assert amounts(morning(service, readings(p1=[3000, 1000]))) == {"t1": 500}


def test_a_trade_withdrawn_after_settlement_is_reversed():
    service = settlement(group(), traded(trade()))
    morning(service, readings(p1=[3000, 1000]))
    service.deliver(traded(trade(kw=0, revision=2)))
    revised = statement(service.advance(MORNING_RUN + QUARTER), "local")
    assert [entry.amount_for("local") for entry in revised.entries] == [-400, 400]


def test_a_trade_withdrawn_in_time_leaves_no_trace():
    service = settlement(group(), traded(trade()), traded(trade(kw=0, revision=2)))
    assert morning(service).envelopes == []


@pytest.mark.parametrize(
    ("document", "rule"),
    [
        (readings(p9=[1]), "meter.point"),
        (readings(p1=[1], sender="beta"), "meter.point"),
        (readings(step=120, p1=[1]), "meter.resolution"),
        (readings(p1=[10**8]), "meter.magnitude"),
        (readings(1440, p1=[1]), "meter.time"),
        (readings(-91 * 1440, p1=[1]), "meter.time"),
        (readings(p1=[1], mrid="twice"), "meter.stale-revision"),
    ],
)
def test_faulty_readings_are_refused_under_their_rule(document, rule):
    service = settlement(group())
    service.submit("alfa", readings(p1=[1], mrid="twice", revision=2), EVENING)
    assert service.submit(document.sender.id, document).broken_rules == [rule]


def answer(document):
    service = settlement(group(points=["p1", "p2"]), group("other", ["p3"]), traded(trade()))
    return service.submit("alfa", document).one(ScheduleConfirmation)


@pytest.mark.parametrize("order", ["order-t1", "bid-t1", None])
def test_a_schedule_that_adds_up_is_confirmed(order):
    document = schedule(order, p1=1500, p2=500)
    confirmation = answer(document)
    assert (confirmation.schedule, confirmation.reasons[0].code) == (document.mrid, "A06")


@pytest.mark.parametrize(
    ("document", "anomaly"),
    [
        (schedule(p1=1500, p2=400), "add up to 1.9 MW, but 2 MW is ordered"),
        (schedule(end=30, p1=2000), "at 2027-01-14 09:30 CET the resources of pumps add up to 0"),
        (schedule(p3=2000), "r-p3 is not in the group of the order order-t1"),
        (schedule("unknown", p1=2000), "the order unknown"),
    ],
)
def test_a_schedule_that_does_not_match_gets_the_anomaly_in_numbers(document, anomaly):
    confirmation = answer(document)
    assert confirmation.reasons[0].code == "A08"
    assert anomaly in confirmation.series[0].reasons[0].text


def test_a_schedule_in_anothers_name_is_refused():
    sent = settlement().submit("alfa", schedule(provider="beta", p1=1))
    assert sent.broken_rules == ["schedule.sender"]


@pytest.mark.parametrize(
    ("schedules", "shares"), [([schedule(p1=1500, p2=500)], (0.75, 0.25)), ([], (0.5, 0.5))]
)
def test_volumes_follow_the_schedule_or_else_the_capacities(schedules, shares):
    service = settlement(group(points=["p1", "p2"]), traded(trade()))
    sent = morning(service, *schedules, readings(p1=[3000, 1400], p2=[500, 500]))
    found = {
        report.party: [(float(v.ordered_mwh), float(v.delivered_mwh)) for v in report.volumes]
        for report in sent.all(VolumesReported)
    }
    assert found == {
        party: [(0.5 * share, pytest.approx(0.4 * share))] * 4
        for party, share in zip(("brp-p1", "brp-p2"), shares, strict=True)
    }


def test_volumes_after_midnight_belong_to_the_next_day():
    direct = trade(start=-550, end=-525, kw=6000, product=Product.MFRR, buyer=TSO)
    service = settlement(group(baseline="zero"), traded(direct))
    service.submit("alfa", readings(-555, 15, p1=[-4000, -6000]), EIGHT - 5 * HOUR)
    reports = service.advance(MORNING_RUN).all(VolumesReported)
    found = [(r.day, [v.delivered_mwh for v in r.volumes]) for r in reports]
    assert found == [(THURSDAY - DAY, [1]), (THURSDAY, [Decimal("1.5")])]


def test_fees_without_flexibility_add_the_delivered_relief_back():
    midnight = utc("2027-01-13T23:00")
    load = [30 * MW] * 24
    load[9], load[17] = 39 * MW, 41 * MW
    measured = SubstationMeasured(
        substation="town",
        day=THURSDAY,
        load=Curve(midnight, HOUR, tuple(load)),
        temporary=Curve(midnight, HOUR, (0,) * 24),
    )
    sent = morning(settlement(group(), traded(trade()), measured), readings(p1=[3000, 1000]))
    fees = sent.one(FeesSettled)
    assert fees.with_flexibility.amount == 560
    assert fees.without_flexibility.amount == Decimal("0.6") * 560 + 1400
    assert statement(sent, "local").fees == (fees,)


def test_availability_is_paid_as_far_as_bids_stood():
    count = AvailabilityCounted(
        contract="winter",
        provider="alfa",
        group="pumps",
        buyer="local",
        day=THURSDAY,
        contracted_mwh=Decimal(16),
        offered_mwh=Decimal(16),
        price=Decimal("12.5"),
        currency="SEK",
    )
    sent = morning(settlement(count, count.model_copy(update={"offered_mwh": Decimal(12)})))
    assert statement(sent, "alfa").totals == (Money(Decimal(150), "SEK"),)


def test_the_month_closes_after_its_last_day_and_is_revised_by_corrections():
    last_day = 17 * 1440
    service = settlement(group(), traded(trade(), trade("t2", last_day, last_day + 60)))
    morning(service, readings(p1=[3000, 1000]))
    service.submit("alfa", readings(last_day - 60, p1=[3000, 2000]), EVENING + 17 * DAY)

    def monthly(sent):
        issued = [s for s in sent.all(StatementIssued) if s.party == "alfa"]
        return [(s.revision, s.totals[0].amount) for s in issued if s.period == "2027-01"]

    assert monthly(service.advance(utc("2027-02-01T07:00"))) == [(1, 600)]
    assert monthly(afterwards(service, readings(0, p1=[1500]))) == []
    assert monthly(service.advance(utc("2027-02-02T07:00"))) == [(2, 500)]


def test_readings_leave_the_store_once_nothing_can_rest_on_them():
    service = settlement(group(), traded(trade()))
    morning(service, readings(p1=[3000, 1000]))
    assert service.store.scan("readings", "", "~", None, False)
    service.deliver(traded(replace(trade("t2"), interval=minutes(200 * 1440, 200 * 1440 + 60))))
    service.advance(EIGHT + 202 * DAY)
    assert service.store.scan("readings", "", "~", None, False) == []
