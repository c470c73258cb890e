"""Each scheme buys what its description says. The expected costs are worked out by hand.

In the town, the cable is 4 MW over. Heat sells up at 30 and pays 12 to go down; hydro sells up at
40 and pays 5 to go down.
"""

import numpy as np
import pytest

from sluss_core.reasons import Refused
from sluss_study import load_case, run_study
from tests.unit.study.small_cases import TOWN, cleared, hourly, write_case

UNSERVED = 3000
SHORT_5 = "bus,short_mw\nsouth,5\n"
LONG_5 = "bus,short_mw\nsouth,-5\n"
QUIET_TOWN = TOWN["buses"].replace(",14", ",7")


def totals(result):
    return {name: account.total_cost for name, account in result.operators.items()}


@pytest.mark.parametrize(
    ("scheme", "tso", "dso"),
    [
        ("common-joint", 5 * 30, 0),
        ("common-separate", 4 * 30 - 4 * 5 + 2 * 30 + 3 * 40, 0),
        ("multilevel-opf-joint", 1 * 30, 4 * 30),
        ("multilevel-opf-separate", -4 * 5 + 2 * 30 + 3 * 40, 4 * 30),
        # Blind to its cable, the DSO sells 6 MW down, which the TSO may not reverse.
        ("multilevel-ptdf-joint", 11 * 40, -6 * 12 + 10 * UNSERVED),
        ("multilevel-repriced", 1 * 33, 4 * 30),
        ("multilevel-split", 2 * 30, 3 * 30),
        ("fragmented", 1 * 40, 4 * 30),
        ("fragmented:midpoint", 1 * 40 + 4 * 21, 4 * 30 - 4 * 21),
        ("disjoint", 5 * 40, 4 * UNSERVED),
        ("central-only", 5 * 30, 0),
        ("local-only", 1 * UNSERVED, 4 * 30),
    ],
)
def test_scheme_costs_each_operator_what_it_does_on_paper(tmp_path, scheme, tso, dso):
    assert totals(cleared(tmp_path, scheme, imbalances=SHORT_5)) == {"TSO": tso, "DSO": dso}


@pytest.mark.parametrize(
    ("option", "scheme"),
    [
        ("option-1", "multilevel-opf-separate"),
        ("option-2", "common-separate"),
        ("option-3", "common-joint"),
    ],
)
def test_framework_option_is_another_name_for_a_scheme(tmp_path, option, scheme):
    results = [cleared(tmp_path, name, imbalances=SHORT_5) for name in (option, scheme)]
    assert totals(results[0]) == totals(results[1])


def test_tso_does_not_reverse_what_the_dso_bought(tmp_path):
    result = cleared(tmp_path, "multilevel-opf-joint", imbalances=LONG_5)
    assert {p.name: p.up_mwh - p.down_mwh for p in result.providers} == pytest.approx(
        {"heat": 4, "hydro": -9}
    )


def test_free_interface_lets_the_dso_earn_at_the_tsos_expense_and_a_price_stops_it(tmp_path):
    def cost(rule):
        return totals(cleared(tmp_path, f"fragmented:{rule}", buses=QUIET_TOWN))

    assert cost("free") == {"TSO": 3 * 40, "DSO": -3 * 12}
    assert cost("midpoint") == cost("fixed") == {"TSO": 0, "DSO": 0}


def test_common_price_includes_transmission_congestion(tmp_path):
    # The line is 14 MW over, so power in the south is worth gas's 70, and all heat is bought.
    branches = TOWN["branches"].replace(",100", ",50")
    result = cleared(tmp_path, "fragmented:common", branches=branches)
    assert result.operators["DSO"].interface_cost == -6 * 70
    assert result.total_cost == 6 * 30 + 8 * 70 - 14 * 5


def test_ac_load_flow_exposes_the_scheme_that_is_cheap_by_ignoring_a_grid(tmp_path):
    case = load_case(write_case(tmp_path, buses=QUIET_TOWN, imbalances=LONG_5))
    common, central = run_study(case, ["common-joint", "central-only"]).base.schemes
    assert central.whole.paid == -5 * 12 < common.whole.paid == -3 * 12 - 2 * 5
    assert common.ac.violations == ()
    (violation,) = central.ac.violations
    assert (violation.element, violation.operator, violation.hours) == ("south-town", "DSO", 1)
    assert violation.worst_percent == pytest.approx(120, abs=0.1)


def test_corrective_layer_mends_the_grid_without_upsetting_the_balance(tmp_path):
    result = cleared(
        tmp_path,
        "multilevel-corrective",
        buses="bus,kv,load_mw\nnorth,400,0\nsouth,400,50\ntown,20,0\nfarm,20,0\n",
        branches=TOWN["branches"] + "town,farm,0.05,2\n",
        areas="bus,operator\ntown,DSO\nfarm,DSO\n",
        providers="name,bus,up_mw,down_mw,price\nengine,farm,5,5,20\nheat,town,5,0,50\n",
        imbalances=SHORT_5,
    )
    assert totals(result) == {"TSO": 5 * 20, "DSO": 3 * 20 + 3 * 50}


