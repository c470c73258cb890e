"""The console over HTTP. The tests share one demo, and stand in the order of its clock."""

import httpx
import pytest

from sluss_gateway.console.pages import ACTIONS, PAGES
from tests.unit.console.demo import TSO, served_demo, words

pytestmark = pytest.mark.xdist_group("console-pages")

PARTIES = {"provider": "heating", "dso": "regional-dso", "tso": TSO, "operator": "sluss"}
BATTERY_BID = "2027-01-14T06:00:00Z|battery|battery-07"
ODD_QUERIES = (
    {"from": "²\x00|", "bid": "|\x00|"},
    {"day": "9999-12-31", "start": "x", "light": "blue", "bid": "x"},
)
NOON = {"start": "2027-01-14T12:00", "end": "2027-01-14T13:00"}


@pytest.fixture(scope="module")
def demo():
    with served_demo() as served:
        yield served


def test_a_stranger_is_sent_to_sign_in_and_can_do_nothing(demo):
    with httpx.Client(base_url=f"{demo.url}/console", trust_env=False) as http:
        assert http.post("sign-in", data={"token": "wrong"}).status_code == 401
        assert {http.get(page.name).headers["location"] for page in PAGES} == {"/console/sign-in"}
        assert {http.post(f"do/{action.name}").status_code for action in ACTIONS} == {401}


@pytest.mark.parametrize("role", PARTIES)
def test_another_roles_pages_and_actions_are_forbidden(demo, role):
    visitor = demo.visitor(PARTIES[role])
    assert {visitor.http.get(p.name).status_code for p in PAGES if role not in p.roles} == {403}
    assert {visitor.post(a.name).status_code for a in ACTIONS if role not in a.roles} == {403}


@pytest.mark.parametrize("role", PARTIES)
def test_empty_forms_and_odd_queries_are_answered_with_reasons(demo, role):
    visitor = demo.visitor(PARTIES[role])
    for action in (action for action in ACTIONS if role in action.roles):
        assert visitor.post(action.name).status_code in (404, 422), action.name
    for page in (page for page in PAGES if role in page.roles):
        for query in ODD_QUERIES:
            assert visitor.http.get(page.name, params=query).status_code in (200, 404, 422)


def test_a_form_needs_its_own_sessions_proof_and_site(demo):
    battery, heating = demo.visitor("battery"), demo.visitor("heating")
    cancel = {"bid": BATTERY_BID, "proof": battery.proof}
    elsewhere = ({"Sec-Fetch-Site": "cross-site"}, {"Origin": "https://example.com"})
    refused = [
        *(battery.post("cancel-bid", bid=BATTERY_BID, proof=p) for p in ("", "ö", heating.proof)),
        *(battery.http.post("do/cancel-bid", data=cancel, headers=h) for h in elsewhere),
    ]
    assert [response.status_code for response in refused] == [403] * 5
    assert heating.post("cancel-bid", bid=BATTERY_BID).status_code == 404
    assert words(battery.page("journey", bid=BATTERY_BID).find(".//h1")).endswith("Qualified")


def test_a_journey_is_open_to_those_who_may_buy_the_bid(demo):
    parties = ("battery", "sluss", "local-dso", TSO, "heating")
    seen = [demo.visitor(p).http.get("journey", params={"bid": BATTERY_BID}) for p in parties]
    assert [response.status_code for response in seen] == [200, 200, 200, 404, 404]
    assert "unsafe" not in seen[0].headers["content-security-policy"]


def test_an_uploaded_table_is_taken_or_refused_by_its_line(demo):
    provider = demo.visitor("offices")
    table = "id,market,group,direction,start,mw,price\nlunch,day-ahead,offices,up,{},0.1,300\n"
    refused = provider.post("upload-bids", ("b.csv", table.format("noon")), area="uppland")
    assert refused.status_code == 422
    assert "line 2" in words(refused)

    provider.do("upload-bids", ("b.csv", table.format("2027-01-14 12:00")), area="uppland")
    assert ["lunch", "14 Jan 12:00–13:00 CET"] in [row[:2] for row in provider.rows("bids", "bids")]


def test_a_group_is_registered_suspended_and_removed(demo):
    provider = demo.visitor("hydro")
    table = "id,metering_point,node,up_kw,down_kw,full_activation_minutes,consent\n"
    table += "pump,pump-1,bus-612,1500,0,5,yes\n"
    provider.do("upload-resources", ("r.csv", table), area="uppland")
    group = {"group": "pumps", "resources": "pump", "baseline": "zero", "mfrr": "on"}
    provider.do("register-group", area="uppland", **group)
    provider.do(
        "place-bid",
        group="pumps",
        market="mfrr",
        direction="up",
        power="1",
        price="900",
        start="2027-01-14T12:00",
        end="2027-01-14T12:15",
    )
    provider.do("suspend-group", group="pumps", suspended="yes")
    (row,) = provider.rows("groups", "groups", search="pu")
    assert row[1:5] == ["1", "1,500 kW", "0 kW", "zero"]
    assert row[5].startswith("Suspended mFRR")

    provider.do("remove-group", group="pumps")
    assert provider.rows("groups", "groups", search="pu") == []


def test_an_overruled_need_shows_until_it_is_handed_back(demo):
    dso = demo.visitor("local-dso")

    def noon(need):
        dso.do("overrule-need", substation="town", direction="up", need=need, **NOON)
        row = dso.rows("load", "station-1", day="2027-01-14")[12]
        return row[1], row[-1]

    assert [noon("7"), noon("")] == [("Overruled", "7.0 MW"), ("Supplied", "–")]


def test_a_rejected_proposal_buys_nothing_and_the_next_dso_gets_its_turn(demo):
    local = demo.visitor("local-dso")
    local.do("set-policy", area="uppland", mode="proposal")
    local.do("play", until="2027-01-13T09:30")
    (proposal,) = local.page("buying").xpath("//input[@name='proposal']/@value")
    local.do("reject-proposal", proposal=proposal)
    local.do("play", until="2027-01-13T09:31")

    assert local.rows("orders", "orders") == []
    assert demo.visitor("regional-dso").rows("orders", "orders")
    assert local.post("accept-proposal", proposal=proposal).status_code == 404


def test_a_journey_says_why_a_short_delivery_was_not_paid(demo):
    housing = demo.visitor("housing-a")
    demo.visitor("local-dso").do("set-policy", area="uppland", mode="automatic")
    housing.do("play", until="2027-01-15T07:00")
    link = housing.page("orders").xpath("//*[@id='orders']//td/a/@href")[0]
    told = words(housing.page(link.removeprefix("/console/")).get_element_by_id("purchases"))
    assert "Paid 0.00 SEK It fell short of the order. Below 75% of it, nothing is paid." in told
