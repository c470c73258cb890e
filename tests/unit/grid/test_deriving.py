"""Grid files derived from networks, held to pandapower's load flow."""

import json
from pathlib import Path

import numpy as np
import pytest

from sluss_core.power import MW, Direction
from sluss_grid.folder import read_grid
from sluss_grid.formats import Method
from sluss_grid.portfolio import read_portfolio
from sluss_grid.spread import Site
from tests.unit.grid.files import TSO, bid, nodes, table, write

pandapower = pytest.importorskip("pandapower")

from tests.unit.grid import load_flow_check as ac  # noqa: E402

EXAMPLES = Path(__file__).parents[3] / "examples" / "grid"
pytestmark = pytest.mark.filterwarnings("ignore:tap_dependency_table")
VALID = "--from", "2027-01-01"


@pytest.mark.parametrize(
    ("name", "closed"),
    [
        ("CIGRE MV", True),
        ("CIGRE HV", False),
        pytest.param("Oberrhein, load", True, marks=pytest.mark.soak),
    ],
)
def test_factors_are_the_change_in_pandapowers_load_flow(name, closed):
    net = ac.network(name, closed=closed)
    model = ac.derived_grid(net, margin=0).models[0]
    topology, bus, step_mw = model.topology, int(net.load.bus.iloc[2]), 0.001
    before = ac.run(net).voltage_pu, net.res_line[["p_from_mw", "p_to_mw"]].to_numpy().copy()
    after = (
        ac.run(net, {bus: step_mw}).voltage_pu,
        net.res_line[["p_from_mw", "p_to_mw"]].to_numpy(),
    )

    size, column = len(topology.nodes), topology.node_at[str(bus)]
    nvsf = model.nvsf.matrix(size, size).toarray()[:, column]
    kv = (after[0] - before[0]) * net.bus.vn_kv.to_numpy() / step_mw
    assert nvsf[[topology.node_at[str(b)] for b in net.bus.index]] == pytest.approx(kv, abs=1e-4)
    ptdf = model.ptdf.matrix(len(topology.branches), size).toarray()[:, column]
    for line, flows in zip(net.line.itertuples(), (after[1] - before[1]) / step_mw, strict=True):
        at = topology.branch_at.get(line.name) or topology.branch_at.get(f"line {line.Index}", 0)
        turned = topology.nodes[topology.branches[at].upper].id != str(line.from_bus)
        assert ptdf[at] == pytest.approx(flows[int(turned)], abs=2e-3)


def assert_safe(found):
    assert 60 < found.worst_loading_percent <= 100
    assert (found.worsened_percent, found.voltage_excess_pu) == (0, 0)


def test_default_margin_leaves_no_violation_in_a_meshed_grid():
    assert_safe(ac.check(ac.network("CIGRE MV with DER", closed=True), range(2)))


@pytest.mark.soak
def test_without_a_margin_the_same_bids_overload_it():
    found = ac.check(ac.network("CIGRE MV with DER", closed=True, load=0.6), range(6), margin=0)
    assert found.worst_loading_percent > 100


@pytest.mark.soak
@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("name", ac.NETWORKS)
def test_default_margin_leaves_no_violation_in_any_reference_grid(name, closed):
    assert_safe(ac.check(ac.network(name, closed=closed), range(10)))


def test_limit_table_is_the_room_that_the_load_flow_shows():
    net = ac.network("CIGRE LV")
    grid = ac.derived_grid(net, method=Method.LIMIT_TABLES, margin=0)
    bus = int(net.trafo.lv_bus.iloc[0])
    spread = grid.spread([Site(grid.find(str(bus)), MW)], Direction.DOWN)
    most_w = spread.most(grid.headroom(ac.WHEN).room[spread.rows]).min()
    ac.run(net, {bus: most_w / MW})
    assert net.res_trafo.loading_percent.iloc[0] == pytest.approx(100, abs=2)


def test_files_of_a_pandapower_grid_hang_under_the_tso(sluss, tmp_path):
    pandapower.to_json(ac.network("CIGRE LV"), tmp_path / "net.json")
    options = "--upstream", TSO, "--margin", 0.1, "--least-load", 0.2, *VALID
    assert sluss("grid", tmp_path / "net.json", "--out", tmp_path / "g", *options).exit_code == 0
    points = {"grid-nodes": nodes("0", kind="TSO_DSO_CONNECTION_POINT")}
    write(tmp_path / "g" / "tso", points, table({"0": 10}))
    write(tmp_path, request={"new-bids": [bid("b", "2", 15, operator="DSO")]})

    result = sluss("qualify", "bids", tmp_path / "request.json", "--grid", tmp_path / "g", "--json")

    answer = json.loads(result.stdout)
    assert answer["transmission-system-operator-results"][0]["rejected-bids"][0]["fits-kW"] == 10
    assert answer["distribution-system-operator-results"][0]["rejected-bids"] == []
    assert answer["notices"] == []


def test_matpower_case_gives_factors_of_both_signs(sluss, reference, tmp_path):
    case = reference / "data" / "pglib" / "pglib_opf_case5_pjm.m"
    assert sluss("grid", case, "--out", tmp_path, "--margin", 0.1, *VALID).exit_code == 0
    assert set(np.sign(read_grid(tmp_path).models[0].ptdf.values)) >= {-1, 1}


def test_meshed_grid_gets_no_tables_and_is_not_mixed_with_old_ones(sluss, tmp_path):
    ring = "grid", EXAMPLES / "ring.m", "--margin", 0.1, "--out", tmp_path
    assert "it is meshed" in sluss(*ring, "--tables-only").stderr
    write(tmp_path, limits=table({"1": 1}))
    assert "limits.json: belongs to another network" in sluss(*ring).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["limits.json"]


def test_network_without_a_load_flow_is_refused(sluss, tmp_path):
    heavy = tmp_path / "heavy.m"
    heavy.write_text((EXAMPLES / "ring.m").read_text().replace("3.0  0.6", "900  0.6"))
    result = sluss("grid", heavy, "--out", tmp_path / "out")
    assert (result.exit_code, "does not converge" in result.stderr) == (1, True)


def test_time_outside_the_calendar_is_wrong_usage(sluss, tmp_path):
    result = sluss("grid", EXAMPLES / "ring.m", "--out", tmp_path, "--from", "9999-06-01")
    assert (result.exit_code, "the year must be" in result.stderr) == (2, True)


def test_example_portfolio_has_its_groups():
    groups = read_portfolio(EXAMPLES / "portfolio.csv").groups
    assert {group.id: group.resources for group in groups} == {
        "heat": ("pump-1", "pump-2"),
        "depot": ("charger",),
    }
