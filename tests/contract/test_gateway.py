"""What the HTTP API takes and answers, and what each party may see."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256

import pytest

import sluss_esmp
from sluss_core.messages.access import ResendDeadLetter
from sluss_core.messages.common import RegisterParty
from sluss_core.parties import Party, Role
from sluss_core.reasons import Refused
from sluss_gateway.api import operator
from sluss_gateway.intake import write_command
from tests.unit.gateway.server import OPERATOR_TOKEN, rules_in, toy_market
from tests.unit.gateway.stand_ins import Toy, Unsteady, bids, news, search

MOST_BYTES = 100_000


@pytest.fixture(scope="module")
def market():
    with toy_market(max_body_bytes=MOST_BYTES, exchange_token="the-exchanges-token") as market:
        yield market


def post(market, party, content, **options):
    return market.request(party, "POST", "/v1/messages", content=content, **options)


def test_document_is_answered_with_a_receipt_and_an_acknowledgement(market):
    response = post(market, "alfa", bids(mrid="first"))
    assert response.status_code == 200
    assert response.json()["at"] == "2027-01-13T06:00:00Z"
    answer = market.client("alfa").message(response.json()["receipt"]["acknowledgement"])
    assert isinstance(sluss_esmp.read(answer), sluss_esmp.Acknowledgement)
    assert b">first<" in answer and b">A01<" in answer


def test_sender_that_does_not_wait_gets_202_and_the_receipt_later(market):
    response = post(market, "alfa", bids(mrid="later"), params={"wait": 0})
    assert (response.status_code, response.json()["receipt"]) == (202, None)
    path = f"/v1/messages/{response.json()['id']}/receipt"
    assert market.request("alfa", "GET", path, params={"wait": 30}).json()["accepted"]


@pytest.mark.parametrize("wait", [0, 30])
@pytest.mark.parametrize(
    ("party", "content", "status", "rule"),
    [
        ("beta", bids("alfa"), 403, "gateway.sender"),
        ("local", bids("local"), 403, "gateway.role"),
        ("local", write_command(search()), 403, "gateway.role"),
        ("operator", b'{"kind": "issue-token"}', 422, "message.unknown"),
        ("alfa", b'{"kind": "search-resources"}', 422, "input.field"),
        ("alfa", b'{"kind": "search-resources", "area": "x", "text": ""}', 422, "gateway.area"),
    ],
    ids=["as another", "document", "command", "no command", "field", "area"],
)
def test_party_sends_only_as_itself_and_within_its_role(market, party, content, status, rule, wait):
    response = post(market, party, content, params={"wait": wait})
    assert (response.status_code, rules_in(response)[0]) == (status, rule)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\xfe\xfd",
        b"<a>\xe5</a>",
        b"{",
        b'{"kind": "list-congestion-bids", "start": "0001-01-01T00:00+01:00"}',
        b'{"kind": "search-resources", "area": "uppland", "text": "\\ud800"}',
        b'{"kind":"submit-grid","area":"uppland","files":{"a":' + b"[" * 230 + b"]" * 230 + b"}}",
    ],
    ids=["empty", "bytes", "latin-1", "cut", "year 1", "surrogate", "deep"],
)
def test_rubbish_is_refused_and_stands_whole_in_a_journal_that_still_reads(market, content):
    before = market.operator.me().journal
    response = post(market, "alfa", content)
    assert response.status_code == 422
    market.settle()
    items = market.operator.journal(before).items
    assert [i.envelope().body for i in items if i.id == response.json()["id"]] == [content]


def test_party_reads_only_what_it_sent_or_received(market):
    sent = market.client("alfa").send(bids(mrid="private"))
    paths = [sent.id, f"{sent.id}/receipt", sent.receipt.acknowledgement]
    for party, status in [("alfa", 200), ("operator", 200), ("beta", 404), ("local", 404)]:
        found = [market.request(party, "GET", f"/v1/messages/{p}").status_code for p in paths]
        assert found == [status] * 3, party
    assert market.client("alfa").message(sent.id) == bids(mrid="private")
    assert "private" not in market.request("beta", "GET", "/v1/mailbox").text


def test_mailbox_pages_hold_each_item_once_and_in_order(market):
    after = market.client("beta").me().journal
    for number in range(5):
        market.client("beta").send(search(f"page {number}"))
    market.settle()
    items = []
    while True:
        page = market.request("beta", "GET", "/v1/mailbox", params={"after": after, "limit": 3})
        assert len(page.json()["items"]) <= 3
        if not page.json()["items"]:
            break
        items, after = items + page.json()["items"], page.json()["next"]
    assert [item["kind"] for item in items] == ["receipt", "toy-news"] * 5
    assert [item["message"]["text"] for item in items[1::2]] == [f"page {n}" for n in range(5)]


def test_same_key_counts_once_and_no_key_counts_each_time(market):
    alfa = market.client("alfa")
    for _ in range(2):
        alfa.send(search("keyed"), key="one")
        post(market, "alfa", write_command(search("unkeyed")))
    market.settle()
    assert (news(alfa).count("keyed"), news(alfa).count("unkeyed")) == (1, 2)


def test_every_route_needs_a_token(market):
    for path, methods in market.http.get("/openapi.json").json()["paths"].items():
        for method in methods:
            for headers in ({}, {"Authorization": "Bearer a-wrong-token"}):
                response = market.http.request(method, path, headers=headers)
                assert (response.status_code, rules_in(response)) == (401, ["gateway.token"]), path


def test_operators_routes_are_closed_to_other_parties(market):
    assert len(operator.router.routes) > 10
    for route in operator.router.routes:
        response = market.request("local", *route.methods, f"/v1{route.path}")
        assert (response.status_code, rules_in(response)) == (403, ["gateway.role"]), route.path


def test_only_the_operator_sends_as_a_stranger_and_never_as_a_party(market):
    assert post(market, "alfa", bids("nobody"), params={"stranger": "nobody"}).status_code == 403
    with pytest.raises(Refused, match="no party is a stranger"):
        market.operator.send(bids("beta"), stranger="beta")
    receipt = market.operator.send(bids("nobody"), stranger="nobody").receipt
    assert [reason.rule for reason in receipt.reasons] == ["gateway.sender"]


def test_revoked_token_ends_at_once_and_leaves_the_partys_others(market):
    new = market.operator.issue_token("alfa", "laptop")
    assert market.operator.with_token(new.token).me().party.id == "alfa"
    market.operator.revoke_token(new.id)
    with pytest.raises(Refused, match="revoked"):
        market.operator.with_token(new.token).me()
    assert new.id not in [token.id for token in market.operator.tokens()]
    assert market.client("alfa").me().party.id == "alfa"


def test_token_revoked_during_a_wait_for_mail_gets_none(market):
    new = market.operator.issue_token("beta")
    after = market.operator.status(wait=30).journal
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(market.operator.with_token(new.token).mailbox, after, wait=30)
        market.operator.issue_token("beta")  # time for the wait to begin
        market.operator.revoke_token(new.id)
        market.client("beta").send(search())
        with pytest.raises(Refused, match="revoked"):
            waiting.result()


def test_exchange_has_its_token_from_the_settings(market):
    assert market.operator.with_token("the-exchanges-token").me().party.id == "exchange"


def test_added_party_can_send_once_it_has_a_token(market):
    with pytest.raises(Refused, match="no party"):
        market.operator.issue_token("gamma")
    market.operator.carry_out(RegisterParty(party=Party(id="gamma", name="G", role=Role.PROVIDER)))
    assert market.client("gamma").send(bids("gamma")).receipt.accepted


@pytest.mark.parametrize(("name", "rule"), [("alfa", "fixed-party"), ("settlement", "reserved-id")])
def test_added_party_takes_no_id_from_the_market_file_or_a_service(market, name, rule):
    with pytest.raises(Refused, match=rule):
        market.operator.carry_out(RegisterParty(party=Party(id=name, name="", role=Role.DSO)))


def test_body_over_the_limit_is_413_with_or_without_a_stated_length(market):
    before = market.operator.status(wait=30).journal
    for content in (b" " * (MOST_BYTES + 1), iter([b" " * MOST_BYTES, b" "])):
        response = post(market, "alfa", content)
        assert (response.status_code, rules_in(response)) == (413, ["gateway.size"])
    label = json.dumps({"party": "alfa", "label": "x" * MOST_BYTES})
    assert market.request("operator", "POST", "/v1/tokens", content=label).status_code == 413
    assert market.operator.status(wait=30).journal == before
    assert post(market, "alfa", bids(mrid="full").ljust(MOST_BYTES)).status_code == 200


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        ("GET", "/v1/mailbox?after=-1", None, 422),
        ("GET", "/v1/mailbox?wait=nan", None, 422),
        ("GET", "/v1/nothing", None, 404),
        ("GET", "/v1/messages/%00%ff", None, 404),
        ("PUT", "/v1/clock", '{"to": "2027-01-13T09:00"}', 422),
        ("PUT", "/v1/clock", '{"to": "0001-01-01T00:00+01:00"}', 409),
        ("PUT", "/v1/clock", "{", 422),
        ("POST", "/v1/tokens", '{"party": "alfa", "label": "\\ud800"}', 422),
        ("POST", "/v1/tokens", '{"party": "alfa", "\\ud800": 1}', 422),
        ("DELETE", "/v1/tokens/none", None, 404),
        ("PUT", "/v1/webhooks/alfa", '{"url": "ftp://127.0.0.1/"}', 422),
        ("PUT", "/v1/webhooks/alfa", '{"url": "http://me:secret@127.0.0.1/"}', 422),
        ("DELETE", "/v1/webhooks/alfa", None, 404),
    ],
)
def test_faulty_request_is_answered_with_reasons(market, method, path, body, status):
    headers = {"content-type": "application/json"}
    response = market.request("operator", method, path, content=body, headers=headers)
    assert response.status_code == status
    assert rules_in(response)


def test_json_sent_as_a_form_is_told_which_header_it_lacks(market):
    headers = {"content-type": "application/x-www-form-urlencoded"}
    response = market.request("operator", "POST", "/v1/tokens", content="{}", headers=headers)
    assert "Content-Type: application/json" in response.text


def test_docs_page_loads_nothing_from_elsewhere(market):
    page = market.http.get("/docs").text
    assert "://" not in page
    sources = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert [market.http.get(source).status_code for source in sources] == [200] * 3


def test_party_over_its_rate_gets_429_and_others_do_not():
    with toy_market(rate_limit=2) as market:
        answers = [market.request("alfa", "GET", "/v1/me") for _ in range(3)]
        assert [answer.status_code for answer in answers] == [200, 200, 429]
        assert 0 < int(answers[-1].headers["retry-after"]) <= 30
        assert market.request("beta", "GET", "/v1/me").status_code == 200


def test_outage_is_503_and_a_retry_after_a_lost_answer_counts_once():
    runtime = Unsteady()
    with toy_market(wrap=runtime.around) as market:
        alfa = market.client("alfa")
        runtime.broker_is_away = True
        response = post(market, "alfa", write_command(search("never stored")))
        assert (response.status_code, response.headers["retry-after"]) == (503, "1")
        runtime.broker_is_away, runtime.store_is_away = False, True
        assert market.request("alfa", "GET", "/v1/mailbox").status_code == 503
        stored = market.operator.send(ResendDeadLetter(number=1))
        assert stored.receipt is None  # durable, so no failure, though it cannot be looked up
        runtime.store_is_away, runtime.answers_to_lose, alfa.patience = False, 2, 30
        assert alfa.send(search("once")).receipt.accepted
        market.settle()
        assert news(alfa) == ["once"]


def test_tokens_and_mail_outlast_a_restart_and_no_token_is_stored(tmp_path):
    with toy_market(path=tmp_path / "market.db") as market:
        token = market.token("alfa")
        market.client("alfa").send(search("kept"))
    stored = b"".join(file.read_bytes() for file in tmp_path.iterdir())
    assert sha256(token.encode()).hexdigest().encode() in stored
    assert token.encode() not in stored and OPERATOR_TOKEN.encode() not in stored
    with toy_market(path=tmp_path / "market.db") as market:
        market.settle()
        assert news(market.operator.with_token(token)) == ["kept"]


def test_dead_letter_is_listed_until_a_resend_succeeds_and_then_counts_once():
    toy = Toy(is_broken=True)
    with toy_market(toy) as market:
        alfa = market.client("alfa")
        sent = alfa.send(search("second try"), wait=0)
        market.settle()
        (first,) = market.operator.dead_letters()
        assert (first.message, first.sender, first.kind) == (sent.id, "alfa", "search-resources")
        assert "the toy is broken" in first.error

        market.operator.carry_out(ResendDeadLetter(number=first.number))
        market.settle()
        (again,) = market.operator.dead_letters()
        assert again.number > first.number

        toy.is_broken = False
        market.operator.carry_out(ResendDeadLetter(number=again.number))
        market.settle()
        assert (market.operator.dead_letters(), news(alfa)) == ([], ["second try"])
        assert market.request("alfa", "GET", f"/v1/messages/{sent.id}/receipt").json()["accepted"]
        with pytest.raises(Refused, match="no dead letter"):
            market.operator.carry_out(ResendDeadLetter(number=again.number))
