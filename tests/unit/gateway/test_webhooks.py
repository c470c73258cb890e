"""Webhooks, against a receiver on loopback that checks them with the specification's library."""

import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests.unit.gateway.server import eventually, toy_market
from tests.unit.gateway.stand_ins import search


@dataclass
class Request:
    path: str
    headers: dict
    body: bytes
    status: int


@dataclass
class Receiver:
    url: str = ""
    statuses: list = field(default_factory=list)
    """What it answers next. After these, `usual`."""
    usual: int = 204
    requests: list = field(default_factory=list)

    def taken(self):
        return [json.loads(r.body) for r in self.requests if r.status == 204]

    def texts(self):
        return [item["message"]["text"] for item in self.taken() if item["kind"] == "toy-news"]


@contextmanager
def receiving(**behaviour):
    receiver = Receiver(**behaviour)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            status = receiver.statuses.pop(0) if receiver.statuses else receiver.usual
            receiver.requests.append(Request(self.path, dict(self.headers), body, status))
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        receiver.url = f"http://127.0.0.1:{server.server_port}/hook"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield receiver
        server.shutdown()


def test_new_mail_comes_signed_and_in_order_through_failures_and_follows_no_redirect():
    with receiving(statuses=[204, 500, 204, 307]) as receiver, toy_market() as market:
        alfa = market.client("alfa")
        alfa.send(search("before"))
        market.settle()
        start = alfa.me().journal
        secret = market.operator.set_webhook("alfa", receiver.url).secret
        market.client("beta").send(search("another's"))
        for text in ("ett", "två"):
            alfa.send(search(text))
        eventually(lambda: len(receiver.taken()) == 4)
        mailbox = market.request("alfa", "GET", "/v1/mailbox", params={"after": start}).json()
    assert receiver.taken() == mailbox["items"]
    assert receiver.texts() == ["ett", "två"]
    assert {request.path for request in receiver.requests} == {"/hook"}
    for request in receiver.requests:
        signed = Webhook(secret).verify(request.body, request.headers)
        assert signed["id"] == request.headers["webhook-id"]
    with pytest.raises(WebhookVerificationError):
        Webhook(secret).verify(request.body + b" ", request.headers)


def test_delivery_goes_on_from_its_cursor_after_a_restart(tmp_path):
    with receiving() as receiver:
        with toy_market(path=tmp_path / "db") as market:
            market.operator.set_webhook("alfa", receiver.url)
            market.client("alfa").send(search("delivered"))
            market.settle()
            last = market.client("alfa").mailbox().next
            eventually(lambda: market.operator.webhooks()[0].delivered == last)
            receiver.usual = 503
            market.client("alfa").send(search("held up"))
            assert eventually(lambda: market.operator.webhooks()[0].failure) == "it answered 503"
        receiver.usual = 204
        with toy_market(path=tmp_path / "db"):
            eventually(lambda: "held up" in receiver.texts())
    assert receiver.texts() == ["delivered", "held up"]


def test_new_address_gets_the_mail_that_the_old_one_failed_while_others_mail_went_on():
    with receiving(usual=500) as old, receiving() as new, toy_market() as market:
        for party, receiver in [("alfa", old), ("beta", new)]:
            market.operator.set_webhook(party, receiver.url)
            market.client(party).send(search(party))
        eventually(lambda: old.requests and new.texts() == ["beta"])
        market.operator.set_webhook("alfa", new.url)
        eventually(lambda: new.texts() == ["beta", "alfa"])
        market.operator.remove_webhook("alfa")
        assert [hook.party for hook in market.operator.webhooks()] == ["beta"]


def test_no_route_shows_a_secret_or_a_hash_a_second_time():
    with receiving() as receiver, toy_market() as market:
        token = market.token("alfa")
        secret = market.operator.set_webhook("alfa", receiver.url).secret
        items = market.operator.journal().items
        paths = ["journal", "mailbox", "tokens", "webhooks", *(f"messages/{i.id}" for i in items)]
        shown = "".join(market.request("operator", "GET", f"/v1/{path}").text for path in paths)
    assert [item.message["change"] for item in items] == ["token-issued", "webhook-set"]
    for hidden in (token, sha256(token.encode()).hexdigest(), secret.removeprefix("whsec_")):
        assert hidden not in shown
