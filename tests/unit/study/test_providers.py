"""Providers keep to their physics and their terms, across all the stages that buy from them."""

import itertools

import pytest

from tests.unit.study.small_cases import TOWN, cleared, hourly

STORAGE = "name,bus,up_mw,down_mw,price,storage_mwh,efficiency,initial_charge\nbattery,town,"


def sold(result, name):
    return next(((p.up_mwh, p.down_mwh) for p in result.providers if p.name == name), (0, 0))


def test_storage_buys_back_what_it_gave_plus_its_losses(tmp_path):
    result = cleared(
        tmp_path, providers=STORAGE + "6,6,1,20,0.8,0.5\n", profiles=hourly(load=[1, 0.2])
    )
    assert sold(result, "battery") == pytest.approx((4, 4 / 0.8))


def test_storage_gives_no_more_than_it_holds(tmp_path):
    result = cleared(
        tmp_path, providers=STORAGE + "6,6,1,6,0.81,0.5\n", profiles=hourly(load=[1, 0.2])
    )
    assert result.dsos.unserved_mwh == pytest.approx(4 - 3 * 0.9)


def test_storage_cannot_burn_energy_by_charging_and_discharging_at_once(tmp_path):
    # It would be paid 12 for each MWh that it took in.
    providers = "name,bus,up_mw,down_mw,up_price,down_price,storage_mwh,efficiency\n"
    result = cleared(
        tmp_path,
        providers=providers + "battery,north,6,6,30,-12,20,0.5\n",
        imbalances="bus,short_mw\nsouth,-5\n",
    )
    assert sold(result, "battery") == (0, 0)


def test_hours_that_the_dso_used_are_gone_for_the_tso(tmp_path):
    result = cleared(
        tmp_path,
        "multilevel-opf-joint",
        providers="name,bus,up_mw,price,max_hours\nheat,town,5,30,1\n",
        profiles=hourly(load=[1, 0.5], error=[0, 1]),
        imbalances="bus,short_mw,profile\nsouth,5,error\n",
    )
    assert sold(result, "heat") == pytest.approx((5, 0))
    assert result.operators["TSO"].activation_cost == -4 * 5 + 1 * 30 + 4 * 40


def test_minimum_bids_clear_as_brute_force_does(tmp_path):
    bids = {"a": (3, 3, 20), "b": (2.5, 2, 22), "c": (5, 5, 24), "d": (1.5, 0.5, 60)}
    providers = "name,bus,up_mw,min_bid_mw,price\n" + "".join(
        f"{name},town,{most},{least},{price}\n" for name, (most, least, price) in bids.items()
    )
    choices = [
        [0, *(half / 2 for half in range(int(2 * least), int(2 * most) + 1))]
        for most, least, _ in bids.values()
    ]
    cheapest = min(
        sum(mw * price for mw, (_, _, price) in zip(bought, bids.values(), strict=True))
        for bought in itertools.product(*choices)
        if sum(bought) >= 4
    )
    assert cleared(tmp_path, "local-only", providers=providers).dsos.paid == cheapest


def test_wind_rises_by_its_share_of_the_schedule_and_solar_not_at_all(tmp_path):
    units = (
        "name,bus,max_mw,price,profile,up_share\nhydro,,,10,,\ngas,,,60,,\n"
        "wind,south,40,1,weather,0.05\nsolar,south,20,0,weather,\n"
    )
    result = cleared(
        tmp_path,
        units=units,
        buses=TOWN["buses"].replace(",14", ",7"),
        profiles=hourly(weather=[0.5]),
        imbalances="bus,short_mw\nsouth,5\n",
    )
    assert sold(result, "wind") == pytest.approx((0.05 * 20, 0))
    assert sold(result, "solar") == (0, 0)


@pytest.mark.parametrize(("min_up_hours", "started_mw"), [(1, 6), (2, 0)])
def test_idle_unit_starts_at_its_minimum_unless_it_must_stay_on(tmp_path, min_up_hours, started_mw):
    units = "name,bus,max_mw,price,min_mw,min_up_hours\nhydro,,,10,,\ngas,,,60,,\n"
    units += f"engine,town,8,90,6,{min_up_hours}\n"
    result = cleared(tmp_path, units=units, providers=None)
    assert sold(result, "engine") == pytest.approx((started_mw, 0))
