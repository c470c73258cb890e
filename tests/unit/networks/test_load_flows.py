"""Our load flows give pandapower's results, on grids that pandapower ships."""

from functools import cache

import numpy as np
import pytest

from sluss_core.reasons import Refused
from sluss_grid.networks import AcFlow, DcFlow, from_pandapower, load_network

pandapower = pytest.importorskip("pandapower", reason="pandapower is the independent check")
grids = pytest.importorskip("pandapower.networks")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@cache
def shipped(name):
    return getattr(grids, name)()


@pytest.fixture(
    params=[
        "case14",
        "example_multivoltage",
        pytest.param("simple_mv_open_ring_net", marks=pytest.mark.soak),
    ]
)
def net(request):
    """Between them: taps, phase shifts, shunts, open and closed switches, three windings."""
    return shipped(request.param)


@pytest.fixture(scope="module")
def ieee_14():
    return from_pandapower(shipped("case14"))


def injections(network):
    power = np.array([-complex(bus.load_mw, bus.load_mvar) for bus in network.buses])
    for generator in network.generators:
        power[network.position[generator.bus]] += complex(generator.p_mw, generator.q_mvar)
    return power[:, None]


def places(net, network):
    names = [str(name) for name in net.bus.name]
    known = names if len(set(names)) == len(names) else map(str, net.bus.index)
    return [network.position[name] for name in known]


def test_ac_voltages_and_line_loadings_are_pandapowers(net):
    network = from_pandapower(net)
    pandapower.runpp(net, numba=False, calculate_voltage_angles=True)
    state = AcFlow(network).solve(injections(network))
    ratings = [branch.rating_mva for branch in network.branches[: len(net.line)]]
    assert state.voltage_pu[places(net, network), 0] == pytest.approx(net.res_bus.vm_pu, abs=1e-5)
    assert 100 * state.loading_mva[: len(net.line), 0] / ratings == pytest.approx(
        net.res_line.loading_percent, abs=1e-2
    )


def test_dc_flows_are_pandapowers(net):
    network = from_pandapower(net)
    pandapower.rundcpp(net)
    shunts = np.array([[bus.shunt_mw] for bus in network.buses])
    flows = DcFlow(network).flows(injections(network).real - shunts)
    assert flows[: len(net.line), 0] == pytest.approx(net.res_line.p_from_mw, abs=1e-6)


def test_ptdf_is_the_change_in_flow_per_megawatt_with_a_shared_slack(ieee_14):
    flow = DcFlow(ieee_14, np.arange(14.0))
    assert flow.ptdf() == pytest.approx(flow.flows(np.eye(14)) - flow.flows(np.zeros((14, 1))))


def test_a_period_beyond_voltage_collapse_is_unsolved_and_spoils_no_other(ieee_14):
    flow = AcFlow(ieee_14)
    state = flow.solve(injections(ieee_14) * [1, 30, 2])
    assert state.solved.tolist() == [True, False, True]
    alone = flow.solve(injections(ieee_14) * 2)
    assert state.voltage_pu[:, 2] == pytest.approx(alone.voltage_pu[:, 0], abs=1e-6)


def test_unsupplied_load_is_named_but_a_spare_busbar_is_not():
    net = pandapower.create_empty_network()
    source, town, quarry, _ = pandapower.create_buses(
        net, 4, 20, name=["source", "town", "quarry", "spare"]
    )
    pandapower.create_ext_grid(net, source)
    pandapower.create_line(net, source, town, 1, "NAYY 4x50 SE")
    pandapower.create_load(net, quarry, p_mw=1)
    with pytest.raises(Refused, match=r"^bus quarry: an island"):
        from_pandapower(net)


def test_other_json_is_refused(tmp_path):
    (tmp_path / "grid.json").write_text('{"buses": []}')
    with pytest.raises(Refused, match="no network saved by pandapower"):
        load_network(tmp_path / "grid.json")
