"""The day-ahead market follows the merit order, zones and unit commitment."""

import itertools

import numpy as np
import pytest

from sluss_study import load_case
from sluss_study.markets.day_ahead import clear_day_ahead
from tests.unit.study.small_cases import hourly, write_case


def schedule(folder, **files):
    case = load_case(write_case(folder, **files))
    return clear_day_ahead(case, case.days[0])


def test_a_full_transfer_splits_the_zones_prices(tmp_path):
    result = schedule(
        tmp_path,
        areas="bus,zone\nnorth,N\nsouth,S\ntown,S\n",
        transfers="from_zone,to_zone,capacity_mw\nS,N,99\nN,S,40\n",
    )
    assert result.output_mw[:, 0] == pytest.approx([40, 24])
    assert {zone: prices[0] for zone, prices in result.prices.items()} == {"N": 10, "S": 60}


def test_units_of_one_price_share_the_load_by_size(tmp_path):
    result = schedule(tmp_path, units="name,price,max_mw\nhydro,10,300\ngas,10,100\n")
    assert result.output_mw[:, 0] == pytest.approx([48, 16])


def test_demand_that_nobody_can_serve_is_reported(tmp_path):
    result = schedule(tmp_path, units="name,price,max_mw\nhydro,10,30\ngas,60,30\n")
    assert (result.unmatched_mwh, result.cost) == pytest.approx((4, 30 * 10 + 30 * 60))


@pytest.mark.parametrize(("min_up", "cycling"), [(1, 0), (1, 4), (3, 0), (3, 4), (2, 30)])
def test_unit_commitment_costs_what_the_best_of_all_patterns_costs(tmp_path, min_up, cycling):
    load = np.array([0.5, 1.2, 0.6, 0.5, 1.1, 0.55, 0.5])
    units = (
        "name,bus,max_mw,price,min_mw,min_up_hours,cycling_cost\nhydro,,45,10,,,\n"
        f"gas,,200,60,,,\ncoal,south,40,25,20,{min_up},{cycling}\n"
    )

    def cost(on):
        on = np.array(on)
        starts = np.flatnonzero(on > np.roll(on, 1))
        if not all(on[(start + later) % 7] for start in starts for later in range(min_up)):
            return np.inf
        coal = on * np.clip(64 * load - 45, 20, 40)
        hydro = np.minimum(64 * load - coal, 45)
        gas = 64 * load - coal - hydro
        return (10 * hydro + 25 * coal + 60 * gas).sum() + len(starts) * cycling * 40

    cheapest = min(map(cost, itertools.product((0, 1), repeat=7)))
    assert schedule(tmp_path, units=units, profiles=hourly(load=load)).cost == pytest.approx(
        cheapest
    )
