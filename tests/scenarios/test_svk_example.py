"""Svenska kraftnät's own example document, unchanged, through the whole chain."""

import shutil
from decimal import Decimal

import pytest

from sluss.outcome.accounts import deliveries, statements
from sluss_esmp import Acknowledgement, Activation, MeritOrderList
from tests.harness import TSO
from tests.scenarios.playing import play
from tests.unit.grid import files

MARKET = f"""
name = "SE1"
operator = "operator"
parties = [
    {{ id = "operator", name = "Operator", role = "operator" }},
    {{ id = "{TSO}", name = "TSO", role = "tso", scheme = "A01" }},
    {{ id = "99999", name = "BSP", role = "provider" }},
]
areas = [{{ id = "north", eic = "SYNTHETIC-NORTH", zone = "SE1" }}]
"""
PLOT = f"""
title = "The example's day"
start = 2021-09-15T08:00:00
end = 2021-09-17T07:00:00
meter_resolution = "15 min"

[[send]]
at = 2021-09-15T08:00:00
party = "{TSO}"
grid = "grid"

[[send]]
at = 2021-09-15T08:00:00
party = "99999"
resources = "resources.csv"

[[send]]
at = 2021-09-16T09:00:00Z
party = "{TSO}"
message = {{ kind = "report-imbalance", start = 2021-09-16T09:15:00Z, needs_w = {{ SE1 = -20e6 }} }}

[[send]]
at = 2021-09-16T09:15:00Z
party = "{TSO}"
message = {{ kind = "report-imbalance", start = 2021-09-16T09:30:00Z, needs_w = {{ SE1 = 44e6 }} }}
"""
RESOURCES = """id,group,products,metering_point,up_kw,down_kw,full_activation_minutes,consent
plant,ZZZ,mfrr,plant,50000,50000,5,yes
"""
DOWN, UP = "60ca6c43-edaf-4b95-ac20-71e2c3056296", "20eaa264-dffe-4ab1-8a5e-8325a33eb60c"


@pytest.fixture(scope="module")
def played(reference, tmp_path_factory):
    folder = tmp_path_factory.mktemp("svk")
    for name, text in {
        "market.toml": MARKET,
        "scenario.toml": PLOT,
        "resources.csv": RESOURCES,
    }.items():
        (folder / name).write_text(text)
    limits = files.table({"plant": 100_000}, "2021-09-01T00:00Z/2021-10-01T00:00Z")
    files.write(folder / "grid", files.radial({"se1": ["plant"]}, TSO), limits)
    (folder / "inbox").mkdir()
    shutil.copy(
        reference / "esmp/examples/SVK_Simple_ReserveBid_MarketDocument.xml", folder / "inbox"
    )
    return play(folder)


def test_it_is_acknowledged(played):
    acknowledgement = played.documents(Acknowledgement)[0]
    assert acknowledgement.received == "2fb12b9d-60fc-4599-b5b3-7819af0b36aa"
    assert acknowledgement.accepted


def test_its_four_bids_are_ranked(played):
    ranked = {
        (step.quantity, step.price)
        for merit_order in played.documents(MeritOrderList)
        for series in merit_order.series
        for step in series.steps()
    }
    stated = [(27, "5.39"), (43, "7.42"), (44, "23.39"), (45, "25.39")]
    assert ranked == {(mw, Decimal(price)) for mw, price in stated}


def test_the_bids_that_meet_a_need_are_activated(played):
    orders = [
        (order.type, series.mrid, step.quantity)
        for order in played.documents(Activation)
        for series in order.series
        for step in series.steps()
    ]
    assert orders == [("A39", DOWN, 20), ("A39", UP, 44)]


def test_the_provider_pays_for_regulating_down_and_is_paid_for_regulating_up(played):
    down, up = 5 * Decimal("7.42"), 11 * Decimal("23.39")
    settled = [(d.delivered_mwh, d.amount) for d in deliveries(played.record)]
    (statement,) = (s for s in statements(played.record) if s.party == "99999")

    assert settled == [(5, -down), (11, up)]
    assert [total.amount for total in statement.totals] == [up - down]
