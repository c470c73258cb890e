"""The rules that hold everywhere, on random days, judged minute by minute from the files."""

from collections import Counter

import pytest

from sluss_core.intervals import HOUR, MINUTE, Interval, floor
from sluss_core.messages.common import DeadLetter, Milestone, Receipt
from sluss_core.messages.settlement import DeliverySettled
from sluss_core.power import KW, MW, Direction
from sluss_core.trades import Purpose
from sluss_esmp import Acknowledgement
from sluss_runtime.envelope import DOCUMENT
from tests.scenarios.playing import play
from tests.scenarios.random_day import SUBSCRIPTIONS, RandomDay

SEEDS = [
    pytest.param(seed, marks=[pytest.mark.soak] if seed >= 3 else pytest.mark.xdist_group("rules"))
    for seed in range(150)
]


@pytest.fixture(scope="module", params=SEEDS)
def day(request, tmp_path_factory):
    day = RandomDay(tmp_path_factory.mktemp("day"), request.param)
    day.played = play(day.folder)
    day.record = day.played.record
    return day


def sold_by_minute(day, keys_of):
    """The power of standing trades, by key and minute."""
    sold = Counter()
    for trade in day.record.trades:
        for minute in trade.interval.periods(MINUTE):
            for key in keys_of(trade):
                sold[key, minute.start] += trade.power_w
    return sold


def test_no_bid_is_sold_beyond_its_volume_whatever_markets_it_passes(day):
    offered_w = Counter()
    for journey in day.record.journeys:
        offered_w[journey.bid.key] += max(s.bid.power_w for _, s in journey.steps if s.bid)

    def bid_and_origin(trade):
        ours = trade.purpose is not Purpose.ELSEWHERE
        return [key for key in (trade.bid.key, trade.bid.origin) if key and ours]

    assert day.record.trades
    for (key, minute), power_w in sold_by_minute(day, bid_and_origin).items():
        assert power_w <= offered_w[key], (key, minute)


def test_no_group_is_sold_beyond_its_capacity_or_in_both_directions(day):
    sold = sold_by_minute(day, lambda trade: [(trade.bid.group, trade.bid.direction)])
    for ((group, direction), minute), power_w in sold.items():
        assert power_w <= day.capacity_kw[group, direction] * KW, (group, minute)
        assert ((group, direction.opposite), minute) not in sold


def test_what_operators_buy_stays_within_every_grid_s_limits(day):
    def limits(trade):
        ours = trade.purpose is not Purpose.ELSEWHERE
        return [(node, trade.bid.direction) for node in day.path(trade.bid.provider) if ours]

    for (limit, minute), power_w in sold_by_minute(day, limits).items():
        assert power_w <= day.limits_kw.get(limit, float("inf")) * KW, (limit, minute)


def test_no_purchase_pushes_a_dso_over_its_subscription(day):
    for substation in day.record.market.areas[0].substations:
        added_w, raised = Counter(), set()
        for trade in day.record.trades:
            path = day.path(trade.bid.provider)
            impact = next((substation.impacts[n] for n in path if n in substation.impacts), 0)
            for minute in trade.interval.periods(MINUTE):
                added_w[minute.start] -= trade.bid.direction.sign * impact * trade.power_w
                if impact and trade.bid.direction is Direction.DOWN:
                    raised.add(minute.start)
        for minute in raised:
            forecast = day.forecast_mw.get(
                (substation.id, Interval.of(floor(minute, HOUR), HOUR)), 0
            )
            assert forecast * MW + added_w[minute] <= SUBSCRIPTIONS[substation.id] * MW + 1, minute


def test_every_message_from_a_party_gets_one_answer(day):
    parties = day.record.market.party_by_id
    sent = [e for e in day.played.journal if e.copy_of and e.sender in parties]
    receipts = [e.content() for e in day.played.journal if e.kind == Receipt.kind]

    assert sorted(receipt.message for receipt in receipts) == sorted(e.id for e in sent)
    assert len(day.played.documents(Acknowledgement)) == sum(e.kind == DOCUMENT for e in sent)
    assert [dated.event.error for dated in day.record.events(DeadLetter)] == []


def test_every_bid_has_one_fate_and_a_reason_unless_it_is_sold_or_moves_on(day):
    for journey in day.record.journeys:
        key = journey.bid.key
        fates = [step for _, step in journey.steps if step.milestone.is_fate]
        assert fates == [journey.fate], key
        assert journey.fate.reasons or journey.fate.milestone is not Milestone.EXPIRED, key


def test_every_trade_is_settled_for_good(day):
    settled = {dated.event.trade: dated.event for dated in day.record.events(DeliverySettled)}
    for trade in day.record.trades:
        if trade.purpose is not Purpose.ELSEWHERE:
            assert not settled[trade.id].provisional, trade


@pytest.mark.soak
def test_the_same_messages_give_the_same_bytes(day):
    assert play(day.folder).journal == day.played.journal
