"""Grid files are read as their authors meant them, or refused by name."""

import pytest

from sluss_core.reasons import Refused
from sluss_grid.networks import load_network

MATPOWER = """function mpc = three
mpc.baseMVA = 10;   % a distribution case
%{
mpc.bus = [ 9 9 9 ];
%}
mpc.bus = [
  1 3 0  0 0 0 1 1 0 20 1 1.05 0.95;
  2, 1, 4.5, 1, 0, 0, 1, 1, 0, ...
     20, 1, 1.05, 0.95
  3 1 2e0 0 0 0.5 1 1 0 20 1 1.05 0.95;
  4 4 0  0 0 0 1 1 0 20 1 1.05 0.95;
];
mpc.gen = [ 1 0 0 Inf -Inf 1.02 10 1 20 0; 3 1 0 1 -1 1 10 0 1 0 ];
mpc.branch = [
  1 2 0.01 0.02 0.1 8 0 0 0 0 1;
  1 2 0.01 0.02 0   0 0 0 0 0 1;
  2 3 0.01 0.03 0   5 0 0 0.98 0 1;
  1 3 0.01 0.03 0   5 0 0 0 0 0;
  3 4 0.01 0.03 0   5 0 0 0 0 1;
];
mpc.gencost = [ 1 0 0 3 0 0 10 200 20 500; 2 0 0 2 5 0 0 0 0 0 ];
"""


def matpower(tmp_path, text=MATPOWER):
    (tmp_path / "three.m").write_text(text)
    return load_network(tmp_path / "three.m")


def folder(tmp_path, **files):
    usual = {
        "buses": "bus,kv,load_mw\nA,20,0\nB,20,4\nC,20,1\n",
        "branches": "from_bus,to_bus,x_ohm,rating_mva\nA,B,2,10\nB,C,1,\n",
    }
    for name, text in (usual | files).items():
        (tmp_path / f"{name}.csv").write_text(text)
    return load_network(tmp_path)


def test_matpower_case_keeps_what_is_in_service_on_a_base_of_100_mva(tmp_path):
    network = matpower(tmp_path)
    assert [(b.name, b.load_mw) for b in network.buses] == [("1", 0), ("2", 4.5), ("3", 2)]
    assert [(b.name, b.rating_mva, b.ratio) for b in network.branches] == [
        ("1-2", 8, 1),
        ("1-2#2", None, 1),
        ("2-3", 5, 0.98),
    ]
    assert (network.branches[0].x_pu, network.branches[0].b_pu) == pytest.approx((0.2, 0.01))
    (source,) = network.generators
    assert [source.cost.at(mw) for mw in (5, 10, 15)] == [100, 200, 350]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2e0", "two", "line 10, mpc.bus: 'two' is not a number"),
        ("0.98 0 1", "0.98", "line 17, mpc.branch: the row has 9 columns"),
        ("2 3 0.01", "2 7 0.01", "branch 2-7: the grid has no bus '7'"),
        ("0.98 0 1", "0.98 0 0", "bus 3: an island"),
        ("2 3 0.01 0.03", "2 3 0.01 0", "branch 2-3: its reactance is 0"),
        ("mpc.branch", "mpc.lines", "it lacks mpc.branch"),
        ("mpc.gencost", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.gencost", "runs no code"),
        ("10 200 20 500", "10 200 10 500", "3 points of rising output"),
    ],
)
def test_faulty_matpower_case_is_refused_with_the_place(tmp_path, old, new, message):
    with pytest.raises(Refused) as refused:
        matpower(tmp_path, MATPOWER.replace(old, new))
    assert message in str(refused.value)
    assert "three.m" in str(refused.value)


IN_OHMS_AND_KW = """
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;  % to MW
"""


def test_matpower_distribution_case_is_read_in_ohms_and_kilowatts(tmp_path):
    network = matpower(tmp_path, MATPOWER + IN_OHMS_AND_KW)
    assert network.buses[1].load_mw == pytest.approx(0.0045)
    assert network.branches[0].x_pu == pytest.approx(0.02 / (20**2 / 100))


def test_matpower_case_that_converts_on_another_base_is_refused(tmp_path):
    with pytest.raises(Refused, match=r"mpc\.branch: code changes the table"):
        matpower(tmp_path, MATPOWER + IN_OHMS_AND_KW.replace("BASE_KV) * 1e3", "BASE_KV)"))


def test_ohms_in_a_table_become_per_unit(tmp_path):
    network = folder(tmp_path)
    assert [(b.name, b.x_pu, b.rating_mva) for b in network.branches] == [
        ("A-B", 0.5, 10),
        ("B-C", 0.25, None),
    ]


def test_tables_may_be_saved_by_a_swedish_spreadsheet(tmp_path):
    network = folder(tmp_path, buses="Bus;kV;Load (MW)\r\nA;20;0\r\nB;20;4,5\r\nC;20;1\r\n")
    assert network.buses[1].load_mw == 4.5


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"generators": "name,bus,max_mw\ng,D,5\n"},
            "line 2, bus: the table of buses has no bus 'D'",
        ),
        ({"buses": "bus,kv\nA,20\nB,20\nC,20\nD,20\n"}, "bus D: an island"),
        ({"buses": "bus,kv\nA,20\nB,20\nC,20\nB,20\n"}, "bus B: the name is used 2 times"),
        ({"buses": "bus,kv\n"}, "needs a buses.csv with rows"),
        ({"buses_old": "bus,kv\nA,20\n"}, "keep one"),
    ],
)
def test_faulty_tables_are_refused_by_name(tmp_path, files, message):
    with pytest.raises(Refused) as refused:
        folder(tmp_path, **files)
    assert message in str(refused.value)


def test_nordic32_has_its_published_size(reference):
    network = load_network(reference / "data/nordic32")
    assert (len(network.buses), len(network.branches), len(network.generators)) == (32, 60, 20)
    assert sum(bus.load_mw for bus in network.buses) == 11_060
