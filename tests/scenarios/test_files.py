"""What is made of a scenario's files, before anything is played."""

import csv
from datetime import UTC, datetime

import pytest
from openpyxl import Workbook

from sluss.scenario.folder import read_scenario, write_uppland
from sluss.scenario.profiles import read_profiles
from sluss.scenario.world import World
from sluss_core.intervals import MINUTE, Interval
from sluss_core.power import KW
from sluss_core.reasons import Refused
from sluss_grid.portfolio import portfolio_csv, read_portfolio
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


def test_a_workbook_of_resources_is_sent_as_the_same_table(tmp_path):
    write_uppland(tmp_path)
    table, workbook = tmp_path / "providers/industry-a/resources.csv", tmp_path / "mine.xlsx"
    book = Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Resurser")
    for row in [["Våra resurser"], *csv.reader(table.read_text(encoding="utf-8").splitlines())]:
        sheet.append([float(cell) if cell.isdigit() else cell for cell in row])
    book.save(workbook)
    assert read_portfolio(portfolio_csv(workbook).encode()) == read_portfolio(table)


def with_typo(folder, right, wrong):
    write_uppland(folder)
    market = folder / "market.toml"
    market.write_text(market.read_text("utf-8").replace(right, wrong, 1), "utf-8")
    return folder


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        ("\n[", 'timezone = "Europe/Stokholm"\n[', "'Europe/Stokholm' is no time zone"),
        ("uppsala = 1.0", "uppsala = 2.0", "less than or equal to 1"),
    ],
)
def test_one_typo_in_the_market_file_gets_one_reason(tmp_path, right, wrong, said):
    with pytest.raises(Refused) as refused:
        read_scenario(with_typo(tmp_path, right, wrong))
    [reason] = refused.value.reasons
    assert said in reason.text


def test_a_run_names_an_impact_at_a_node_that_no_grid_has(sluss, tmp_path):
    folder = with_typo(tmp_path / "mine", "uppsala = 1.0", "upsala = 1.0")
    told = sluss("run", folder, "--out", tmp_path / "out").stdout
    assert told.count("No grid of") == 1
    assert "No grid of uppland has the node upsala" in told
