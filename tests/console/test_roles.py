"""Each role's main flow. The tests share one demo, and stand in the order of its clock."""

import pytest

from sluss.outcome.report import report
from sluss_core.messages.common import BidsProgressed, Milestone, Step
from tests.console.browser import expect
from tests.unit.console.demo import TSO
from tests.unit.console.test_report import WINTER, record_of
from tests.unit.console.test_views import offer

pytestmark = pytest.mark.xdist_group("console")

BUTTONS_OFF_SCREEN = """[...document.querySelectorAll("button")]
    .filter(button => button.getBoundingClientRect().right > innerWidth).length"""


@pytest.fixture
def enter(page, demo):
    def sign_in(party, at):
        token = {"token": demo.tokens[party]}
        page.request.post(f"{demo.url}/console/sign-in", form=token, max_redirects=0)
        page.goto(f"{demo.url}/console/{at}")

    return sign_in


def open_link(page, link):
    with page.expect_navigation():
        link.click()


def follow(page, name):
    open_link(page, page.get_by_role("link", name=name, exact=True).first)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).first.click()


def fill(within, **fields):
    for name, value in fields.items():
        within.locator(f"[name={name}]").fill(value)


def answered(page, text):
    expect(page.locator("#toast")).to_contain_text(text)


def play(demo, until):
    demo.visitor(TSO).do("play", until=until)


def drawn(page, card):
    return page.locator(card).locator("[data-figure] .svg-container").first


def test_the_demos_link_and_the_keyboard_lead_to_a_first_action(page, demo):
    page.goto(f"{demo.url}/console/sign-in#{demo.tokens['hydro']}")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    for key in ("Tab", "Enter", "Tab"):  # by the skip link, past the menu
        page.keyboard.press(key)
    expect(page.locator("#heading [name=day]")).to_be_focused()

    page.get_by_role("button", name="Sign out").press("Enter")
    expect(page.locator("#token")).to_be_focused()


def test_provider_places_changes_and_cancels_a_bid(page, enter):
    enter("battery", "bids")
    form = page.locator("#place")
    fill(form, name="<i>noon</i>", start="2027-01-14T12:00", end="2027-01-14T13:00")
    fill(form, power="0.05", price="95")
    press(form, "Place bid")
    answered(page, "50 kW is outside the day-ahead range")

    fill(form, power="2")  # all else is still there
    page.keyboard.press("Enter")
    answered(page, "The bid is placed")
    follow(page, "<i>noon</i>")
    fill(page, price="90")
    press(page, "Change bid")
    expect(page.locator("#steps")).to_contain_text("2 MW at 90.00 SEK/MWh")
    press(page, "Cancel bid")
    expect(page.locator("h1")).to_have_text("Bid <i>noon</i> Cancelled")


def test_provider_uploads_resources_and_finds_their_lights(page, enter):
    table = (
        "id;metering_point;node;up_kw;down_kw;full_activation_minutes;consent\n"
        "värmepump;hp-1;bus-612;12,5;0;5;yes\nsauna;hp-2;bus-612;9;0;5;no\n"
    )
    enter("offices", "resources")
    upload = {"name": "new.csv", "mimeType": "text/csv", "buffer": table.encode("cp1252")}
    page.get_by_label("File of resources").set_input_files(upload)
    press(page, "Upload")
    expect(page.locator("#resources tr", has_text="sauna")).to_contain_text("Red")
    page.get_by_role("searchbox").fill("VÄRME")
    page.keyboard.press("Enter")
    expect(page.locator("#resources tbody tr")).to_have_count(1)
    expect(page.locator("#resources tbody tr")).to_contain_text("12.5 kW")


def test_provider_cannot_see_anothers_bid_or_document(page, enter):
    enter("battery", "bids")
    follow(page, "battery-07")
    addresses = [page.url]
    follow(page, "Document")
    addresses.append(page.url)

    enter("heating", "bids")
    expect(page.locator("main")).not_to_contain_text("battery")
    for address in addresses:
        assert page.goto(address).status == 404


def test_administrator_adds_a_party_whose_token_works_until_revoked(page, enter, demo):
    enter("sluss", "health")
    expect(page.locator("#services")).to_contain_text("qualification")
    follow(page, "Parties")
    fill(page.locator("#add"), party="newcomer", name="Nya <b>Flex</b> AB")
    press(page, "Add party")
    answered(page, "The party is registered")
    page.locator("#issue select").select_option(label="Nya <b>Flex</b> AB")
    press(page, "Issue token")
    demo.tokens["newcomer"] = page.locator(".secret").inner_text()
    newcomer = demo.visitor("newcomer")

    press(page.locator("#toast"), "Close")
    press(page.locator("tr", has_text="newcomer"), "Revoke")
    answered(page, "The token is revoked")
    assert newcomer.http.get("bids").headers["location"] == "/console/sign-in"


