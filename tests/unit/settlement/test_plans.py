"""A group's own plan as its baseline: how it arrives, and when it is frozen."""

from dataclasses import replace
from decimal import Decimal

from sluss_core.curves import Curve
from sluss_core.intervals import HOUR, QUARTER
from sluss_core.messages.settlement import DeliverySettled, SubmitPlan
from sluss_core.power import KW
from sluss_esmp import ScheduleConfirmation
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


def plan(*kilowatts, start=EIGHT, step=HOUR):
    curve = Curve(start, step, tuple(kw * KW for kw in kilowatts))
    return SubmitPlan(area="uppland", group="pumps", plan=curve)


def scheduled_plan(**kilowatts):
    """Each keyword is a business type, with what the group plans for the hour from eight."""
    document = schedule(None, **kilowatts)
    series = (replace(s, resource="pumps", business_type=s.mrid) for s in document.series)
    return replace(document, series=tuple(series))


def settled(service, document):
    assert service.submit("alfa", document, EVENING).broken_rules == []
    return service.advance(MORNING_RUN).all(DeliverySettled)


def test_a_plan_is_frozen_at_its_deadline():
    service = settlement(group(baseline="plan"))
    assert service.submit("alfa", plan(3000, 3000)).broken_rules == []
    assert service.submit("alfa", plan(9000), EIGHT - 2 * HOUR).broken_rules == ["plan.frozen"]
    assert service.submit("alfa", plan(3000, 2500)).broken_rules == []
    service.deliver(traded(trade(end=120)))
    [found] = settled(service, readings(0, p1=[1000, 1000]))
    assert found.delivered_mwh == Decimal("3.5")


def test_an_order_freezes_the_plan_of_its_whole_hour():
    service = settlement(group(baseline="plan"))
    assert service.submit("alfa", plan(3000)).broken_rules == []
    service.deliver(traded(trade(end=15)))
    assert service.submit("alfa", plan(5000)).broken_rules == ["plan.frozen"]
    same_reading = plan(9000, start=EIGHT + QUARTER, step=QUARTER)
    assert service.submit("alfa", same_reading).broken_rules == ["plan.frozen"]
    assert service.submit("alfa", plan(3000, 9000)).broken_rules == []


def test_a_first_plan_is_refused_once_its_hour_is_ordered():
    service = settlement(group(baseline="plan"), traded(trade()))
    assert service.submit("alfa", plan(9000)).broken_rules == ["plan.frozen"]


def test_a_trade_without_a_plan_is_judged_by_the_previous_hour():
    service = settlement(group(baseline="plan"), flexibility={"penalty": 50})
    service.submit("alfa", plan(4000))
    service.deliver(traded(trade(), trade("t2", 120, 180)))
    found = settled(service, readings(0, p1=[2000, 3000, 3000]))
    assert [(str(each.baseline), each.delivered_mwh, each.amount) for each in found] == [
        ("plan", 2, 400),
        ("previous-hour", 0, -100),
    ]


def test_a_schedule_of_a_groups_consumption_and_production_is_its_plan():
    service = settlement(group(baseline="plan"))
    sent = service.submit("alfa", scheduled_plan(A04=3000, A01=500))
    assert sent.one(ScheduleConfirmation).reasons[0].code == "A06"
    service.deliver(traded(trade()))
    assert service.submit("alfa", scheduled_plan(A04=9000)).broken_rules == ["plan.frozen"]
    [found] = settled(service, readings(0, p1=[1000]))
    assert (str(found.baseline), found.delivered_mwh) == ("plan", Decimal("1.5"))


def test_a_plan_for_anothers_group_is_refused():
    assert settlement(group()).submit("beta", plan(1)).broken_rules == ["plan.group"]


def test_a_plan_or_schedule_that_reaches_years_ahead_is_refused():
    endless = replace(schedule(p1=1), interval=minutes(0, 10**6))
    for content in (plan(*[1] * 10_000), endless):
        assert settlement(group()).submit("alfa", content).broken_rules == ["schedule.horizon"]
