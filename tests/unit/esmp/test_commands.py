"""`sluss validate`, `sluss inspect` and `sluss bids`, and the tables that the last one reads."""

import json
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from openpyxl import Workbook

from sluss_core.bids import Product
from sluss_core.intervals import Interval
from sluss_core.power import KW, MW
from sluss_core.reasons import Refused
from sluss_esmp import Participant, bids_of, read, write
from sluss_esmp.bid_table import read_bid_table
from tests.unit.esmp.samples import NOW, at, bid_xml, line_of, period, point, refusal, series

EXAMPLES = Path(__file__).parents[3] / "examples" / "bids"
HEADER = "group,direction,start,mw,price\n"


@pytest.fixture
def saved(tmp_path):
    def save(name, data):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return save


def bids_from(table, **options):
    terms = {"sender": Participant("HEAT"), "market": Product.DAY_AHEAD, "zone": "SE3"} | options
    data = table.encode() if isinstance(table, str) else table
    document = read_bid_table(data, mrid="d", created=NOW, receiver=Participant("M"), **terms)
    return bids_of(read(write(document)), submitted=NOW)


def test_validate_goes_through_every_file_and_names_file_line_and_rule(sluss, saved, tmp_path):
    data = bid_xml(series(curve=period(point("NaN"))))
    good, bad = saved("good.xml", bid_xml()), saved("bad.xml", data)
    result = sluss("validate", tmp_path / "absent.xml", bad, good)
    assert (result.exit_code, result.stdout) == (1, f"{good}: valid\n")
    absent, faulty = result.stderr.splitlines()
    assert "absent.xml: cannot be read" in absent
    assert faulty.startswith(f"{bad}, line {line_of('NaN', data)}, bid-1: ")
    assert faulty.endswith("[document.number]")


def test_validate_answers_even_what_is_not_xml(sluss, saved, tmp_path):
    result = sluss("validate", saved("a.txt", b"hello"), "--answers", tmp_path / "out", "--json")
    answer = read((tmp_path / "out" / "a.ack.xml").read_bytes())
    assert [reason.code for reason in answer.reasons] == ["A02", "A94"]
    assert json.loads(result.stdout)[0]["faults"][0]["rule"] == "document.xml"


def test_inspect_expands_curves_in_the_unit_of_the_document(sluss, saved):
    curve = "<curveType>A03</curveType>" + period(point(27, "5.39"), "08:00", "08:30")
    file = saved("a.xml", bid_xml(series(curve=curve, unit="KWT")))
    shown = json.loads(sluss("inspect", file, "--json").stdout)
    assert [shown[key] for key in ("document", "mrid", "type", "sender")] == [
        "ReserveBid_MarketDocument",
        "document-1",
        "A37",
        "HEAT",
    ]
    assert shown["series"][0]["points"][1] == {
        "start": "2027-01-14T08:15:00Z",
        "end": "2027-01-14T08:30:00Z",
        "quantity": 27,
        "price": 5.39,
    }
    assert "27 KWT up" in sluss("inspect", file).stdout


def test_inspect_refuses_a_faulty_document(sluss, saved):
    result = sluss("inspect", saved("a.xml", b"<a>"), "--json")
    assert (result.exit_code, result.stdout, "a.xml, line 1" in result.stderr) == (1, "", True)


def test_bids_makes_a_valid_a37_of_the_example(sluss, saved):
    file = saved("a.xml", sluss("bids", EXAMPLES / "day-ahead.csv", "--receiver", "M").stdout_bytes)
    first, _, block = bids_of(read(file.read_bytes()), submitted=NOW)
    assert sluss("validate", file).exit_code == 0
    assert (first.power_w, first.minimum_w, first.forward_to) == (4_500 * KW, MW, Product.MFRR)
    assert (block.interval, block.divisible) == (Interval(at(15), at(18)), False)


def test_bids_says_which_columns_it_does_not_read(sluss, saved):
    table = saved("a.csv", b"group,direction,start,mw,price,least\ng,up,2027-01-14 09:00,2,9,1")
    result = sluss("bids", table, "--provider", "P", "--market", "mfrr", "--zone", "se3")
    assert (result.exit_code, result.stderr) == (0, f"{table}: the column 'least' is not read\n")


