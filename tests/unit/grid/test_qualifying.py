"""What is qualified against tables, sensitivities and joined grids."""

import random
from datetime import UTC, datetime
from itertools import product

import pytest

from sluss_core.intervals import HOUR as ONE_HOUR
from sluss_core.intervals import Interval
from sluss_core.power import KW, Direction
from sluss_grid.answers import answer_bids, answer_resources
from sluss_grid.bids import Offer, qualify_bids
from sluss_grid.children import child_bids
from sluss_grid.spread import Site
from tests.unit.grid.files import (
    DSO,
    HOUR,
    NEXT_HOUR,
    TSO,
    bid,
    forecast,
    nodes,
    nvsf,
    ptdf,
    radial,
    resource,
    table,
    wired,
)

FEEDERS = radial({"s": ["a", "b"], "a": ["a1", "a2"]})
LINE = wired({"s>a": 1000, "a>b": 500})
LINE_PTDF = ptdf({"s>a": {"a": 1, "b": 1}, "a>b": {"b": 1}})
IDLE = {"s>a": 0, "a>b": 0}
RING = wired({"s>a": 9000, "s>b": 9000, "a>b": 100})
RING_PTDF = ptdf(
    {
        "s>a": {"a": 0.75, "b": 0.25},
        "s>b": {"a": 0.25, "b": 0.75},
        "a>b": {"a": -0.25, "b": 0.25},
    }
)
POINTS = {"grid-nodes": nodes("P", "Q", kind="TSO_DSO_CONNECTION_POINT")}


def test_bid_that_fits_after_a_cheaper_one_was_rejected_is_let_in(grid, rejected):
    model = grid(FEEDERS, table({"a": 46}))
    out = rejected(model, bid("1", "a1", 30, 1), bid("2", "a2", 60, 2), bid("3", "a2", 10, 3))
    assert out.keys() == {"2"}
    assert out["2"]["reasons"] == [
        "Power flow congestion at node a, whose max-down-regulation-kW is 46, in the grid of "
        f"{DSO} at 2027-01-14T08:00:00Z: 6 kW of down-regulation would fit"
    ]


def test_no_bid_is_rejected_for_a_limit_that_it_does_not_load(grid, rejected):
    model = grid(FEEDERS, table({"a": (-5, 100)}))
    bids = bid("under", "a1", 1), bid("beside", "b", 900, 99), bid("relief", "a1", 100, up=True)
    assert rejected(model, *bids).keys() == {"under"}


def test_up_and_down_are_never_netted(grid, rejected):
    model = grid(FEEDERS, table({"a": 50}))
    assert rejected(model, bid("d", "a1", 60), bid("u", "a1", 50, up=True)).keys() == {"d"}


def test_bid_must_fit_at_every_moment_of_its_interval(grid, rejected):
    model = grid(FEEDERS, table({"a": 50}), table({"a": 20}, NEXT_HOUR))
    long = bid("long", "a1", 30, interval="2027-01-14T08:30Z/2027-01-14T09:01Z")
    out = rejected(model, long, bid("short", "a1", 25))
    assert out.keys() == {"long"}
    assert out["long"]["fits-kW"] == 20


def test_voltage_falls_with_added_load_and_rises_with_generation(grid, rejected):
    voltages = nvsf({"b": {"a": -1, "b": -4}})
    model = grid(LINE, LINE_PTDF, voltages, forecast(IDLE, {"b": 20.1}))
    out = rejected(model, bid("down", "b", 101), bid("up", "b", 300, up=True))
    assert (out["down"]["fits-kW"], out["up"]["fits-kW"]) == (100, 250)
    assert "node b, whose minimum is 19.7 kV" in out["down"]["reasons"][0]
    assert not rejected(model, bid("down", "a", 400))


def test_reactive_power_takes_its_part_of_the_apparent_limit(grid, rejected):
    model = grid(LINE, LINE_PTDF, forecast({"s>a": 0, "a>b": (100, 300)}))
    out = rejected(model, bid("down", "b", 999), bid("up", "b", 999, up=True))
    assert (out["down"]["fits-kW"], out["up"]["fits-kW"]) == (300, 500)


