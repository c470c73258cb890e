"""Reading documents as real senders write them, and refusing the rest with every reason."""

import codecs
import gc
import re
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from sluss_core.intervals import Interval
from sluss_core.power import Direction
from sluss_esmp import MOST_BYTES, Participant, limits, peek, read, validate
from tests.unit.esmp.samples import (
    SE3,
    at,
    bid_text,
    bid_xml,
    line_of,
    meter_xml,
    period,
    point,
    readings,
    refusal,
    series,
)

MANY = [series(f"bid-{number}") for number in range(20)]


def steps(data):
    return list(read(data).series[0].steps())


def test_a_bid_document_reads_into_typed_values():
    document = read(bid_xml())
    [bid] = document.series
    [step] = bid.steps()
    assert document.sender == Participant("HEAT", "A46", "NSE")
    assert document.created == datetime(2027, 1, 13, 7, 59, 30, tzinfo=UTC)
    assert (bid.resource, bid.zone, bid.direction) == ("Gränby", SE3, Direction.UP)
    assert step.interval == Interval(at(8), at(8, 15))
    assert (step.power_w, step.price) == (10_000_000, Decimal("42.50"))


def declared(text, encoding):
    return text.replace("UTF-8", encoding)


SPELLINGS = {
    "byte order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "two byte order marks": lambda text: 2 * codecs.BOM_UTF8 + text.encode(),
    "empty optional ids": lambda text: text.replace(
        "<status>", "<linkedBidsIdentification/><exclusiveBidsIdentification/><status>"
    ).encode(),
    "utf-16": lambda text: declared(text, "UTF-16").encode("utf-16"),
    "utf-16 without mark": lambda text: declared(text, "UTF-16").encode("utf-16-be"),
    "utf-16 declared as utf-8": lambda text: text.encode("utf-16"),
    "utf-8 declared as utf-16": lambda text: declared(text, "utf-16").encode(),
    "latin-1": lambda text: declared(text, "ISO-8859-1").encode("latin-1"),
    "windows-1252": lambda text: declared(text, "windows-1252").encode("cp1252"),
    "windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "one line": lambda text: text.replace("\n", "").encode(),
    "blank first line": lambda text: f"\n{text}".encode(),
    "prefix": lambda text: (
        re.sub(r"<(/?)(?=\w)", r"<\1n:", text).replace("xmlns", "xmlns:n").encode()
    ),
    "comments": lambda text: text.replace(">\n", "> <!-- SA & DA -->\n").encode(),
    "comment in a value": lambda text: text.replace(">42.", ">4<!-- c -->2.").encode(),
    "spaces around values": lambda text: re.sub(r">([\w.:-]+)<", r">\n \1 <", text).encode(),
    "cdata": lambda text: text.replace("Gränby", "<![CDATA[Gränby]]>").encode(),
    "character reference": lambda text: text.replace("ä", "&#228;").encode(),
    "schema location": lambda text: text.replace(
        " xmlns=",
        ' xmlns:x="http://www.w3.org/2001/XMLSchema-instance" x:schemaLocation="a b" xmlns=',
    ).encode(),
    "java duration": lambda text: text.replace("PT15M", "P0Y0M0DT0H15M0.000S").encode(),
}


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_makes_no_difference(spelling, count):
    data = SPELLINGS[spelling](bid_text(*MANY[:count]))
    assert read(data) == read(bid_xml(*MANY[:count]))
    assert peek(data) == peek(bid_xml())


@pytest.mark.parametrize(
    ("scheme", "party"), [("A01", "46X000000000001X"), ("A10", "7359990000001"), ("NSE", "99999")]
)
def test_parties_come_in_three_coding_schemes(scheme, party):
    data = bid_xml().replace(b'"NSE">HEAT', f'"{scheme}">{party}'.encode())
    assert read(data).sender == Participant(party, "A46", scheme)


@pytest.mark.parametrize(
    ("unit", "power_w"), [("MAW", 3_000_000), ("KWT", 3_000), ("MWH", 12_000_000), ("KWH", 12_000)]
)
def test_any_unit_becomes_mean_watts(unit, power_w):
    [step] = steps(meter_xml(period(readings({1: 3})), unit=unit))
    assert (step.quantity, step.power_w) == (3, power_w)


def test_curve_type_a03_holds_each_value_until_the_next_and_to_the_end():
    curve = period(readings({1: 5, 3: 7}), "08:00", "09:15")
    assert [step.quantity for step in steps(meter_xml(curve, curve="A03"))] == [5, 5, 7, 7, 7]


