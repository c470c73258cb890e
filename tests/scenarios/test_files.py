"""What is made of a scenario's files, before anything is played."""

from datetime import UTC, datetime

import pytest

from sluss.scenario.folder import read_scenario, write_uppland
from sluss.scenario.profiles import read_profiles
from sluss.scenario.world import World
from sluss_core.intervals import MINUTE, Interval
from sluss_core.power import KW
from tests.unit.esmp.samples import bid_text


@pytest.mark.parametrize(
    ("created", "process", "sent"),
    [
        ("2027-01-13T12:00:00Z", "A01", "2027-01-13T12:00Z"),
        ("2026-05-01T12:00:00Z", "A01", "2027-01-13T08:29Z"),
        ("2030-05-01T12:00:00Z", "A18", "2027-01-14T05:59Z"),
        ("2030-05-01T12:00:00Z", "A47", "2027-01-14T07:14Z"),
    ],
)
def test_a_dropped_in_bid_of_another_date_is_sent_before_its_gate(tmp_path, created, process, sent):
    """The bid is for 08:00 UTC on 14 January."""
    write_uppland(tmp_path)
    text = bid_text(process=process).replace("2027-01-13T07:59:30Z", created)
    (tmp_path / "inbox/mine.xml").write_bytes(text.encode())
    [intent] = (intent for intent in read_scenario(tmp_path).script if intent.party == "HEAT")
    assert intent.at == datetime.fromisoformat(sent)


@pytest.mark.parametrize(
    ("minute", "minutes", "kw"),
    [(0, 45, 30), (10, 10, 15), (15, 5, 20), (-15, 20, 10), (40, 60, 60)],
)
def test_a_profile_gives_the_mean_over_any_period(tmp_path, minute, minutes, kw):
    file = tmp_path / "meters.csv"
    file.write_text("time,a\n2027-01-14 08:00,10\n2027-01-14 08:15,20\n2027-01-14 08:30,60\n")
    period = Interval.of(datetime(2027, 1, 14, 8, tzinfo=UTC) + minute * MINUTE, minutes * MINUTE)
    assert read_profiles(file, KW, UTC).mean_w("a", period) == pytest.approx(kw * KW)


def test_the_case_of_a_header_makes_no_difference(tmp_path):
    write_uppland(tmp_path)
    for file in (tmp_path / "loads_mw.csv", tmp_path / "meters_kw.csv"):
        file.write_text(file.read_text().upper())
    scenario = read_scenario(tmp_path)
    world = World(scenario.loads, scenario.meters)
    midnight = Interval.of(datetime(2027, 1, 13, 23, tzinfo=UTC), 60 * MINUTE)
    assert world.load_w("town", midnight) == 115_100_000
    assert world.consumption_w("offices-1", [midnight]) == [900_000]