def test_latest_forecast_wins_for_the_times_and_equipment_that_it_names(grid, rejected):
    year, hour = forecast({"s>a": 800, "a>b": 400}), forecast({"a>b": 0}, interval=HOUR)
    bids = bid("now", "b", 999), bid("next", "b", 999, interval=NEXT_HOUR)
    out = rejected(grid(LINE, LINE_PTDF, year, hour), *bids)
    assert (out["now"]["fits-kW"], out["next"]["fits-kW"]) == (200, 100)
    assert rejected(grid(LINE, LINE_PTDF, hour, year), *bids)["now"]["fits-kW"] == 100


def test_matrix_replaces_the_one_with_its_id_and_adds_to_others(grid, rejected):
    first, other = ptdf({"s>a": {"a": 1, "b": 1}}), ptdf({"a>b": {"b": 1}}, "2")
    halved = ptdf({"a>b": {"b": 0.8}}, "2")
    out = rejected(grid(LINE, first, other, halved, forecast(IDLE)), bid("b", "b", 2000))
    assert out["b"]["fits-kW"] == 625
    assert len(out["b"]["reasons"]) == 2


def test_later_topology_replaces_the_earlier_but_not_a_separate_part(grid, rejected):
    moved, apart = radial({"s": ["a"], "a": ["b"]}), radial({"t": ["c"]})
    model = grid(FEEDERS, apart, moved, table({"a": 5}), table({"c": 9}))
    out = rejected(model, bid("b", "b", 6), bid("c", "c", 9), bid("gone", "a1", 1))
    assert {name: each["fits-kW"] for name, each in out.items()} == {"b": 5, "gone": 0}


@pytest.mark.parametrize("data", [[], [table({"s": 500})], [LINE_PTDF, forecast(IDLE)]])
def test_node_that_is_connected_to_nothing_is_not_qualified(grid, rejected, data):
    stray = LINE | {"grid-nodes": nodes("s", "a", "b", "stray")}
    model = grid(stray, *data) if data else grid({"grid-nodes": nodes("stray")})
    assert rejected(model, bid("b", "stray", 1)).keys() == {"b"}


def test_nvsf_files_with_the_keys_of_a_ptdf_file_are_told_apart_by_their_ids(grid, rejected):
    def spelt_as_ptdf(name, rows):
        return {"PTDF-matrix": {"matrix-id": name}, "PTD-factor": nvsf(rows)["NVS-factor"]}

    first, second = spelt_as_ptdf("1", {"b": {"b": -1}}), spelt_as_ptdf("2", {"a": {"a": -0.1}})
    model = grid(LINE, LINE_PTDF, first, second, forecast(IDLE, {"a": 20, "b": 20}))
    assert rejected(model, bid("b", "b", 400))["b"]["fits-kW"] == pytest.approx(300, abs=0.001)


def test_in_a_mesh_a_bid_loads_a_line_by_its_sign_and_relief_is_not_counted_on(grid, rejected):
    model = grid(RING, RING_PTDF, forecast({"s>a": 0, "s>b": 0, "a>b": 80}))
    out = rejected(model, bid("relief", "a", 700, 1), bid("load", "b", 100, 2))
    assert {name: each["fits-kW"] for name, each in out.items()} == {"load": 80}
    assert rejected(model, bid("overshoot", "a", 800))["overshoot"]["fits-kW"] == 720
    assert rejected(model, bid("up", "a", 100, up=True))["up"]["fits-kW"] == 80
    assert not rejected(model, bid("slack", "s", 99999))


def test_safety_margin_keeps_back_a_share_of_the_rating(grid, rejected):
    settings = {"qualification-settings": {"safety-margin": 0.1}}
    model = grid(LINE, LINE_PTDF, forecast({"s>a": 0, "a>b": 300}), settings)
    assert rejected(model, bid("b", "b", 200))["b"]["fits-kW"] == 150


