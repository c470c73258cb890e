"""`sluss clear`, as a user runs it."""

import json
import shutil
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[3] / "examples" / "auction"
TABLES = ("bids.csv", "--needs", "needs.csv", "--resources", "resources.csv")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new, 1))


def test_json_answer_has_the_cost_the_purchase_and_the_excess(sluss):
    answer = json.loads(sluss("clear", "day.json", "--json", "--cross-check").stdout)
    # Heat 5 MW for 2 h at 180, the battery 1 MWh at 900, 2 MWh at 250, and one hour at 560.
    assert answer["cost"] == 1800 + 900 + 500 + 560 == pytest.approx(answer["reference_cost"])
    assert answer["accepted_mw"] == {"heat": 5, "battery": 1}
    assert answer["excess_mw"] == {"north": [0, 0, 2, 0], "south": [1, 0, 0, 0]}
    assert answer["left_out"]["diesel"]["too_dear_by"] == 3200 - 900
    assert answer["solve_seconds"] > 0


def test_person_sees_the_cost_and_the_reasons_and_ids_stay_text(sluss):
    edit("day.json", '"diesel"', '"[red]diesel"')
    shown = sluss("clear", "day.json").stdout
    assert "Cost 3,760.00" in shown
    assert "[red]diesel   too dear by 2300.00" in shown


def test_price_cap_can_be_set_on_the_command_line(sluss):
    answer = json.loads(sluss("clear", "day.json", "--price-cap", "500", "--json").stdout)
    assert answer["left_out"]["battery"]["rule"] == "auction.price-cap"


def test_period_without_a_fee_pays_the_ladder(sluss):
    Path("a.json").write_text(
        '{"mtu_minutes": 60, "bids": [], "constraints": [{"id": 7, "need_mw": [9, 1],'
        ' "excess_fee": [250, null], "overrun_ladder": [560, 1400]}]}'
    )
    assert json.loads(sluss("clear", "a.json", "--json").stdout)["cost"] == 2250 + 560


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"min_mw": 2,', '"min_mw": 7,', "bid heat: its minimum, 7 MW"),
        ('"last": 2', '"last": 4', "periods 0 to 3"),
        ('"last": 2', '"last": 0', "before its first"),
        ('"first": 1', '"first": true', "bids[0].first"),
        ('"first": 1', '"first": 1.5', "bids[0].first"),
        ('"north": 0.8', '"east": 0.8', "'east'"),
        ('"battery"', '"heat"', "2 bids have this id"),
        ('"price": 180', '"price": NaN', "not a finite number"),
        ('"price": 180', '"price": 1e300', "bids[0].price"),
        ('"price": 180', '"prize": 180', "bids[0].prize: is not a known field"),
        ("[1, 1, 2, -3]", "[1, 1]", "has 2 needs, but the auction has 4 periods"),
        ("[560, 1400, 2800]", "[]", "give an excess fee or an overrun ladder"),
        ("[560, 1400, 2800]", "[-1]", "a fee of -1"),
        ('"excess_fee"', '"overrun_ladder": [560], "excess_fee"', "how much excess"),
        ('"mtu_minutes": 60', '"mtu_minutes": 0', "not 0"),
    ],
)
def test_faulty_auction_is_refused_with_file_place_and_cause(sluss, old, new, words):
    edit("day.json", old, new)
    result = sluss("clear", "day.json", "--json")
    assert (result.exit_code, result.stdout) == (1, "")
    assert result.stderr.startswith("day.json")
    assert words in result.stderr


def test_tables_are_cleared_and_each_fate_is_written(sluss):
    answer = json.loads(sluss("clear", *TABLES, "--json", "--out", "fates.csv").stdout)
    assert answer["accepted_mw"] == {"heat-long": 5, "battery-2": 0.8}
    assert answer["cost"] == 1800 + 0.8 * 900 + 2.5 * 250 + 560 + 0.2 * 1400
    fates = Path("fates.csv").read_text(encoding="utf-8-sig").splitlines()
    assert fates[1] == "heat-long,5,1800.00,,"
    assert fates[5].startswith("pool,0,0,auction.protected")


def test_swedish_spreadsheet_gives_the_same_answer(sluss):
    for name in ("bids.csv", "needs.csv", "resources.csv"):
        text = Path(name).read_text().replace(",", ";").replace(".", ",")
        Path(name).write_text(text, encoding="utf-16")
    assert json.loads(sluss("clear", *TABLES, "--json").stdout)["cost"] == 3985


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("bids.csv", "diesel,2,2,1", "diesel,2,2,5", "bids.csv, line 7, bid diesel"),
        ("bids.csv", "south", "suoth", "'suoth'"),
        ("bids.csv", "0.7", "most", "line 6, rebound"),
        ("needs.csv", "south,1,1,,,no\n", "", "first period 1"),
        ("needs.csv", "south,1", "south,0", "already on line 6"),
        ("needs.csv", "excess_fee", "exces_fee", "'exces_fee'"),
        ("resources.csv", "battery", "batteri", "'battery' is not a resource"),
    ],
)
def test_faulty_table_is_refused_with_its_place(sluss, name, old, new, words):
    edit(name, old, new)
    result = sluss("clear", *TABLES)
    assert result.exit_code == 1
    assert words in result.stderr


def test_wrong_usage_exits_2_and_leaves_the_input_alone(sluss):
    assert sluss("clear", "bids.csv").exit_code == 2
    assert sluss("clear", *TABLES, "--ladder", "a,b").exit_code == 2
    assert sluss("clear", *TABLES, "--out", "bids.csv").exit_code == 2
    assert Path("bids.csv").read_text() == (EXAMPLES / "bids.csv").read_text()


def test_missing_file_exits_1(sluss):
    assert sluss("clear", "none.json").exit_code == 1
