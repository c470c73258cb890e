"""An ordinary file reads as a clean one does, and an ambiguous one is refused."""

import io
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from sluss_core.intervals import iso
from sluss_core.power import Direction
from sluss_core.reasons import Refused
from sluss_series import tables

POINT = tables.text("metering_point", "anläggning")
TIME = tables.time("time", series=[POINT])
KW = tables.decimal("kw")
COLUMNS = [TIME, POINT, KW]

CLEAN = "time,metering_point,kw\n2027-01-14T07:00Z,Gävle,1234.5\n2027-01-14T08:00Z,Råå,-2\n"
SWEDISH = "Time;Anläggning ;KW\r\n2027-01-14 8:00;Gävle;1\xa0234,5\r\n14.01.2027 09.00;Råå;-2\r\n"
ROWS = [
    (datetime(2027, 1, 14, 7, tzinfo=UTC), "Gävle", Decimal("1234.5")),
    (datetime(2027, 1, 14, 8, tzinfo=UTC), "Råå", Decimal(-2)),
]


def read(content, columns=COLUMNS, **options):
    content = content.encode() if isinstance(content, str) else content
    return tables.read_table(content, columns, name="meter.csv", **options)


def rows(content, columns=COLUMNS, **options):
    return [tuple(row[c] for c in columns) for row in read(content, columns, **options)]


def faults(content, columns=COLUMNS, **options):
    with pytest.raises(Refused) as refusal:
        read(content, columns, **options)
    assert {reason.file for reason in refusal.value.reasons} == {"meter.csv"}
    return [(reason.line, reason.rule) for reason in refusal.value.reasons]


def workbook(**sheets):
    book = Workbook()
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n") + ",,,\n  \n",
        CLEAN.replace(",", ", ").replace("-2\n", "−2"),
        CLEAN.replace("ä", "a\u0308").replace("1234.5", '"1,234.5"'),
        '"Export" of 14 January\n\n' + CLEAN,
        "sep=;\n" + SWEDISH,
        SWEDISH.encode("cp1252"),
        CLEAN.replace("2027-01-14T07:00Z", "1/14/2027 8:00 AM"),
    ],
)
def test_an_ordinary_file_reads_as_the_clean_one(content):
    assert rows(content) == ROWS


def test_rows_know_their_line_past_titles_gaps_and_line_breaks():
    table = read('Title\nkw,metering_point\n\n1,"two\nlines"\n2,b\n', [KW, POINT])
    assert [row.line for row in table] == [4, 6]


def test_all_faults_come_at_once_in_the_order_of_the_file():
    content = CLEAN + "soon,a,1\n2027-01-14,,NaN\n2027-01-14,a,1,5\n2027-01-14,a\nSumma,,3\n"
    assert faults(content) == [
        (4, "table.value"),
        (5, "table.empty-cell"),
        (5, "table.value"),
        (6, "table.row"),
        (7, "table.row"),
        (8, "table.row"),
    ]


def test_faults_beyond_a_hundred_are_counted():
    with pytest.raises(Refused, match="has 150 more faults"):
        read("kw\n" + "x\n" * 250, [KW])


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["1,234"], "1.234"),
        (["1.234", "0.5"], "1.234"),
        (["1.234", "2.000,5"], "1234"),
        (["1,234", "2,000.5"], "1234"),
        (["1.234"], None),
        (["1.234", "0,5"], None),
        (["1,234", "0.5"], None),
    ],
)
def test_a_mark_before_three_digits_needs_evidence_from_the_table(cells, first):
    content = "kw;note\n" + "".join(f"{cell};\n" for cell in cells)
    if first:
        assert rows(content, [KW])[0] == (Decimal(first),)
    else:
        assert faults(content, [KW]) == [(2, "table.ambiguous-number")]


@pytest.mark.parametrize("cell", ["inf", "1e999", "1e-999", "1_0", "12 5", "5²", "(5)", "5 kW"])
def test_what_is_no_quantity_is_refused(cell):
    assert faults(f"kw\n{cell}\n", [KW]) == [(2, "table.value")]


def autumn(*clocks, point="a"):
    return "".join(f"2026-10-25 {clock},{point},1\n" for clock in clocks)


