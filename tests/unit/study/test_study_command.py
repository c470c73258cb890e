"""`sluss study` from end to end."""

import csv
import json
import subprocess
import sys
from decimal import Decimal

import pytest

from sluss_study import Variant, annuity, load_case, run_study
from sluss_study.reporting.export import as_json
from tests.unit.study.small_cases import TOWN, hourly, write_case


def studied(sluss, *arguments):
    result = sluss("study", *arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_annuity_is_the_framework_papers():
    assert round(annuity(Decimal(120_000), Decimal("0.0558"), 40)) == 7_557
    assert annuity(Decimal(1_000), Decimal(0), 40) == 25


def test_reinforcement_saves_a_years_flexibility(sluss, tmp_path):
    settings = """
    [[reinforcement]]
    name = "cable"
    ratings_mva = { south-town = 20 }
    investment = 120_000
    interest_percent = 5.58
    years = 40
    """
    folder = write_case(tmp_path, case=settings)
    (appraisal,) = studied(sluss, folder, "--scheme", "common-joint")["reinforcements"]
    assert appraisal["saving"] == (4 * 30 - 4 * 5) * 8760
    assert appraisal["net_benefit"] == pytest.approx(appraisal["saving"] - 7_557, abs=0.5)


def test_second_circuit_draws_flow_off_its_neighbour_and_a_higher_rating_does_not(sluss, tmp_path):
    # The old cable takes half of the town's 14 MW, and a third once the new one is doubled. Its
    # 2 MW too many take 4 MW of heat.
    terms = "investment = 1\ninterest_percent = 0\nyears = 1\n"
    folder = write_case(
        tmp_path,
        branches="name,from,to,x_pu,rating_mva\nline,north,south,0.01,100\n"
        "old,south,town,0.05,5\nnew,south,town,0.05,10\n",
        case=f'[[reinforcement]]\nname = "a"\ndoubled = ["new"]\n{terms}'
        f'[[reinforcement]]\nname = "b"\nratings_mva = {{ new = 20 }}\n{terms}',
    )
    appraisals = studied(sluss, folder, "--scheme", "common-joint")["reinforcements"]
    assert [a["saving"] for a in appraisals] == [(4 * 30 - 4 * 5) * 8760, 0]


def test_sweep_scales_local_providers_and_local_demand(sluss, tmp_path):
    ranges = ["--sweep", "size=0:1:0.5", "--sweep", "demand=1,1.5", "--sweep", "price=2"]
    answer = studied(sluss, write_case(tmp_path), "--scheme", "local-only", *ranges, "--jobs", 1)
    assert {
        (p["size"], p["demand"]): (p["dso_paid"], p["dso_unserved_mwh"]) for p in answer["sweep"]
    } == {
        (0, 1): (0, 4),
        (0, 1.5): (0, 11),
        (0.5, 1): (3 * 60, 1),
        (0.5, 1.5): (3 * 60, 8),
        (1, 1): (4 * 60, 0),
        (1, 1.5): (6 * 60, 5),
    }


@pytest.mark.parametrize(
    "text", ["size", "size=3:0:1", "size=0:1:0", "size=-1", "sise=1", "size=nan"]
)
def test_bad_sweep_is_wrong_usage(sluss, text):
    assert sluss("study", "five-bus", "--sweep", text).exit_code == 2


def test_unknown_case_is_refused_with_the_bundled_names(sluss):
    result = sluss("study", "norway")
    assert result.exit_code == 1
    assert "five-bus, sweden" in result.stderr


def test_result_does_not_depend_on_the_number_of_processes(tmp_path):
    case = load_case(write_case(tmp_path, profiles=hourly(load=[1, 0.5])))
    sweep, seen = [Variant(size=0.5), Variant(demand=2)], []
    alone = run_study(case, ["common-joint"], sweep=sweep)
    shared = run_study(
        case, ["common-joint"], sweep=sweep, jobs=2, progress=lambda *n: seen.append(n)
    )
    assert as_json(shared) == as_json(alone)
    assert seen == [(1, 3), (2, 3), (3, 3)]


def test_users_text_stays_text_in_the_report_and_the_tables(sluss, tmp_path):
    name, out = "=1+1</script><b>", tmp_path / "out"
    folder = write_case(
        tmp_path,
        areas=TOWN["areas"].replace("DSO", name),
        subscriptions="substation,above_mw,fee\nsouth,9,25\n",
        case=f'name = "{name}"\ncurrency = "{name}"',
    )
    result = sluss(
        "study", folder, "--scheme", "fragmented", "--sweep", "size=0,1", "--jobs", 1, "--out", out
    )
    assert result.exit_code == 0
    page = (out / "report.html").read_text(encoding="utf-8")
    assert name not in page
    assert "=1+1&lt;/script&gt;&lt;b&gt;" in page
    assert "<script src" not in page
    with (out / "results-operators.csv").open(newline="") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["TSO", f"'{name}"]
    assert json.loads((out / "results.json").read_text())["case"] == name


def test_copied_case_gives_the_bundled_ones_result_and_is_never_overwritten(sluss, tmp_path):
    copy = tmp_path / "mine"
    assert sluss("study", "five-bus", "--copy-to", copy).exit_code == 0
    only = ("--scheme", "common-joint", "--no-ac")
    assert studied(sluss, copy, *only) == studied(sluss, "five-bus", *only)
    assert sluss("study", "sweden", "--copy-to", copy).exit_code == 1


@pytest.mark.parametrize(
    ("case", "verdicts"),
    [
        ("five-bus", [True, True, True, True, True, None]),
        pytest.param("sweden", [True, True, False, True, True, False], marks=pytest.mark.soak),
    ],
)
def test_bundled_case_has_the_findings_that_the_manual_reports(sluss, case, verdicts):
    answer = studied(sluss, case)
    assert [finding["holds"] for finding in answer["findings"]] == verdicts
    assert sum(day["weight"] for day in answer["days"]) == 365
    assert {scheme["ac_unsolved_hours"] for scheme in answer["schemes"]} == {0}


@pytest.mark.soak
def test_only_the_finding_on_wind_turns_with_swedens_corridors(sluss, tmp_path):
    assert sluss("study", "sweden", "--copy-to", tmp_path / "tight").exit_code == 0
    ratings = "branch,rating_mva\nÖstersund-Borlänge,4200\nBorlänge-Göteborg,3200\n"
    answer = studied(sluss, write_case(tmp_path / "tight", {"ratings": ratings}), "--no-ac")
    assert [finding["holds"] for finding in answer["findings"]] == [True, True, False, *[True] * 3]


WITHOUT_EXTRAS = """
import sys

class Uninstalled:
    def find_spec(self, name, *_):
        if name in ("pandapower", "pandas", "pypsa"):
            raise ModuleNotFoundError(name=name)

sys.meta_path.insert(0, Uninstalled())
from sluss.cli import app
app()
"""


@pytest.mark.soak
@pytest.mark.parametrize("case", ["five-bus", "sweden"])
def test_bundled_case_needs_none_of_the_extras(case, tmp_path):
    arguments = ["study", case, "--scheme", "common-joint", "--out", tmp_path, "--json"]
    printed = subprocess.check_output([sys.executable, "-c", WITHOUT_EXTRAS, *arguments])
    assert json.loads(printed)["schemes"][0]["total_cost"] > 0


def test_study_runs_on_a_bare_load_flow_grid_and_says_what_it_assumed(sluss, reference):
    answer = studied(sluss, reference / "data/nordic32")
    nominal, lonely = answer["warnings"]
    assert "a nominal 30 per MWh" in nominal
    assert "has no DSO" in lonely
    assert answer["day_ahead"]["cost"] == 11_060 * 30


@pytest.mark.soak
def test_study_runs_on_nordic32_with_simbenchs_meshed_grid_under_it(sluss, reference, tmp_path):
    simbench = pytest.importorskip("simbench", reason="simbench is a benchmark dependency")
    import pandapower

    net = simbench.get_simbench_net("1-HV-urban--0-sw")
    net.profiles = {}
    pandapower.to_json(net, str(tmp_path / "hv.json"))
    feeding = net.bus.name[net.ext_grid.bus.iloc[0]]
    loads = net.bus.name[net.load.nlargest(8, "p_mw").bus.unique()]
    files = {
        "case": f"""
            grid = '{reference / "data/nordic32"}'
            default_price = 30
            [[distribution]]
            operator = "city"
            grid = "hv.json"
            connect = {{ "{feeding}" = "4044" }}
        """,
        "providers": "name,bus,up_mw,down_mw,price\n"
        + "".join(f"{bus},city/{bus},10,10,20\n" for bus in loads),
        "subscriptions": "substation,above_mw,fee\n4044,100,250\n",
        "imbalances": "bus,short_mw,profile\n1044,150,error\n",
        "profiles": hourly(load=[0.6, 0.8, 0.9], error=[1, -1, 0.5]),
    }
    common, *others = studied(sluss, write_case(tmp_path, files))["schemes"]
    assert (common["unserved_mwh"], common["ac_unsolved_hours"]) == (0, 0)
    assert 0 < common["total_cost"] <= min(scheme["total_cost"] for scheme in others)