def test_a_column_that_nobody_would_hear_of_is_refused_unless_it_is_a_note():
    table = "group,direction,start,mw,price,{}\ng,up,2027-01-14 09:00,2,9,2027-01-14 12:00"
    with pytest.raises(Refused, match="the column 'slutar kl' is not read"):
        bids_from(table.format("slutar kl"))
    assert bids_from(table.format("Kommentar"))[0].interval == Interval(at(8), at(9))


def test_bids_does_not_write_over_its_table(sluss, saved):
    table = saved("a.csv", data := b"group,direction,start,mw,price\ng,up,2027-01-14 09:00,2,9")
    terms = "--provider", "P", "--market", "mfrr", "--zone", "se3"
    assert sluss("bids", table, *terms, "--out", table).exit_code == 2
    assert table.read_bytes() == data


def test_an_ordinary_swedish_file_and_a_workbook_equal_the_clean_table(tmp_path):
    clean = bids_from(HEADER + "Gränby,up,2027-01-14T08:00Z,4.5,92.5")
    swedish = (
        "Bud\r\n\r\n Grupp ;RIKTNING;Från;Effekt (kW);Pris\r\n"
        "Gränby;Upp;2027-01-14 09:00;4500;92,50\r\n;;;;\r\n"
    )
    book = Workbook()
    book.active.append(HEADER.strip().split(","))
    book.active.append(["Gränby", "up", datetime.fromisoformat("2027-01-14 09:00"), 4.5, 92.5])
    book.save(tmp_path / "bids.xlsx")
    assert (clean[0].interval, clean[0].price) == (Interval(at(8), at(9)), Decimal("92.5"))
    assert bids_from(swedish.encode("cp1252")) == clean
    assert bids_from((tmp_path / "bids.xlsx").read_bytes()) == clean


def autumn(*clocks):
    return HEADER + "".join(f"g,up,2027-10-31 {clock},1,{n}\n" for n, clock in enumerate(clocks))


def test_the_order_of_rows_tells_the_two_autumn_hours_apart():
    starts = [bid.interval.start for bid in bids_from(autumn("02:00", "02:00", "03:00"))]
    assert starts == [datetime(2027, 10, 31, hour, tzinfo=UTC) for hour in (0, 1, 2)]


@pytest.mark.parametrize(
    "clocks", [["02:00"], ["02:00", "02:00"], ["01:00", "01:00", "02:00", "02:00"]]
)
def test_rows_that_may_be_two_prices_for_one_autumn_hour_need_an_offset(clocks):
    assert "add the offset" in refusal(bids_from, autumn(*clocks))[0].text


def test_faulty_rows_are_listed_together_with_their_lines():
    table = (
        "id,group,direction,start,end,mw,min_mw,price\n"
        "a,g,up,2027-01-14 09:00,2027-01-14 08:00,5,,1\n"
        "b,g,up,2027-01-14 09:00,,5,6,1\n"
        "c,g,up,2027-01-14 09:00,,1.5,,1\n"
        "d,g,up,2027-01-14 09:00,2027-01-14 10:00,5,,1\n"
        "e,g,up,2027-01-14 09:00,,5,,1\n"
        "e,g,up,2027-01-14 09:15,,5,,1\n"
    )
    faults = refusal(bids_from, table, market=Product.MFRR, name="t.csv")
    assert [(fault.file, fault.line, fault.rule) for fault in faults] == [
        ("t.csv", 2, "bid.table"),
        ("t.csv", 3, "bid.table"),
        ("t.csv", 4, "bid.volume-step"),
        ("t.csv", 5, "bid.quarter-hour"),
        ("t.csv", 7, "bid.duplicate-id"),
    ]


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (HEADER, {}, "no bids"),
        (HEADER + "a\tb,up,2027-01-14 09:00,1,1", {}, "printable"),
        (HEADER + "g,up,2027-01-14 09:00,1,1", {"zone": None}, "nothing names the zone"),
        (HEADER + "g,up,2027-01-14 09:00,1,1", {"zone": "SE5"}, "SE1, SE2"),
        (HEADER + "g,up,2027-01-14 09:00:30,1,1", {}, "without seconds"),
        (HEADER.replace("mw", "note") + "g,up,2027-01-14 09:00,1,1", {}, "mw or kw"),
        (f"provider,{HEADER}OTHER,g,up,2027-01-14 09:00,1,1", {}, "HEAT, OTHER"),
    ],
)
def test_a_table_that_leaves_doubt_is_refused(table, options, cause):
    [fault] = refusal(bids_from, table, **options)
    assert cause in fault.text
