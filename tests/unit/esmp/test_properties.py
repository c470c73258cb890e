"""What holds for every document and version, over seeded inventions and mutations."""

import random
import re
from importlib.resources import files

import pytest
from lxml import etree

from sluss_core.reasons import Refused
from sluss_esmp import Participant, acknowledge, peek, read, validate, write
from sluss_esmp.layouts import EDITIONS
from sluss_esmp.parsing import parse, screened
from sluss_esmp.profiles import profiles
from sluss_esmp.reading import examine
from sluss_esmp.skimming import skim
from tests.unit.esmp.inventing import Inventor
from tests.unit.esmp.samples import NOW, bid_xml, meter_xml, period, readings, series

PROFILES = files("sluss_schemas") / "xsd"
# Bid 7:0 holds bids by convention, and is tested with them.
LITERAL = [edition for edition in EDITIONS if edition.root != "Bid_MarketDocument"]
each_edition = pytest.mark.parametrize("edition", LITERAL, ids=lambda e: f"{e.kind}-{e.version}")

INTRUDERS = [
    *(b"<", b">", b"&", b'"', b"\x00", b"\x0b", b"\r", b"\xff", b"\xef\xbf\xbe", b"]]>", b"\n"),
    *(b"<!--", b"-->", b"<!-- c -->", b"<!--\n-->", b"<!-- -- -->", b"<?p?>", b"<a/>", b"&amp;"),
    *(b"NaN", b"-", b"0", b"9" * 30, b"E99", b" ", b"\xc2\xa0", b'<?xml version="1.0"?>'),
]


def invented(edition, count, **options):
    return [Inventor(random.Random(seed), **options).document(edition) for seed in range(count)]


def profile(edition):
    name = f"{edition.kind}-{edition.version.replace(':', '-')}.xsd"
    return etree.XMLSchema(etree.fromstring((PROFILES / name).read_bytes()))


def mutated(data, chance):
    lines = data.splitlines(keepends=True)
    one, other = chance.randrange(len(lines)), chance.randrange(len(lines))
    place = chance.choice([chance.randrange(len(data)), len(b"".join(lines[:one])), len(data)])
    value = chance.choice(list(re.finditer(rb">([^<\n]+)<", data)))
    match chance.randrange(6):
        case 0:
            del lines[one]
        case 1:
            lines.insert(one, lines[other])
        case 2:
            lines[one], lines[other] = lines[other], lines[one]
        case 3:
            return data[:place] + data[place + chance.choice([1, 9, len(data)]) :]
        case 4:
            return data[:place] + chance.choice(INTRUDERS) + data[place:]
        case _:
            return (
                data[: chance.choice(value.span(1))]
                + chance.choice(INTRUDERS)
                + data[value.end(1) :]
            )
    return b"".join(lines)


@each_edition
def test_whatever_is_written_reads_back_equal_and_fits_our_profile(edition):
    schema = profile(edition)
    for document in invented(edition, 12):
        data = write(document, edition.version)
        assert read(data) == document
        assert write(read(data), edition.version) == data
        schema.assertValid(etree.fromstring(data))


@each_edition
def test_whatever_is_written_is_valid_against_the_official_schema(edition, assert_official):
    for document in invented(edition, 8):
        assert_official(write(document, edition.version))


def test_bid_7_0_is_valid_against_the_official_schema(assert_official):
    assert_official(write(read(bid_xml(series(direction="A02"))), "7:0"))


def test_the_shipped_profiles_are_those_of_the_layouts():
    """After a change, run `python -m sluss_esmp.profiles schemas/sluss_schemas/xsd`."""
    assert {file.name: file.read_text("utf-8") for file in PROFILES.iterdir()} == profiles()


def mutants(count):
    chance = random.Random(4)
    originals = [bid_xml(series("a"), series("b")), meter_xml(period(readings({1: 1})))] * 6
    for edition in LITERAL:
        originals += [write(d, edition.version) for d in invented(edition, 1, letters="abö")]
    return (mutated(chance.choice(originals), chance) for _ in range(count))


def test_a_mutated_document_is_read_or_refused_and_always_answered():
    refusals = 0
    for data in mutants(800):
        faults, header = validate(data), peek(data)
        refusals += bool(faults)
        party = header.sender or Participant("UNKNOWN")
        answer = acknowledge(header, faults, mrid="a", created=NOW, sender=party, receiver=party)
        assert read(write(answer)).accepted == (not faults)
    assert refusals > 600


@pytest.mark.parametrize("count", [2_000, pytest.param(20_000, marks=pytest.mark.soak)])
def test_skimming_agrees_with_the_tree_or_gives_up(count):
    skimmed = 0
    for data in mutants(count):
        try:
            data = screened(data)
        except Refused:
            continue
        if document := skim(data):
            from_tree = examine(parse(data)).document
            assert document == from_tree
            assert [s.line for s in document.series] == [s.line for s in from_tree.series]
            skimmed += 1
    assert skimmed > count // 50