@pytest.mark.parametrize(
    ("files", "settings"),
    [
        ([LINE_PTDF, forecast(IDLE)], {"sparse_matrices": False}),
        ([ptdf({"s>a": {"a": 1}}), forecast(IDLE)], {}),
        ([LINE_PTDF, forecast(IDLE, interval=NEXT_HOUR)], {}),
        ([LINE_PTDF, forecast({"s>a": 0})], {}),
        ([LINE_PTDF, nvsf({"b": {"a": -1, "b": -1}}), forecast(IDLE)], {}),
    ],
)
def test_missing_data_fall_back_to_the_tables_or_qualify_nothing(grid, files, settings):
    request = {"new-bids": [bid("small", {"a": 5, "b": 5}, 10, 1), bid("large", "b", 100, 2)]}

    answer = answer_bids(grid(LINE, *files, table({"b": 50}), **settings), request)
    assert [each["bid-id"] for each in answer["aggregated-results"]["qualified-bids"]] == ["small"]
    assert any("falling back to the limit tables" in notice for notice in answer["notices"])

    answer = answer_bids(grid(LINE, *files, **settings), request)
    assert "small" in [each["bid-id"] for each in answer["aggregated-results"]["rejected-bids"]]


def test_sensitivities_go_before_tables_unless_the_operator_chooses_tables(grid, rejected):
    files = LINE, LINE_PTDF, forecast(IDLE), table({"b": 50})
    assert not rejected(grid(*files), bid("b", "b", 100))
    assert rejected(grid(*files, method="limit-tables"), bid("b", "b", 100))


@pytest.mark.parametrize(
    ("files", "offer", "told"),
    [
        ([], bid("b", "b", 1), "No limit table is in force"),
        ([table({"a": 9}, NEXT_HOUR)], bid("b", "a", 1), "expire 2027-01-14T10:00:00Z"),
        (
            [table({"b": 9}), table({"a": 9}, NEXT_HOUR)],
            bid("b", "a1", 1),
            "no power limit in force for node a",
        ),
        ([table({"a": 9})], bid("b", "nowhere", 1), "Node nowhere is unknown"),
        ([table({"a": 9})], bid("b", "a", 1, operator="other"), "no topology of other has it"),
        ([table({"a": 9})], bid("b", {"a": 2}, 3), "exceeds its resources' capacity: 2 kW"),
    ],
)
def test_what_the_data_do_not_cover_is_rejected_with_the_cause(grid, rejected, files, offer, told):
    [reason] = rejected(grid(FEEDERS, *files), offer)["b"]["reasons"]
    assert told in reason


def test_results_say_whose_grid_refused(grid):
    model = grid(
        radial({"P": ["a"], "a": ["a1"]}, foreign={"P": TSO}),
        table({"a": 500}),
        POINTS,
        table({"P": 100, "Q": 100}),
    )
    answer = answer_bids(model, {"new-bids": [bid("b", "a1", 200)]})
    [tso], [dso] = (
        answer[f"{x}-system-operator-results"] for x in ("transmission", "distribution")
    )
    assert (tso["system-operator"], tso["rejected-bids"][0]["fits-kW"]) == (TSO, 100)
    assert (dso["system-operator"], dso["rejected-bids"]) == (DSO, [])


def test_grid_with_two_feeds_loads_each_by_its_factor(grid, rejected):
    model = grid(
        wired({"P>a": 9000, "Q>a": 9000}, foreign={"P": TSO, "Q": TSO}),
        ptdf({"P>a": {"a": 0.8}, "Q>a": {"a": 0.2}}),
        forecast({"P>a": 0, "Q>a": 0}),
        POINTS,
        table({"P": 1000, "Q": 100}),
    )
    assert rejected(model, bid("b", "a", 600))["b"]["fits-kW"] == 500


