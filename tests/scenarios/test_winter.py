"""The generated winter: the same for a seed, at the published scale, and playable."""

import json

import pytest

from sluss.scenario.folder import read_scenario
from sluss.winter.season import write_winter
from sluss_core.power import MW


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*.*")}


def test_a_seed_always_gives_the_same_files_and_another_seed_other_weather(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        write_winter(tmp_path / name, seed=seed, days=3)
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")


def test_a_short_winter_saves_uppland_money_and_settles_everything(sluss, tmp_path):
    sluss("new", tmp_path / "winter", "--scenario", "winter", "--days", 2)
    summary = json.loads(sluss("run", tmp_path / "winter", "--out", tmp_path, "--json").stdout)

    costs = {cost["buyer"]: cost for cost in summary["costs"]}
    assert summary["refused"] == summary["dead_letters"] == []
    assert {"uppland-dso", "skane-dso", "gotland-dso"} <= set(costs)
    assert costs["uppland-dso"]["cost"] < costs["uppland-dso"]["cost_without_flexibility"]
    assert all(trade["paid"] is not None for trade in summary["trades"])
    assert "open" not in {bid["fate"] for bid in summary["bids"]}


@pytest.mark.soak
def test_the_whole_winter_has_the_scale_of_the_published_one(tmp_path):
    """Ruwaida et al., Tables I and II: 24 providers, and 270 hours of congestion in Uppland."""
    write_winter(tmp_path)
    scenario = read_scenario(tmp_path)

    assert sum(party.role == "provider" for party in scenario.market.parties) == 24
    assert len(scenario.loads.starts) == 130 * 24
    congested = sum(load > 205 * MW for load in scenario.loads.columns["north"])
    assert congested == pytest.approx(270, abs=3)
