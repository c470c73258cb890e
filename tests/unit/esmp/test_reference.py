"""Against Svenska kraftnät's and ENTSO-E's examples, schemas and code lists."""

from collections import Counter
from decimal import Decimal

import pytest
from lxml import etree

from sluss_core.bids import BidStatus
from sluss_core.power import MW, Direction
from sluss_esmp import ReserveBid, bids_of, codes, read, validate, write
from sluss_esmp.layouts import EDITIONS
from sluss_esmp.skimming import skim
from tests.unit.esmp.samples import NOW

XS = "{http://www.w3.org/2001/XMLSchema}"


@pytest.fixture(scope="module")
def examples(reference):
    return {file.stem: file.read_bytes() for file in (reference / "esmp/examples").glob("*.xml")}


def bids(examples, name):
    return bids_of(read(examples[f"SVK_{name}_ReserveBid_MarketDocument"]), submitted=NOW)


def facts(data):
    """Each value with its element and coding scheme, as an independent parse finds them."""
    leaves = (node for node in etree.fromstring(data).iter("{*}*") if not node.findall("*"))
    return Counter(
        (
            etree.QName(n).localname.replace("Measure_", "Measurement_"),
            n.text,
            n.get("codingScheme"),
        )
        for n in leaves
    )


def test_every_example_is_valid_and_is_written_again_without_loss(examples, assert_official):
    assert len(examples) == 18
    for name, data in examples.items():
        document = read(data)
        written = write(document)
        assert (validate(data), read(written)) == ([], document), name
        assert_official(written)
        lost = {text for _, text, _ in facts(data) - facts(written)}
        assert lost == ({"Z64", "Z65"} if "PeriodShift" in name else set()), name


def test_bid_examples_in_the_order_of_the_schema_take_the_quick_way(examples):
    slow = [
        n for n, data in examples.items() if isinstance(read(data), ReserveBid) and not skim(data)
    ]
    assert slow == ["SVK_Complex_Inclusive_ReserveBid_MarketDocument"]


def test_the_simple_example_has_its_printed_values(examples):
    first = bids(examples, "Simple")[0]
    assert (first.provider, first.group, first.direction) == ("99999", "ZZZ", Direction.DOWN)
    assert (first.power_w, first.minimum_w, first.price) == (27 * MW, 27 * MW, Decimal("5.39"))


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("Complex_Exclusive", "exclusive_group"),
        ("Complex_Multipart", "multipart_group"),
        ("Complex_Inclusive", "inclusive_group"),
        ("Simple_TechLinked", "technical_link"),
    ],
)
def test_the_four_bids_of_a_complex_example_share_their_group(examples, name, field):
    [(group, count)] = Counter(getattr(bid, field) for bid in bids(examples, name)).items()
    assert (len(group), count) == (36, 4)


def test_conditional_links_point_at_the_earlier_bids(examples):
    first, second, third = bids(examples, "Simple_ConditionallyLinked")
    assert third.status is BidStatus.CONDITIONALLY_AVAILABLE
    assert [(c.mrid, c.code) for c in third.conditions] == [
        (first.mrid, "A55"),
        (second.mrid, "A56"),
    ]


def test_our_code_lists_are_the_official_ones(reference):
    lists = etree.parse(reference / "esmp/xsd/urn-entsoe-eu-wgedi-codelists.xsd")
    for name, ours in codes.OFFICIAL.items():
        listed = lists.find(f"{XS}simpleType[@name='Standard{name}TypeList']")
        assert ours == {code.get("value") for code in listed.iter(f"{XS}enumeration")}, name


def test_every_layout_has_exactly_the_elements_of_its_official_schema(reference):
    roots = (etree.parse(file).getroot() for file in (reference / "esmp/xsd").glob("[in]*.xsd"))
    schemas = {root.get("targetNamespace"): root for root in roots}
    assert set(schemas) == {edition.namespace for edition in EDITIONS}

    def compare(record, schema, type_name):
        declared = schema.find(f"{XS}complexType[@name='{type_name.rpartition(':')[2]}']")
        theirs = list(declared.iter(f"{XS}element"))
        ours = [element for element in record.elements if element.written]
        assert [(e.tag, e.required, e.repeated) for e in ours] == [
            (e.get("name"), e.get("minOccurs") != "0", e.get("maxOccurs") == "unbounded")
            for e in theirs
        ]
        for element, official in zip(ours, theirs, strict=True):
            if hasattr(element.content, "elements"):
                compare(element.content, schema, official.get("type"))

    for edition in EDITIONS:
        compare(edition.layout, schemas[edition.namespace], edition.root)
