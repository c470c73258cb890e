"""The files and results printed in INTERRFACE deliverable D5.5, sections 3.5 and 4.9."""

import json
import math

import pytest

from sluss_grid.answers import answer_bids, answer_resources
from sluss_grid.limits import free_capacity
from tests.unit.grid.files import (
    DSO,
    HOUR,
    NEXT_HOUR,
    TSO,
    bid,
    forecast,
    nodes,
    point,
    ptdf,
    radial,
    resource,
    table,
    write,
)


@pytest.mark.parametrize(
    ("limit", "most", "least", "up", "down", "within"),
    [
        (16000, (14500, 3200), (3700, 680), 19686, 1177, 0.5),
        (13856, (4260, 830), (1200, 260), 15054, 9571, 0.5),
        (400, (235, 40), (78, 19), 477.5, 163.0, 0.05),
        (43.6, (31, 6), (-20, -3), 23.5, 12.2, 0.05),
    ],
)
def test_free_capacity_is_that_of_table_6(limit, most, least, up, down, within):
    assert free_capacity(limit, *most)[0] == pytest.approx(down, abs=within)
    assert free_capacity(limit, *least)[1] == pytest.approx(up, abs=within)


@pytest.fixture
def elenia(grid):
    """The lower feeder of the 19-bus grid, with the limits of Tables 19 and 20."""
    return grid(
        radial({"11": ["12"], "12": ["13", "14", "15", "16", "17", "18"]}),
        table({"11": (325, 1241), "12": (46, 162)}),
    )


@pytest.mark.parametrize(
    ("offers", "out"),
    [
        ({"15": (30, 15), "16": (60, 20)}, {"16"}),
        ({"15": (30, 15), "16": (10, 20), "17": (10, 25)}, {"17"}),
        ({"15": (30, 15), "16": (30, 20), "17": (30, 25)}, {"16", "17"}),
        # IEGSA broke this tie at random; the earlier submission wins it here.
        ({"15": (5, 15), "16": (20, 25), "17": (30, 25), "18": (40, 25)}, {"17", "18"}),
        ({"15": (5, 15), "18": (40, 25), "16": (20, 25), "17": (30, 25)}, {"16", "17"}),
    ],
)
def test_dearest_bids_go_first_as_in_table_22(elenia, rejected, offers, out):
    bids = [bid(node, node, kw, price) for node, (kw, price) in offers.items()]
    assert rejected(elenia, *bids).keys() == out


def test_bids_qualified_earlier_count_only_where_their_times_overlap(elenia, rejected):
    capacity = {"max-down-regulation-kW": 20, "max-up-regulation-kW": 0}
    standing = [
        {
            "metering-point": point("17"),
            "capacities": [{"time-interval": HOUR, "capacity": capacity}],
        }
    ]
    assert not rejected(elenia, bid("b", "18", 26), standing=standing)
    assert rejected(elenia, bid("b", "18", 27), standing=standing)["b"]["fits-kW"] == 26
    assert not rejected(elenia, bid("b", "18", 46, interval=NEXT_HOUR), standing=standing)


def test_mfrr_and_congestion_bids_share_the_grid(elenia, rejected):
    bids = bid("cm", "17", 20, 25, product="CM"), bid("mfrr", "13", 30, 15)
    assert rejected(elenia, *bids).keys() == {"cm"}


def test_congestion_bid_counts_on_actual_capacity_and_mfrr_on_the_maximum(elenia, rejected):
    for product, out in (("CM", set()), ("MFRR", {"b"})):
        offer = bid("b", "13", 100, product=product)
        offer["resources"][0]["capacity"]["actual-down-regulation-kW"] = 40
        assert rejected(elenia, offer).keys() == out


def test_capacity_above_the_quantity_counts_as_the_quantity(elenia, rejected):
    assert not rejected(elenia, bid("b", {"13": 100, "14": 100}, 46))


def test_resources_behind_one_cable_fail_together(elenia):
    def failed(*resources):
        results = answer_resources(elenia, list(resources))["aggregated-results"]
        return {each["node"]["node-id"]: each["fits-kW"] for each in results["failed-nodes"]}

    assert failed(resource("13", down=23), resource("18", down=23, up=162)) == {}
    together = resource("13", down=23), resource("18", down=69), resource("14", up=5)
    assert failed(*together, resource("11", down=100)) == {"13": 11.5, "18": 34.5}


def test_congestion_bid_splits_into_a_child_for_each_level(grid):
    model = grid(radial({"3": ["4", "19"], "4": ["5"], "5": ["9"]}), table({"5": 66}))
    request = {"new-bids": [bid("b", {"9": 50, "19": 200}, 250, product="CM")]}
    [qualified] = answer_bids(model, request)["aggregated-results"]["qualified-bids"]
    children = [(child["node-id"], child["quantity"]) for child in qualified["child-bids"]]
    assert children == [("3", 250), ("19", 200), ("4", 50), ("5", 50), ("9", 50)]


def test_three_bus_example_works_with_every_quirk_of_its_printing(sluss, tmp_path):
    def equipment(upper, operator, lower, key, kind, name, kva):
        return {
            "connected-from-node": point(upper, operator),
            "connected-to-node-id": lower,
            "conducting-equipment-id": key,
            "conducting-equipment-type": kind,
            "conducting-equipment-name": name,
            "max-apparent-power-flow-kVA": kva,
        }

    transformer, cable, meter = "Primary-transformer-1", "Underground-cable-1", "Metering-point-1"
    topology = {
        "grid-nodes": nodes("DSO-node-1", meter),
        "grid-node-connections": [
            equipment(
                "TSO-node-1", TSO, "DSO-node-1", transformer, "HV/MV transformer", "PT", "16000.000"
            ),
            equipment(
                "DSO-node-1", f"{DSO} ", meter, cable, "MV underground cable", "Pine", "6900.000"
            ),
        ],
    }
    request = [
        {
            "metering-point": point(meter, "55X-0000000074F"),
            "capacity": {"max-down-regulation-kw": 1900, "max-up-regulation-kw": 0},
        }
    ]
    write(
        tmp_path,
        forecast(
            {transformer: (5087.389, 1021.196), cable: (5000, 1000)},
            {meter: 20.345},
            "2022-03-13T00:00Z/2023-03-13T00:00Z",
        ),
        ptdf({transformer: {"DSO-node-1": 1.0003, meter: 1.0058}, cable: {meter: 1.0058}}),
        topology,
        request=request,
    )

    result = sluss("qualify", "resources", tmp_path / "request.json", "--grid", tmp_path, "--json")

    answer = json.loads(result.stdout)
    [failed] = answer["aggregated-results"]["failed-nodes"]
    assert failed["node"] == request[0]["metering-point"]
    room = (math.sqrt(6900**2 - 1000**2) - 5000) / 1.0058
    assert failed["fits-kW"] == pytest.approx(room, abs=0.001)
    assert failed["reasons"][0].startswith("Power flow congestion on MV_UNDERGROUND_CABLE Pine")
    assert answer["transmission-system-operator-results"] == []
    assert answer["distribution-system-operator-results"] == [
        {"system-operator": DSO, "passed-nodes": [], "failed-nodes": [failed]}
    ]
    assert answer["notices"] == [
        f"{DSO}: There is no NVSF matrix, so voltages are not checked.",
        f"{DSO}: The data expired at 2023-03-13T00:00:00Z, so this answer holds only until then.",
    ]
