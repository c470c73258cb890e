"""What grid operators send: files, temporary limits and their own answers."""

import pytest

from sluss_core.intervals import HOUR, MINUTE, Interval
from sluss_core.messages.common import Receipt
from sluss_core.messages.qualification import AnswerReferral, BidsQualified, BidsReferred, Veto
from sluss_core.messages.register import (
    GridUpdated,
    LiftTemporaryLimit,
    SetTemporaryLimit,
    TemporaryLimitChanged,
)
from sluss_core.power import KW
from tests.harness import TSO, utc
from tests.unit.grid.files import forecast, nvsf, ptdf, radial, table, wired
from tests.unit.qualification.area import DOWN, LOCAL, MORNING, NOW, UP, Area, trade


@pytest.mark.parametrize(
    ("operator", "files", "rule"),
    [
        ("local", [radial({"a": ["b"], "b": ["a"]}, "local")], "grid.cycle"),
        ("local", [table({"east": 1}), table({"nowhere": 1})], "grid.unknown-node"),
        ("local", [table({"east": 1}, "2026-01-01T00:00Z/2027-01-01T00:00Z")], "grid.expired"),
        ("local", [radial({"x": ["a"]}, "local", {"x": "regional"})], "grid.unknown-node"),
        ("regional", [radial({"north": ["mill"]}, "regional")], "grid.unknown-node"),
        ("regional", [radial({"e1": ["town"]}, "regional", {"e1": "local"})], "grid.cycle"),
        ("local", [LOCAL, LOCAL], "grid.no-topology"),
        ("local", [radial({"a": ["b"], "b": ["c"]}, "someone")], "grid.no-topology"),
        ("local", [], "grid.no-topology"),
        (TSO, [table({"east": 1})], "grid.no-topology"),
        ("local", [{"colour": "red"}], "grid.format"),
        ("alfa", [LOCAL], "register.not-yours"),
    ],
)
def test_faulty_files_are_refused_and_the_previous_model_stays(area, operator, files, rule):
    area.group("g", e1=2000)
    assert area.grid(operator, *files).broken_rules == [rule]
    area.offer(area.bid("fits", "g", 1000, 1), area.bid("more", "g", 1, 2))
    assert area.qualified == {"fits"}


def test_nothing_is_qualified_without_a_grid_or_after_a_bare_new_topology(area):
    for market, rule in (Area(grid=False), "grid.unknown-node"), (area, "grid.missing-data"):
        market.group("g", e1=100)
        market.offer(market.bid("b", "g", 1))
        if market is area:
            assert area.grid("local", LOCAL).one(GridUpdated).notices == (
                "No limit table is in force.",
            )
        assert market.why("b").rule == rule


def test_matrices_and_forecasts_outlast_storage_and_the_latest_forecast_wins():
    area = Area(grid=False)
    line = wired({"s>a": "Infinity", "a>b": 500}, "local")
    area.grid("local", line, ptdf({"s>a": {"a": 1}, "a>b": {"b": 1}}), nvsf({"b": {"b": -4}}))
    area.group("g", b=900)
    area.offer(area.bid("b", "g", 900, direction=DOWN))
    for flow, voltage, rule, fits in (0, 20.1, "voltage", 100), (450, 21, "power-flow", 50):
        area.grid("local", forecast({"a>b": flow}, {"b": voltage}))
        area.offer(area.bid("b", "g", 900, direction=DOWN))
        assert area.why("b").rule == f"grid.{rule}"
        assert f": {fits} kW" in area.why("b").text


def limit(area, operator="local", kw=300, **target):
    fields = {"id": "works", "interval": MORNING, "direction": UP, "power_w": kw * KW}
    return area.command(operator, SetTemporaryLimit, **fields | target)