@pytest.mark.parametrize(
    ("body", "utc"),
    [
        (autumn("02:00", "02:30", "02:00", "02:30"), "00:00 00:30 01:00 01:30"),
        (autumn("02:00", "02:00", "02:30", "02:30"), "00:00 01:00 00:30 01:30"),
        (autumn("03:00", "02:00", "02:00", "01:00"), "02:00 01:00 00:00 23:00"),
        (autumn("02:00", "02:30", "02:30"), "00:00 00:30 01:30"),
        ((autumn("02:00") + autumn("02:00", point="b")) * 2, "00:00 00:00 01:00 01:00"),
        (autumn("02:00+01:00", "02:00 CEST"), "01:00 00:00"),
    ],
)
def test_the_order_of_a_series_tells_the_repeated_hours_apart(body, utc):
    times = read("time,metering_point,kw\n" + body)[TIME]
    assert " ".join(iso(time)[11:16] for time in times) == utc


def test_a_time_that_could_be_two_moments_or_none_is_refused():
    body = autumn("02:00") + "2027-03-28 02:30,a,1\n01/02/2027 08:00,a,1\n"
    assert faults("time,metering_point,kw\n" + body) == [
        (line, "table.ambiguous-time") for line in (2, 3, 4)
    ]


def test_rows_that_are_no_series_need_an_offset_in_the_repeated_hour():
    content = "time,a,b\n" + autumn("02:00", "02:00")
    assert len(faults(content, [tables.time("time")])) == 2


def test_optional_columns_and_gaps_take_their_default():
    columns = [
        tables.choice("direction", of=Direction),
        tables.integer("count").or_empty(),
        tables.boolean("divisible").optional(True),
        tables.number("price").optional(),
    ]
    assert rows("direction,count,divisible\nUP,n/a,Nej\ndown,3.0,\n", columns) == [
        (Direction.UP, None, False, None),
        (Direction.DOWN, 3, True, None),
    ]


@pytest.mark.parametrize("header", ["kw,min_kw", "kw,KW", "power,min_mw"])
def test_a_misspelt_repeated_or_missing_column_is_refused(header):
    columns = [KW, tables.decimal("min_mw").optional()]
    assert faults(f"{header}\n1,2\n", columns) == [(1, "table.header")]


def test_further_columns_are_ignored_or_read_under_their_own_names():
    content = "kw;North;South\n1;0,8;0,2\n"
    assert read(content, [KW]).ignored == ("North", "South")
    table = read(content, [KW], others=tables.number)
    assert {c.name: table[c] for c in table.others} == {"North": [0.8], "South": [0.2]}


@pytest.mark.parametrize("content", [CLEAN, SWEDISH])
def test_a_file_without_a_header_is_read_by_position_only_if_allowed(content):
    body = content.split("\n", 1)[1]
    assert rows(body, headerless=True) == rows(content, headerless=True) == ROWS
    assert faults(body) == [(None, "table.header")]


def test_a_workbook_reads_as_its_csv():
    local = [datetime.fromisoformat(t) for t in ("2027-01-14 07:59:59.999", "2027-01-14 09:00")]
    data = [["Readings"], [], ["Time", "Anläggning", "kW"], [local[0], "Gävle", 1234.5]]
    content = workbook(notes=[["Read me"]], data=[*data, [local[1], "Råå", -2]])
    assert rows(content) == ROWS
    assert read(content).lines == [4, 5]


def test_what_a_workbook_has_lost_is_refused():
    content = workbook(data=[["metering_point", "kw"], [735999100000000001, "=1+1"]])
    assert faults(content, [POINT, KW.optional()]) == [(2, "table.value")] * 2


def test_of_two_like_sheets_one_must_be_named():
    content = workbook(old=[["kw"], [1]], new=[["kw"], [2]])
    assert faults(content, [KW]) == [(None, "table.header")]
    assert rows(content, [KW], sheet="New") == [(2,)]


@pytest.mark.parametrize("content", [b"PK\x03\x04junk", b"\xd0\xcf\x11\xe0", CLEAN + '"open,a,1'])
def test_a_broken_file_is_refused(content):
    assert [rule for _, rule in faults(content)] == ["file.syntax"]


def test_written_text_is_no_formula_and_reads_back(tmp_path):
    path = tmp_path / "out.csv"
    tables.write_csv(path, ["metering_point", "kw"], [["=Å1", Decimal("-1E+3")], ["a;@b", 1]])
    assert path.read_text("utf-8-sig") == "metering_point,kw\n'=Å1,-1000\na;'@b,1\n"
    assert tables.read_table(path, [POINT])[POINT][0] == "=Å1"


@given(st.integers(0, len(SWEDISH)), st.binary(max_size=4), st.integers(0, 3))
def test_a_mutated_file_is_read_or_refused_but_never_crashes(at, inserted, dropped):
    content = SWEDISH.encode()
    try:
        assert len(read(content[:at] + inserted + content[at + dropped :])) <= 3
    except Refused as refused:
        assert refused.reasons