def test_a_missing_reading_is_neither_zero_nor_the_one_before():
    curve = period(
        readings({3: 7, 1: 5}) + "<Point><position>4</position></Point>", "08:00", "09:00"
    )
    assert [(s.interval.start, s.quantity) for s in steps(meter_xml(curve))] == [
        (at(8), 5),
        (at(8, 30), 7),
    ]


def test_resolutions_may_be_odd_and_mixed():
    odd = period(readings({1: 1, 2: 2}), "08:00", "08:42", "PT21M")
    hourly = period(readings({1: 3}), "09:00", "10:00", "PT1H")
    ends = [step.interval.end for step in steps(meter_xml(odd, hourly))]
    assert ends == [at(8, 21), at(8, 42), at(10)]


@pytest.mark.parametrize(
    ("start", "end", "quarters"),
    [
        ("2027-03-27T23:00Z", "2027-03-28T22:00Z", 92),
        ("2027-10-30T22:00Z", "2027-10-31T23:00Z", 100),
    ],
)
def test_a_clock_change_day_has_92_or_100_quarter_hours(start, end, quarters):
    assert len(steps(meter_xml(period(readings({1: 1}), start, end), curve="A03"))) == quarters
    [fault] = refusal(read, meter_xml(period(readings({quarters + 1: 1}), start, end)))
    assert (fault.code, f"holds only {quarters}" in fault.text) == ("A49", True)


def test_a_daily_resolution_follows_the_calendar():
    days = period(readings({1: 24, 2: 23}), "2027-03-26T23:00Z", "2027-03-28T22:00Z", "P1D")
    found = [(s.interval.length, s.power_w) for s in steps(meter_xml(days, unit="KWH"))]
    assert found == [(timedelta(hours=24), 1_000), (timedelta(hours=23), 1_000)]


def test_a_measurement_may_have_type_a64():
    assert read(meter_xml(period(readings({1: 1})), kind="A64")).type == "A64"


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize(
    ("sound", "faulty", "rule", "code", "advice"),
    [
        (">10<", ">NaN<", "document.number", "A42", "plain decimal"),
        (">10<", ">-INF<", "document.number", "A42", "plain decimal"),
        (">10<", ">1E999999<", "document.number", "A42", "plain decimal"),
        (">10<", f">{'9' * 40}<", "document.number", "A42", "12 digits"),
        (">10<", ">1_0<", "document.number", "A42", "plain decimal"),
        (">42.50<", ">42,50<", "document.number", "A42", "'42,50'"),
        (">10<", ">1<b/>0<", "document.unknown-element", "A94", "<b>"),
        (">MAW<", ">MW<", "document.unit", "A42", "MAW"),
        (">PT15M<", ">PT0M<", "curve.resolution", "A41", "PT15M"),
        (">PT15M<", ">P1M<", "curve.resolution", "A41", "PT15M"),
        ("T08:15Z", "T08:15:00Z", "document.time", "A04", "without seconds"),
        ("01-14T08:15Z", "02-30T08:15Z", "document.time", "A04", "2027-01-14T08:00Z"),
        ("T08:15Z", "T08:00Z", "document.time", "A04", "give an end after"),
        (">B74<", ">X74<", "document.value", "A94", "Business"),
        ('"NSE">Gr', '"XXX">Gr', "document.value", "A94", "codingScheme"),
        (' codingScheme="NSE">Gr', ">Gr", "document.missing", "A69", "codingScheme"),
        ("<divisible>", "<divisble/><divisible>", "document.unknown-element", "A94", "<divisible>"),
        (
            "<status>",
            "<divisible>A01</divisible><status>",
            "document.repeated-element",
            "A94",
            "one",
        ),
    ],
)
def test_a_fault_names_its_line_series_and_remedy(sound, faulty, rule, code, advice, count):
    data = bid_xml(*MANY[1:count], series("bad").replace(sound, faulty))
    [fault] = refusal(read, data)
    start = data.index(b"<mRID>bad")
    line = data[:start].count(b"\n") + line_of(faulty, data[start:])
    assert (fault.rule, fault.code, fault.subject, fault.line) == (rule, code, "bad", line)
    assert advice in fault.text


@pytest.mark.parametrize(
    ("curve", "rule"),
    [
        (period(point(), "08:00", "08:20"), "curve.resolution"),
        (period(point() + point(position=2)), "curve.position"),
        (period(point() + point(), "08:00", "08:30"), "curve.position"),
        (period(point(), "08:00", "08:30"), "curve.position"),
        (period(point()) + period(point()), "curve.overlap"),
        ("<curveType>A03</curveType>" + period(point(position=2), end="08:30"), "curve.position"),
        (period(""), "document.missing"),
    ],
)
def test_points_must_make_a_curve(curve, rule):
    assert [fault.rule for fault in refusal(read, bid_xml(series(curve=curve)))] == [rule]