@pytest.mark.parametrize(
    ("operator", "target", "fits"),
    [
        ("local", {"node": "west"}, 300),
        ("regional", {"node": "town"}, 300),
        ("local", {"provider": "alfa", "group": "g"}, 300),
        ("regional", {"provider": "alfa", "resource": "g-west"}, 400),
    ],
)
def test_temporary_limit_binds_bids_and_purchases_until_lifted(area, operator, target, fits):
    area.group("g", west=2000, e1=100)
    bid = area.bid("b", "g", 1000)
    later = area.bid("later", "g", 1000, interval=Interval.of(MORNING.end, HOUR))
    area.offer(bid, later, area.bid("down", "g", 1000, direction=DOWN))

    sent = limit(area, operator, **target)

    assert sent.one(TemporaryLimitChanged).operator == operator
    assert area.qualified == {"later", "down"}
    assert area.why("b").rule == "grid.temporary-limit"
    assert f": {fits} kW" in area.why("b").text
    assert area.check(trade("t", area.bid("other", "g", 1000), 1000))["t"].fits_w == fits * KW
    area.command(operator, LiftTemporaryLimit, id="works")
    assert area.qualified == {"b", "later", "down"}


def test_operator_limits_only_what_lies_in_their_grid(area):
    area.group("g", mill=100)
    assert limit(area, node="mill").broken_rules == ["grid.unknown-node"]
    assert limit(area, provider="alfa", group="g").broken_rules == ["register.not-yours"]
    assert limit(area, provider="alfa", group="x").broken_rules == ["register.unknown"]
    assert not limit(area, "regional", node="mill").broken_rules
    assert area.command("local", LiftTemporaryLimit, id="works").broken_rules == [
        "register.unknown"
    ]


def answering(area, operator="local", **settings):
    chosen = {"method": "operator"} | {k.replace("_", "-"): v for k, v in settings.items()}
    assert not area.grid(operator, {"qualification-settings": chosen}).broken_rules
    area.group("g", e1=2000)
    area.group("outside", mill=2000)


def full_answers(sent):
    return [answer for answer in sent.all(BidsQualified) if answer.request]


def test_operator_who_answers_by_message_decides_and_others_limits_still_hold(area):
    answering(area)
    bids = area.bid("yes", "g", 1500), area.bid("no", "g", 500), area.bid("free", "outside", 9)
    sent = area.offer(*bids)
    referral = sent.one(BidsReferred)
    assert [each.nodes_w for each in referral.bids] == [{"e1": 1500 * KW}, {"e1": 500 * KW}]
    assert (full_answers(sent), area.qualified) == ([], {"free"})
    assert area.check(trade("early", bids[0], 1))

    veto = Veto(key=bids[1].key, text="cable 7 is out", fits_w=200 * KW)
    answer = {"id": referral.id, "vetoes": [veto]}
    assert area.command("regional", AnswerReferral, **answer).broken_rules
    [verdicts] = full_answers(area.command("local", AnswerReferral, **answer))
    assert (len(verdicts.verdicts), area.qualified) == (3, {"yes", "free"})
    assert area.why("no").text == "local refuses it (cable 7 is out): 200 kW would fit"

    area.grid("regional", table({"town": 1000}))
    assert area.qualified == {"free"}


@pytest.mark.parametrize("default", [True, False])
def test_silence_at_the_deadline_gives_the_stated_default(area, default):
    answering(area, answer_within_seconds=60, qualified_without_answer=default)
    referral = area.offer(area.bid("b", "g", 1500)).one(BidsReferred)
    assert referral.deadline == NOW + MINUTE
    assert full_answers(area.advance(referral.deadline))
    assert area.qualified == ({"b"} if default else set())
    [reason] = area.command("local", AnswerReferral, id=referral.id).one(Receipt).reasons
    assert reason.rule == "qualification.late-answer"


def test_deadline_falls_while_the_gate_still_waits(area):
    answering(area, answer_within_seconds=3600)
    area.advance(utc("2027-01-13T08:29"))
    assert area.offer(area.bid("b", "g", 1)).one(BidsReferred).deadline == utc("2027-01-13T08:31")


def test_answer_for_a_bid_does_not_pass_the_larger_one_that_replaced_it(area):
    answering(area)
    first = area.offer(area.bid("b", "g", 1)).one(BidsReferred)
    area.offer(area.bid("b", "g", 2000))
    [answer] = full_answers(area.command("local", AnswerReferral, id=first.id))
    assert (answer.verdicts, area.qualified) == ((), set())


def test_operator_who_starts_to_answer_does_not_thereby_pass_rejected_bids(area):
    area.group("old", e2=2000)
    area.offer(area.bid("fitted", "old", 500, 1), area.bid("rejected", "old", 1500, 2))
    answering(area)
    assert area.qualified == {"fitted"}
