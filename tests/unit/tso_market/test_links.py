"""Groups, links and durations bind each later selection."""

import pytest

from sluss_core.bids import BidStatus, Condition
from sluss_core.intervals import MINUTE, QUARTER
from sluss_core.messages.tso import ActivateBid
from sluss_core.power import KW
from sluss_esmp import BidAvailability
from tests.harness import TSO
from tests.unit.tso_market.desk import SCHEDULED, Desk, between, bid, bought


@pytest.fixture
def desk():
    return Desk()


def confirmed(desk, sent):
    desk.respond(sent)
    return bought(sent)


def test_exclusive_group_stays_bound_after_the_scheduled_activation(desk):
    desk.offer(bid("a", 10, 5, exclusive_group="g"), bid("b", 10, 6, exclusive_group="g"))
    assert confirmed(desk, desk.schedule(SE3=6)) == {"a": 6}
    assert bought(desk.direct(10, -5)) == {"a": 4}


def test_dearer_part_waits_for_all_of_the_cheaper(desk):
    desk.offer(bid("a", 10, 5, multipart_group="g"), bid("b", 10, 6, multipart_group="g"))
    desk.room_mw = {"a": 7}
    assert bought(desk.schedule(SE3=15)) == {"a": 7}


def test_inclusive_group_falls_with_one_unqualified_member(desk):
    desk.unqualified = {"b"}
    desk.offer(bid("a", 5, 5, inclusive_group="g"), bid("b", 5, 5, inclusive_group="g"))
    assert bought(desk.schedule(SE3=10)) == {}


def test_direct_activation_takes_the_linked_bid_of_the_next_period_out(desk):
    desk.offer(*(bid(f"q{n}", 10, 5, n, technical_link="plant") for n in range(3)))
    assert confirmed(desk, desk.direct(4, -5)) == {"q0": 4}
    sent = desk.schedule(1, SE3=4)
    assert bought(sent) == {}
    assert "the linked bid q0 is activated" in sent.one(BidAvailability).series[0].reasons[0].text
    assert bought(desk.schedule(2, SE3=4)) == {"q2": 4}


def test_forwarded_quarters_of_one_hour_are_linked_too(desk):
    desk.hand_over(*(bid(f"q{n}", 10, 5, n, origin="2027-01-14T08:00:00Z|alfa|h") for n in (0, 1)))
    assert confirmed(desk, desk.direct(10, -5)) == {"q0": 10}
    assert bought(desk.schedule(1, SE3=4)) == {}


def test_maximum_duration_and_resting_time_space_the_activations(desk):
    limits = {
        "technical_link": "plant",
        "maximum_duration": 2 * QUARTER,
        "resting_time": 2 * QUARTER,
    }
    desk.offer(*(bid(f"q{n}", 10, 5, n, **limits) for n in range(7)))
    called = [bool(confirmed(desk, desk.schedule(n, SE3=10))) for n in range(7)]
    assert called == [True, True, False, False, True, True, False]


def test_bid_that_cannot_last_through_the_next_period_is_not_activated_directly(desk):
    desk.offer(bid("short", 10, 5, maximum_duration=QUARTER), bid("long", 10, 9))
    assert bought(desk.direct(4, -5)) == {"long": 4}


def test_purchase_for_a_later_time_keeps_its_rest_too(desk):
    limits = {"group": "plant", "technical_link": "plant", "resting_time": 2 * QUARTER}
    desk.offer(bid("q0", 10, 5, 0, **limits), bid("q2", 10, 5, 2, **limits))
    desk.ratings["line"] = {"plant": 1}
    assert confirmed(desk, desk.relieve("line", 3, between(30, 45))) == {"q2": 3}
    assert bought(desk.schedule(SE3=4)) == {}


# From the code list: what the earlier bid's fate must be for each condition to hold.
CONDITIONS = {
    ("A55", "A67"): {"scheduled", "direct"},
    ("A56", "A68"): {"idle"},
    ("A57", "A71"): {"direct"},
    ("A58", "A72"): {"scheduled"},
    ("A59", "A69"): {"scheduled"},
    ("A60", "A70"): {"direct"},
}


@pytest.mark.parametrize("later", ["scheduled", "direct"])
@pytest.mark.parametrize("earlier", ["idle", "scheduled", "direct"])
def test_conditional_links_follow_the_code_list(desk, earlier, later):
    def activate(how, number, mw):
        sent = (
            desk.schedule(number, SE3=mw)
            if how == "scheduled"
            else desk.direct(mw, number * 15 - 5)
        )
        return confirmed(desk, sent)

    statuses = BidStatus.CONDITIONALLY_AVAILABLE, BidStatus.CONDITIONALLY_UNAVAILABLE
    linked = [
        bid(code, 1, 5, 2, status=status, conditions=(Condition("first", code),))
        for codes in CONDITIONS
        for code, status in zip(codes, statuses, strict=True)
    ]
    desk.offer(bid("first", 1, 5), *linked)
    if earlier != "idle":
        assert activate(earlier, 0, 1) == {"first": 1}
    expected = set()
    for (bars, frees), fates in CONDITIONS.items():
        applies = later == "direct" or bars not in ("A57", "A58")
        expected.add(frees if earlier in fates and applies else bars)
    assert set(activate(later, 2, 99)) == expected


def test_conditional_bid_is_not_bought_while_its_condition_is_open(desk):
    conditional = {
        "status": BidStatus.CONDITIONALLY_AVAILABLE,
        "conditions": (Condition("a", "A55"),),
    }
    desk.offer(bid("a", 5, 5), bid("b", 5, 5, 1, **conditional))
    desk.ratings["line"] = {"b": 1}
    assert bought(desk.relieve("line", 3, between(20, 30), at=SCHEDULED - MINUTE)) == {}
    assert bought(desk.relieve("line", 3, between(20, 30), at=SCHEDULED + QUARTER)) == {"b": 3}


def test_dearer_part_waits_for_a_remainder_that_balancing_cannot_take(desk):
    desk.offer(a := bid("a", 5, 5, multipart_group="g"), bid("b", 5, 6, multipart_group="g"))
    assert confirmed(desk, desk.submit(TSO, ActivateBid(bid=a.key, power_w=700 * KW))) == {"a": 0.7}
    assert bought(desk.schedule(SE3=8)) == {"a": 4}