def test_faults_of_form_rules_and_terms_are_listed_together_in_order():
    data = bid_xml(
        series("a", divisible=True),
        series("b", period(point("ten"))),
        series("c", period(point("0.5", "10000.01"))),
        series("d"),
    ).replace(b"07:59:30Z", b"07:59")
    assert [(fault.subject, fault.rule) for fault in validate(data)] == [
        (None, "document.time"),
        ("a", "bid.minimum"),
        ("b", "document.number"),
        ("c", "bid.volume"),
        ("c", "bid.price"),
    ]
    assert [fault.subject for fault in refusal(read, data)] == [None, "a", "b"]


@pytest.mark.parametrize(
    ("data", "rule", "cause"),
    [
        (b"", "document.xml", "is empty"),
        (b"group;mw\n", "document.xml", "not XML"),
        (bid_xml()[:900], "document.xml", "not well-formed"),
        (bid_text().encode("cp1252"), "document.encoding", "not valid UTF-8"),
        (bid_xml().replace(b"UTF-8", b"UTF-7"), "document.encoding", "UTF-7"),
        (b"<html/>", "document.kind", "ReserveBid_MarketDocument"),
        (bid_xml().replace(b":7:4", b":9:9"), "document.kind", "reservebiddocument:7:4"),
    ],
)
def test_what_is_no_document_is_told_so(data, rule, cause):
    [fault] = refusal(read, data)
    assert (fault.rule, cause in fault.text) == (rule, True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_dtd_is_refused_and_its_entities_are_never_read(tmp_path, encoding):
    secret = tmp_path / "secret"
    secret.write_text("confidential")
    doctype = f'<!-- c -->\n<!DOCTYPE r [<!ENTITY e SYSTEM "{secret.as_uri()}">]>\n<ReserveBid'
    data = bid_text().replace("<ReserveBid", doctype).replace("document-1", "&e;").encode(encoding)
    [fault] = refusal(read, data)
    assert (fault.rule, fault.line) == ("document.dtd", 3)
    assert (peek(data).mrid, peek(data).sender.id) == (None, "HEAT")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
@pytest.mark.parametrize("marks", [1, 2, 3])
def test_byte_order_marks_hide_no_dtd(marks, encoding):
    text = bid_text().replace("<ReserveBid", '<!DOCTYPE r [<!ENTITY e "NSE">]><ReserveBid')
    data = ("\ufeff" * marks + text.replace('"NSE"', '"&e;"')).encode(encoding)
    assert [fault.rule for fault in refusal(read, data)] == ["document.dtd"]


def test_a_required_id_may_not_be_empty():
    assert [fault.rule for fault in refusal(read, bid_xml(series("")))] == ["document.value"]


def test_reading_leaves_the_garbage_collector_as_it_was():
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(validate, [bid_xml(), b"broken"] * 50))
    assert gc.isenabled()
    gc.disable()
    try:
        read(bid_xml())
        assert not gc.isenabled()
    finally:
        gc.enable()


def test_a_tiny_curve_of_millions_of_points_is_refused_unexpanded():
    century = period(readings({1: 1}), "2027-01-01T00:00Z", "2127-01-01T00:00Z", "PT1M")
    read(meter_xml(period(readings({1: 1}))))
    tracemalloc.start()
    [fault] = refusal(read, meter_xml(century, curve="A03"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (fault.rule, peak < 1_000_000) == ("document.limit", True)


@pytest.mark.parametrize(
    ("filling", "cause"),
    [
        (lambda: " " * MOST_BYTES, "32 MB"),
        (lambda: "<a/>" * 1_000_001, "1,000,000 elements"),
        (lambda: "<a>" * 300 + "</a>" * 300, "256 deep"),
        (lambda: "<a/>" * 20_000, "10,000 faults"),
        (lambda: f'<a xmlns="{"n" * 300}"/>', "namespace"),
    ],
    ids=["size", "elements", "nesting", "faults", "namespace"],
)
def test_a_document_beyond_a_limit_is_refused_with_that_limit(filling, cause):
    fault = refusal(read, bid_xml(filling()))[-1]
    assert (fault.rule, cause in fault.text) == ("document.limit", True)


def test_series_are_counted_against_their_limit():
    tally = limits.Tally()
    excesses = [tally.add_series(1) for _ in range(50_001)]
    assert excesses[-2:] == [None, "has more than 50,000 series"]


def test_4000_bids_in_16_megabytes_are_within_the_limits():
    padding = " " * 3_500
    data = bid_xml(*(series(f"bid-{number}") + padding for number in range(4_000)))
    assert len(data) > 16 * 2**20
    assert validate(data) == []
    assert [bid.line for bid in read(data).series[-1:]] == [line_of("<mRID>bid-3999<", data) - 1]