def test_tso_sees_a_request_arrive_and_grants_it(page, enter, demo):
    enter(TSO, "subscriptions")
    dso = demo.visitor("regional-dso")
    asked = {"start": "2027-01-14T20:00", "end": "2027-01-14T22:00", "power": "1.5"}
    dso.do("request-subscription", substation="south", **asked)

    press(page.locator("tr", has_text="1.5 MW"), "Grant")  # without loading the page again
    answered(page, "The DSO has your answer")
    assert dso.rows("subscriptions", "requests")[0][1:5] == [
        *("south", "14 Jan 20:00–22:00 CET", "1.5 MW", "Granted")
    ]


def test_dso_trims_a_proposal_and_orders_what_is_left(page, enter, demo):
    enter("local-dso", "load")
    expect(page.locator("#alarms")).to_contain_text("town, Thu 14 Jan 2027")
    expect(page.locator("#gates")).to_contain_text("Day-ahead for 14 Janin 30 min")
    expect(drawn(page, "#station-1")).to_contain_text("Import, MW")
    expect(page.locator(".legend")).to_contain_text("Subscription")
    open_link(page, page.locator("#to-buying"))
    page.get_by_label("Mode").select_option("proposal")
    press(page, "Save policy")
    answered(page, "The policy is in force")

    press(page, "Step")
    page.get_by_label("Megawatts to buy of battery-07").fill("0.6")
    press(page, "Accept")
    answered(page, "The purchase is made")
    follow(page, "Orders")
    expect(page.locator("tr", has_text="battery-07")).to_contain_text("600 kW up")
    demo.visitor("local-dso").do("set-policy", area="uppland", mode="automatic")


def test_tso_activates_a_bid_by_hand_and_its_provider_obeys(page, enter, demo):
    play(demo, "2027-01-14T08:20")
    enter(TSO, "balancing")
    expect(drawn(page, "#merit-1")).to_contain_text("Price, EUR/MWh")
    page.goto(f"{demo.url}/console/congestion?start=2027-01-14T09:00")
    row = page.locator("#offers-uppland tr", has_text="District heating").first
    row.get_by_role("spinbutton").fill("1.25")
    press(row, "Activate")
    answered(page, "The bid is being activated")

    follow(page, "Orders")
    order = page.locator("tr", has_text="1.25 MW up")
    expect(order).to_contain_text("Ordered")
    page.get_by_label("Play until").select_option(label="14 Jan 08:25 CET: just five minutes")
    press(page, "Step")
    expect(order).to_contain_text("Activated")


def test_journey_ends_in_a_delivery_a_payment_and_a_statement(page, enter, demo):
    play(demo, "2027-01-15T07:00")
    enter("battery", "bids")
    follow(page, "battery-17")
    expect(page.locator("#steps")).to_contain_text("Bought")
    expect(drawn(page, "#purchases")).to_contain_text("Net consumption, MW")
    follow(page, "Statement")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    assert "battery-17" in download.value.path().read_text()


def test_the_report_draws_its_charts_from_one_file(page, tmp_path):
    offered = offer("a")
    steps = (offered, Step(key=offered.key, milestone=Milestone.EXPIRED, power_w=offered.power_w))
    text = report("Winter", WINTER, record_of(BidsProgressed(provider="alfa", steps=steps)))
    (tmp_path / "report.html").write_text(text, encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    expect(drawn(page, "figure")).to_contain_text("Not bought, 1.0 MWh")


def test_no_page_is_wider_than_a_phone(page, enter, demo):
    play(demo, "2027-01-15T07:00")
    page.set_viewport_size({"width": 360, "height": 740})
    page.route("**/charts.js", lambda route: route.fulfill(body=""))  # a chart fits its card
    seen = set()
    for party in ("regional-dso", TSO, "heating", "sluss"):
        enter(party, "messages")
        menu = page.locator("#menu a").evaluate_all("links => links.map(a => a.href)")
        for address in sorted({*menu} - seen):
            assert page.goto(address).ok
            assert page.evaluate("document.documentElement.scrollWidth") == 360, address
            assert page.evaluate(BUTTONS_OFF_SCREEN) == 0, address
        seen |= {*menu}
    page.unroute_all()