def test_three_levels_join_into_a_meshed_transmission_grid(grid, rejected):
    model = grid(
        wired({"s>a": 9000, "s>b": 9000, "a>b": 100}, TSO),
        RING_PTDF,
        forecast({"s>a": 0, "s>b": 0, "a>b": 80}),
        radial({"b": ["r"], "r": ["r1"]}, "regional", {"b": TSO}),
        table({"r": 900}),
        radial({"r1": ["l"], "l": ["l1"]}, foreign={"r1": "regional"}),
        table({"l": 900}),
    )
    assert rejected(model, bid("b", "l1", 100))["b"]["fits-kW"] == 80


def test_resource_is_yellow_if_any_hour_is_too_tight_and_green_for_mere_losses(grid):
    lossy = ptdf({"s>a": {"a": 1, "b": 1}, "a>b": {"a": 0.0002, "b": 1}})
    model = grid(LINE, lossy, forecast(IDLE), forecast({"a>b": 450}, interval=HOUR))
    results = answer_resources(model, [resource("a", 100), resource("b", 100)])
    passed, failed = results["aggregated-results"].values()
    assert [each["node"]["node-id"] for each in passed] == ["a"]
    assert [(each["node"]["node-id"], each["fits-kW"]) for each in failed] == [("b", 49.98)]


def test_buying_a_child_reduces_those_above_it_and_caps_its_siblings(grid):
    model = grid(FEEDERS)
    sites = [Site(model.find(node), kw) for node, kw in {"a1": 40, "a2": 30, "b": 80}.items()]

    def left(**sold):
        bought = [Site(model.find(node), kw) for node, kw in sold.items()]
        return {child.path[-1]: child.power_w for child in child_bids(model, sites, 100, bought)}

    assert left() == {"s": 100, "a": 70, "a1": 40, "a2": 30, "b": 80}
    assert left(a1=40) == {"s": 60, "a": 30, "a2": 30, "b": 60}
    assert left(a=50) == {"s": 50, "a": 20, "a1": 20, "a2": 20, "b": 50}


@pytest.mark.parametrize("seed", range(20))
def test_random_meshes_agree_with_trying_every_way_to_deliver(grid, seed):
    chance = random.Random(seed)
    names, lines = ["a", "b", "c"], ["s>a", "s>b", "a>b", "b>c", "a>c"]
    factors = {line: {n: chance.randint(-4, 4) / 4 for n in names} for line in lines}
    flows = {line: chance.randint(-6, 6) for line in lines}
    model = grid(wired(dict.fromkeys(lines, 12)), ptdf(factors), forecast(flows))
    books = []
    for _ in range(12):
        capacities = {n: chance.randint(1, 4) for n in chance.sample(names, chance.randint(1, 3))}
        kw = chance.randint(1, sum(capacities.values()))
        books.append((capacities, kw, chance.choice(list(Direction)), chance.randint(1, 3)))

    def worst(line, sign, capacities, kw, direction):
        ways = product(*(range(capacity + 1) for capacity in capacities.values()))
        row = [-direction.sign * sign * factors[line][node] for node in capacities]
        return max(sum(map(float.__mul__, row, way)) for way in ways if sum(way) <= kw)

    def safe(chosen):
        return all(
            sign * flows[line] + sum(worst(line, sign, *b[:3]) for b in chosen if b[2] is way) <= 12
            for line, sign, way in product(lines, (1, -1), Direction)
        )

    hour = Interval.of(datetime(2027, 1, 14, tzinfo=UTC), ONE_HOUR)
    offers = [
        Offer(
            sites=tuple(Site(model.find(node), c * KW) for node, c in capacities.items()),
            direction=direction,
            interval=hour,
            power_w=kw * KW,
            price=price,
        )
        for capacities, kw, direction, price in books
    ]
    verdicts = qualify_bids(model, offers)

    chosen = []
    for number in sorted(range(len(books)), key=lambda number: books[number][3]):
        assert safe([*chosen, books[number]]) == (not verdicts[number])
        chosen += [] if verdicts[number] else [books[number]]
    for (capacities, _, direction, _), violations in zip(books, verdicts, strict=True):
        if violations:
            whole_kw = violations[0].fits_w // KW
            assert safe([*chosen, (capacities, whole_kw, direction)])
            assert not safe([*chosen, (capacities, whole_kw + 1, direction)])