def test_subscription_is_relieved_only_where_a_bid_is_cheaper_than_the_fee(tmp_path):
    result = cleared(
        tmp_path,
        "multilevel-ptdf-joint",
        subscriptions="substation,above_mw,fee\nsouth,9,25\nsouth,11,100\n",
        providers="name,bus,up_mw,price\nheat,town,6,30\n",
        ratings="branch,rating_mva\nsouth-town,20\n",
    )
    assert (result.dsos.activation_cost, result.dsos.subscription_cost) == (3 * 30, 2 * 25)


def test_in_a_meshed_grid_a_bid_relieves_each_interface_by_its_ptdf(tmp_path):
    # Town hangs on north (x = 3) and south (x = 1), which are all but one bus: south carries 3/4.
    result = cleared(
        tmp_path,
        "multilevel-ptdf-joint",
        branches="from,to,x_pu,rating_mva\nnorth,south,1e-7,100\nsouth,town,1,20\ntown,north,3,20\n",
        subscriptions="substation,above_mw,fee\nsouth,7.5,100\nnorth,50,100\n",
        providers="name,bus,up_mw,price\nheat,town,6,30\n",
    )
    assert result.dsos.up_mwh == pytest.approx((14 * 0.75 - 7.5) / 0.75, abs=1e-4)


def test_each_dso_buys_only_in_its_own_grid(tmp_path):
    result = cleared(
        tmp_path,
        "fragmented",
        buses=TOWN["buses"] + "farm,20,3\n",
        branches=TOWN["branches"] + "south,farm,0.05,2\n",
        areas="bus,operator\ntown,A\nfarm,B\n",
        providers="name,bus,up_mw,price\nheat,town,6,30\npump,farm,6,45\n",
    )
    assert totals(result) == {"TSO": -5 * 5, "A": 4 * 30, "B": 1 * 45}


def test_a_case_may_describe_a_scheme_of_its_own(tmp_path):
    settings = """
    [[scheme]]
    name = "tso-first"
    stages = [
      { name = "central", buyer = "tso", limits = ["transmission"], imbalances = true },
      { name = "local", buyer = "dso", limits = ["distribution"], interface = "midpoint" },
    ]
    """
    result = cleared(tmp_path, "tso-first", case=settings, imbalances="bus,short_mw\nsouth,1\n")
    assert {s.stage: s.account.activation_cost for s in result.stages} == {
        "central": 30,
        "local": 90,
    }


def test_unknown_scheme_is_refused_with_the_choices(tmp_path):
    with pytest.raises(Refused, match=r"common-joint:fixed: there is no such scheme.*disjoint"):
        cleared(tmp_path, "common-joint:fixed")


@pytest.mark.parametrize("seed", range(4))
def test_no_scheme_beats_the_common_joint_market_on_a_random_meshed_case(tmp_path, seed):
    random = np.random.default_rng(seed)
    links = ["t0,t1", "t1,t2", "t2,t0", "t1,a0", "t2,a1", "a0,a1", "t0,b0", "b0,b1"]
    local = ["a0", "a1", "b0", "b1"]

    def table(header, rows):
        return "\n".join([header, *rows]) + "\n"

    def draw(least, most):
        return round(random.uniform(least, most), 1)

    files = {
        "buses": table(
            "bus,kv,load_mw", [f"{b},100,{draw(5, 30)}" for b in ["t0", "t1", "t2", *local]]
        ),
        "branches": table(
            "from,to,x_pu,rating_mva", [f"{b},{draw(1, 3)},{draw(20, 60)}" for b in links]
        ),
        "generators": table(
            "name,bus,max_mw,price", [f"g{n},t{n},150,{draw(5, 50)}" for n in range(3)]
        ),
        "areas": table("bus,operator", [f"{bus},{bus[0]}" for bus in local]),
        "providers": table(
            "name,bus,up_mw,down_mw,up_price,down_price,storage_mwh,efficiency,max_hours",
            [
                f"{bus},{bus},{draw(2, 9)},{draw(2, 9)},{draw(15, 40)},{draw(-15, 15)},{terms}"
                for bus, terms in zip(local, ["8,0.8,", ",,2", ",,", "5,1,"], strict=True)
            ],
        ),
        "subscriptions": "substation,above_mw,fee\nt1,12,60\nt0,25,60\n",
        "imbalances": "bus,short_mw,profile\nt1,15,error\na0,3,error\n",
        "profiles": hourly(load=random.uniform(0.6, 1.2, 4), error=random.normal(size=4)),
    }
    common, *others = run_study(load_case(write_case(tmp_path, files)), ac=False).base.schemes
    for other in others:
        assert common.total_cost <= other.total_cost + 1, other.name
        assert other.whole.interface_cost == 0
