"""`sluss dispatch` gives published results, and pandapower's."""

import json
import re

import numpy as np
import pytest

from tests.unit.study.small_cases import write_case

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def dispatched(sluss, path):
    result = sluss("dispatch", path, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_pjm_five_bus_has_its_published_cost_dispatch_and_prices(sluss, reference):
    answer = dispatched(sluss, reference / "data/pglib/pglib_opf_case5_pjm.m")
    assert answer["cost"] == pytest.approx(17_479.90, abs=0.005)
    assert list(answer["output_mw"].values()) == pytest.approx(
        [40, 170, 323.495, 0, 466.505], abs=1e-3
    )
    assert answer["prices"] == pytest.approx(
        {"1": 16.977, "2": 26.384, "3": 30, "4": 39.943, "5": 10}, abs=1e-3
    )


def test_sixty_bus_case_costs_what_pglib_and_pandapower_say(sluss, reference):
    pandapower = pytest.importorskip("pandapower", reason="pandapower is the independent check")
    from pandapower.converter.pypower.from_ppc import from_ppc

    path = reference / "data/pglib/pglib_opf_case60_c.m"
    tables = re.findall(r"mpc\.(bus|gen|branch|gencost) = \[\n(.*?)\];", path.read_text(), re.S)
    case = {
        name: np.loadtxt(rows.replace(";", "").splitlines(), comments="%") for name, rows in tables
    }
    net = from_ppc(case | {"baseMVA": 100.0})
    pandapower.rundcopp(net)
    answer = dispatched(sluss, path)
    assert answer["cost"] == pytest.approx(net.res_cost, rel=1e-6)
    assert answer["cost"] == pytest.approx(9.07e4, abs=5)
    assert list(answer["prices"].values()) == pytest.approx(list(net.res_bus.lam_p), abs=1e-2)


@pytest.mark.soak
def test_pandapower_file_with_quadratic_costs_and_a_flexible_load_agrees(sluss, tmp_path):
    pandapower = pytest.importorskip("pandapower", reason="reading the file needs pandapower")
    net = pytest.importorskip("pandapower.networks").case9()
    net.line["max_loading_percent"] = 45.0
    load = pandapower.create_load(net, 4, 0, controllable=True, min_p_mw=0, max_p_mw=30)
    net.load.loc[load, ["min_q_mvar", "max_q_mvar"]] = 0.0
    pandapower.create_poly_cost(net, load, "load", cp1_eur_per_mw=-40)
    pandapower.to_json(net, str(tmp_path / "nine.json"))
    pandapower.rundcopp(net)
    answer = dispatched(sluss, tmp_path)
    assert answer["congested"]
    assert answer["cost"] == pytest.approx(net.res_cost, rel=1e-6)
    assert list(answer["prices"].values()) == pytest.approx(list(net.res_bus.lam_p), abs=1e-2)


def test_matpower_case_with_a_phase_shifter_a_tap_and_mixed_costs_is_as_on_paper(sluss, tmp_path):
    # The line (1,000 MW a radian) is full at 0.05 radians. The unrated transformer beside it then
    # carries 500 * (0.05 + 0.03) = 40 MW, so g1 gives 90 MW and g2 the other 60. g3 is out.
    (tmp_path / "two.m").write_text(
        f"""mpc.baseMVA = 100;
        mpc.bus = [10 3 0 0 0 0 1 1 0 400 1 1.1 0.9; 20 2 145 0 5 0 1 1 0 400 1 1.1 0.9];
        mpc.gen = [10 0 0 0 0 1 100 1 200 0; 20 0 0 0 0 1 100 1 Inf 0; 20 0 0 0 0 1 100 0 99 0];
        mpc.branch = [10 20 0 0.1 0 50 0 0 0 0 1; 10 20 0 0.16 0 0 0 0 1.25 {np.degrees(-0.03)} 1];
        mpc.gencost = [1 0 0 3 0 0 50 500 200 3500; 2 0 0 3 0.1 30 7 0 0 0; 2 0 0 2 1 99 0 0 0 0];
        """
    )
    answer = dispatched(sluss, tmp_path / "two.m")
    assert answer["flow_mw"] == pytest.approx({"10-20": 50, "10-20#2": 40}, abs=1e-3)
    assert answer["cost"] == pytest.approx(500 + 40 * 20 + 0.1 * 60**2 + 30 * 60 + 7, abs=1e-2)
    assert answer["prices"] == pytest.approx({"10": 20, "20": 30 + 0.2 * 60}, abs=1e-3)
    assert answer["congested"] == ["10-20"]


def test_pandapower_file_is_priced_by_bus_name_and_its_priced_unit_needs_no_limit(sluss, tmp_path):
    pandapower = pytest.importorskip("pandapower", reason="reading the file needs pandapower")
    net = pandapower.create_empty_network()
    north, south = pandapower.create_buses(net, 2, 20, name=["Luleå", "Malmö"])
    pandapower.create_line_from_parameters(net, north, south, 1, 0, 0.3, 0, 0.5 / 3**0.5)  # 10 MW
    pandapower.create_line_from_parameters(net, north, south, 1, 0, 0.3, 0, 1)
    pandapower.create_switch(net, south, 1, "l", closed=False)
    pandapower.create_load(net, south, 25)
    pandapower.create_poly_cost(net, pandapower.create_ext_grid(net, north), "ext_grid", 10)
    pandapower.create_poly_cost(net, pandapower.create_gen(net, south, 1), "gen", 50)
    pandapower.to_json(net, str(tmp_path / "two.json"))
    answer = dispatched(sluss, tmp_path / "two.json")
    assert answer["prices"] == {"Luleå": 10, "Malmö": 50}
    assert answer["cost"] == pytest.approx(10 * 10 + 15 * 50)


@pytest.mark.parametrize(
    ("generators", "message"),
    [
        ("name,bus,max_mw,price\nhydro,north,50,9\n", "the load is 64 MW, but the generators give"),
        ("name,bus,max_mw,price\nhydro,north,99,9\n", "overloads south-town by 4.00 MW"),
        ("name,bus,max_mw\nhydro,north,99\n", "no generator has a cost"),
    ],
)
def test_grid_that_cannot_be_dispatched_is_refused_with_the_cause(
    sluss, tmp_path, generators, message
):
    result = sluss("dispatch", write_case(tmp_path, generators=generators), "--json")
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr
