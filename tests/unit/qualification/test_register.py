"""Resources, groups, consent, prequalification, import and search."""

import pytest

from sluss_core.bids import Product
from sluss_core.intervals import MINUTE
from sluss_core.messages import Inbox
from sluss_core.messages.common import Receipt
from sluss_core.messages.register import (
    ApproveGroup,
    Group,
    GroupUpdated,
    ImportResources,
    Light,
    RegisterGroups,
    RegisterResources,
    RemoveFromRegister,
    ResourcesFound,
    ResourcesQualified,
    RestoreConsent,
    SearchResources,
    SuspendGroup,
    WithdrawConsent,
)
from sluss_core.power import KW
from tests.harness import TSO, small_market
from tests.unit.grid.files import table
from tests.unit.qualification.area import LOCAL, MORNING, REGIONAL, Area, resource, trade

HEADER = "id,metering_point,node,up_kw,down_kw,full_activation_minutes,consent,group,products\n"


def update(sent):
    return sent.one(GroupUpdated, Inbox.GATEWAY)


def lights(sent):
    return {s.resource.id: s for news in sent.all(ResourcesQualified) for s in news.resources}


def register(area, *resources, provider="alfa"):
    return area.command(provider, RegisterResources, resources=resources)


def group(area, name, *resources, provider="alfa", products=(Product.MFRR,)):
    groups = [Group(id=name, resources=resources, products=products)]
    return area.command(provider, RegisterGroups, groups=groups)


def test_resources_get_lights_with_the_power_that_is_always_safe(area):
    wanted = resource("ok", "e1"), resource("big", "e2", 1500), resource("lost", "nowhere")
    seen = lights(register(area, *wanted, resource("no", "e1", consent=False)))
    assert {name: (each.light, each.safe_up_w // KW) for name, each in seen.items()} == {
        "ok": (Light.GREEN, 1000),
        "big": (Light.YELLOW, 1000),
        "lost": (Light.YELLOW, 0),
        "no": (Light.RED, 0),
    }
    assert seen["lost"].reasons[0].rule == "grid.unknown-node"


def test_light_counts_the_resources_own_group_and_no_other(area):
    area.group("theirs", "beta", e1=900)
    assert lights(area.group("ours", e2=900))["ours-e2"].light is Light.GREEN
    pair = lights(area.group("pair", e1=1500, e2=500))
    assert {name: each.safe_up_w // KW for name, each in pair.items()} == {
        "pair-e1": 750,
        "pair-e2": 250,
    }


def test_new_grid_brings_new_lights_and_impacts_but_no_new_revision():
    area = Area(grid=False)
    assert update(area.group("g", e1=900)).profile.up_impacts == {}
    area.grid("regional", REGIONAL, table({"town": 5500}))
    sent = area.grid("local", LOCAL, table({"east": 1000}))
    assert (update(sent).profile.revision, update(sent).profile.up_impacts["north"]) == (1, 1)
    assert lights(sent)["g-e1"].light is Light.GREEN
    assert not area.grid("local", table({"east": 2000})).all(GroupUpdated | ResourcesQualified)


def test_change_of_a_resource_revises_its_group_and_a_repeat_changes_nothing(area):
    area.group("g", e1=900)
    assert not register(area, resource("g-e1", "e1", 900)).all(GroupUpdated | ResourcesQualified)
    sent = register(area, resource("g-e1", "e1", 800))
    assert (update(sent).profile.revision, update(sent).profile.up_w) == (2, 800 * KW)
    assert lights(sent)["g-e1"].revision == 2


def test_withdrawn_consent_blocks_the_resource(area):
    area.group("g", e1=900, west=500)
    fields = {"provider": "alfa", "resources": ["g-e1"]}
    assert area.command("beta", WithdrawConsent, **fields).broken_rules == ["register.not-yours"]
    sent = area.command("operator", WithdrawConsent, **fields)
    assert [member.resource for member in update(sent).profile.members] == ["g-west"]
    assert lights(sent)["g-e1"].light is Light.RED
    area.offer(area.bid("b", "g", 501))
    assert area.why("b").rule == "qualification.group-capacity"


def test_provider_cannot_overrule_an_owner_who_told_the_market_operator(area):
    area.group("g", e1=900)
    area.command("operator", WithdrawConsent, provider="alfa", resources=["g-e1"])
    assert lights(register(area, resource("g-e1", "e1", 800)))["g-e1"].light is Light.RED
    restored = area.command("operator", RestoreConsent, provider="alfa", resources=["g-e1"])
    assert update(restored).profile.up_w == 800 * KW


@pytest.mark.parametrize(
    ("fields", "told"),
    [
        ({"up_w": 999 * KW, "down_w": 0}, "the group has 999 kW, and needs 1 MW"),
        (
            {"full_activation_time": 13 * MINUTE, "ramping_time": MINUTE},
            "full activation time of 13 min",
        ),
        ({"ramping_time": 11 * MINUTE}, "ramping time of 11 min, and the product allows 10 min"),
        ({"deactivation_time": 16 * MINUTE}, "deactivation time of 16 min"),
        ({"shortest_delivery": 20 * MINUTE}, "shortest delivery of 20 min"),
        ({"longest_delivery": 10 * MINUTE}, "resource r lasts 10 min"),
    ],
)
def test_group_that_misses_a_product_parameter_is_told_which(fields, told):
    terms = {"mfrr": {"ramping_time": "10 min", "deactivation_time": "15 min"}}
    area = Area(small_market(products=terms))
    register(area, resource("r", "west", **fields))
    news = update(group(area, "g", "r"))
    assert news.profile.products == ()
    assert [told in reason.text for reason in news.reasons] == [True]


def test_product_that_needs_approval_waits_for_it_after_every_change():
    area = Area(small_market(products={"mfrr": {"needs_approval": True}}))
    sent = area.group("g", products=(Product.MFRR, Product.INTRADAY), west=1000)
    assert update(sent).profile.products == (Product.INTRADAY,)
    assert ("alfa", "operator") in [envelope.audience for envelope in sent.envelopes]

    def approve(revision):
        fields = {"provider": "alfa", "group": "g", "products": [Product.MFRR]}
        return area.command("operator", ApproveGroup, revision=revision, **fields)

    profile = update(approve(1)).profile
    assert (profile.revision, Product.MFRR in profile.products) == (1, True)
    changed = update(register(area, resource("g-west", "west", 2000)))
    assert changed.awaiting_approval == (Product.MFRR,)
    assert approve(1).broken_rules == ["register.approval"]


def test_suspension_is_lifted_only_by_who_set_it_or_the_market_operator(area):
    area.group("g", e1=900)

    def suspend(party, suspended=True):
        return area.command(party, SuspendGroup, provider="alfa", group="g", suspended=suspended)

    assert suspend("beta").broken_rules == suspend(TSO).broken_rules == ["register.not-yours"]
    assert update(suspend("regional")).profile.suspended
    area.offer(area.bid("b", "g", 1))
    assert area.why("b").rule == "bid.group-suspended"
    assert suspend("alfa", False).broken_rules == ["register.not-yours"]
    assert not update(suspend("operator", False)).profile.suspended


def test_provider_cannot_escape_a_suspension_by_regrouping(area):
    area.group("old", e1=500)
    area.command("local", SuspendGroup, provider="alfa", group="old")
    assert not area.command("alfa", RemoveFromRegister, groups=["old"]).broken_rules
    old, new = (Group(id=name, resources=("old-e1",), products=()) for name in ("old", "new"))
    [reason] = area.command("alfa", RegisterGroups, groups=[new]).one(Receipt).reasons
    assert "stays with group old while that is suspended by local" in reason.text

    area.command("alfa", RegisterGroups, groups=[old])
    area.command("local", SuspendGroup, provider="alfa", group="old", suspended=False)
    area.command("alfa", RemoveFromRegister, groups=["old"])
    assert not area.command("alfa", RegisterGroups, groups=[new]).broken_rules


def test_metering_point_serves_one_group_and_stays_until_its_trades_are_delivered(area):
    area.group("g", e1=900)
    area.announce(trade("t", area.bid("b", "g", 900), 900))
    register(area, resource("r", "e1", metering_point="meter-g-e1"), provider="beta")
    [reason] = group(area, "h", "r", provider="beta").one(Receipt).reasons
    assert reason.text == "its metering point meter-g-e1 serves another provider's group"

    assert update(area.command("alfa", RemoveFromRegister, groups=["g"])).removed
    assert group(area, "again", "g-e1").broken_rules == ["register.metering-point-taken"]
    area.advance(MORNING.end)
    assert not group(area, "h", "r", provider="beta").broken_rules


def test_two_groups_can_swap_resources_in_one_message(area):
    area.group("g", e1=900)
    area.group("h", west=500)
    swapped = [
        Group(id=g, resources=(r,), products=()) for g, r in (("g", "h-west"), ("h", "g-e1"))
    ]
    sent = area.command("alfa", RegisterGroups, groups=swapped)
    assert {name: each.group for name, each in lights(sent).items()} == {"h-west": "g", "g-e1": "h"}


def test_faulty_changes_are_refused(area):
    area.group("g", e1=900)
    assert register(area, *[resource("r", "e1")] * 2).broken_rules == ["register.repeated"]
    assert group(area, "h", "x", "y").broken_rules == ["register.unknown"] * 2
    assert group(area, "h", "g-e1").broken_rules == ["register.in-use"]
    assert group(area, "h", "g-e1", provider="beta").broken_rules == ["register.unknown"]
    removal = area.command("alfa", RemoveFromRegister, resources=["g-e1"])
    assert removal.broken_rules == ["register.in-use"]


def test_removed_group_comes_back_at_a_later_revision(area):
    area.group("g", e1=900)
    sent = area.command("alfa", RemoveFromRegister, groups=["g"], resources=["g-e1"])
    assert sent.one(ResourcesQualified).removed == ("g-e1",)
    assert update(area.group("g", e1=900)).profile.revision == 3


def test_import_adds_resources_to_their_groups(area):
    rows = "a,m1,west,600,0,5,yes,g,mfrr\nb,m2,west,400.5,0,5,yes,g,\nc,m3,e1,5,5,5,no,,\n"
    profile = update(area.command("alfa", ImportResources, csv=HEADER + rows)).profile
    assert (profile.up_w, profile.products) == (1_000_500, (Product.MFRR,))
    more = area.command("alfa", ImportResources, csv=HEADER + "d,m4,e1,1,0,5,yes,g,intraday\n")
    assert [member.resource for member in update(more).profile.members] == ["a", "b", "d"]


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("a,m2,e1,1,1,5,yes,,", "already on line 2"),
        ("b,m2,e1,-1,1,5,yes,,", "up_kw"),
        ("b,7.35999E+17,e1,1,1,5,yes,,", "rounded by a spreadsheet"),
        ("b,735 999 000 000 000 011,e1,1,1,5,yes,,", "formatted as a number"),
        ("b|c,m2,e1,1,1,5,yes,,", "no |"),
        ("b,m2,e1,1,1,5,yes,g,fcr", "the products are"),
        ("b,m2,e1,1,1,5,,,", "consent"),
    ],
)
def test_faulty_row_is_named_and_nothing_is_imported(area, row, told):
    sent = area.command("alfa", ImportResources, csv=f"{HEADER}a,m1,e1,1,1,5,yes,,\n{row}\n")
    [reason] = sent.one(Receipt).reasons
    assert (reason.line, told in str(reason), lights(sent)) == (3, True, {})


def test_search_pages_through_ones_own_matches(area):
    named = (resource(f"r{n}", "e1", 400 * n, name=f'Åsa "{n % 2}"') for n in range(7))
    register(area, *named)
    register(area, resource("r9", "e1", name='Åsa "1"'), provider="beta")

    def search(**query):
        found = area.command("alfa", SearchResources, **query).one(ResourcesFound)
        return [each.resource.id for each in found.resources], found.next

    assert search(text='åsa "1', limit=2) == (["r1", "r3"], "r3")
    assert search(text='åsa "1', limit=2, after="r3") == (["r5"], None)
    assert search(light=Light.GREEN) == (["r0", "r1", "r2"], None)
    assert search(text="consent") == ([], None)
