"""The simulator, to a client that writes its frames by hand and shares no code with Sluss."""

import json
from contextlib import asynccontextmanager

import httpx
from websockets.asyncio.client import connect

from tests.unit.intraday.loopback import PASSWORD, asynchronous, bench

STREAMING = "/user/alfa/v1/streaming"
CLOCK = "x-sluss-time:2027-01-14T08\\c00\\c00Z"


@asynccontextmanager
async def raw_session(url, *, token=None, heartbeat="0,0"):
    """Yields a function that sends a frame and returns the next one."""
    form = {"grant_type": "password", "username": "alfa", "password": PASSWORD}
    async with httpx.AsyncClient(trust_env=False, verify=False) as client:
        token = (
            token or (await client.post(f"{url}/connect/token", data=form)).json()["access_token"]
        )
    async with connect(url.replace("http", "ws") + "/user/123/abc/websocket", proxy=None) as socket:

        async def say(frame):
            await socket.send(json.dumps([frame + "\0"]))
            return json.loads((await socket.recv()).removeprefix("a"))[0]

        assert await socket.recv() == "o"
        say.greeting = await say(f"CONNECT\nX-AUTH-TOKEN:{token}\nheart-beat:{heartbeat}\n\n")
        say.socket = socket
        yield say


@asynchronous
async def test_an_order_in_nord_pool_s_form_gets_a_numbered_execution_report():
    order = {
        "clientOrderId": "mine",
        "portfolioId": "P1",
        "contractIds": ["QH-20270114T1215Z"],
        "deliveryAreaId": 3,
        "side": "SELL",
        "orderType": "LIMIT",
        "unitPrice": 4700,
        "quantity": 200,
        "timeInForce": "GFS",
        "executionRestriction": "NON",
        "expireTime": None,
        "text": "Värme: <b>",
        "state": "ACTI",
    }
    request = json.dumps({"requestId": "r1", "rejectPartially": False, "orders": [order]})
    async with bench() as b, raw_session(b.url) as say:
        first = await say(f"SUBSCRIBE\nid:0\ndestination:{STREAMING}/orderExecutionReport\n\n")
        second = await say(f"SEND\ndestination:/v1/orderEntryRequest\n{CLOCK}\n\n{request}")
    assert say.greeting.startswith("CONNECTED\nversion:1.2\n")
    assert {"x-nps-snapshot:true", "x-nps-sequenceNo:1"} <= set(first.splitlines())
    assert {"x-nps-snapshot:false", "x-nps-sequenceNo:2"} <= set(second.splitlines())
    (report,) = json.loads(second.partition("\n\n")[2].rstrip("\0"))
    expected = {"action": "USER_ADDED", "remainingQuantity": 200, "text": "Värme: <b>"}
    assert report["requestId"] == "r1"
    assert expected.items() <= report["orders"][0].items()


@asynchronous
async def test_a_faulty_frame_gets_an_error_that_names_the_cause():
    causes = {
        "SUBSCRIBE\nid:0\ndestination:/user/beta/v1/streaming/privateTrade\n\n": "topic of alfa",
        f"SUBSCRIBE\nid:0\ndestination:{STREAMING}/locationalOrders\n\n": "only sluss",
        f"SUBSCRIBE\ndestination:{STREAMING}/contracts\n\n": "lacks its id header",
        "SEND\ndestination:/v1/nowhere\n\n{}": "not a destination",
        'SEND\ndestination:/v1/orderEntryRequest\n\n{"orders": []}': "requestId",
        "SEND\ndestination:/v1/orderEntryRequest\n\nnot JSON": "Invalid JSON",
        "SEND\nx-sluss-time:9999-12-31T23\\c00\\c00Z\n\n": "is not a time",
        "BEGIN\n\n": "not a command",
    }
    async with bench() as b:
        for frame, cause in causes.items():
            async with raw_session(b.url) as say:
                answer = await say(frame)
            assert answer.startswith("ERROR\n")
            assert cause in answer


@asynchronous
async def test_a_session_needs_a_token_and_its_promised_heartbeats():
    async with bench() as b:
        async with raw_session(b.url, token="made-up") as say:
            assert "the token is unknown" in say.greeting
        async with raw_session(b.url, heartbeat="50,0") as say:
            assert "heartbeats have stopped" in await say.socket.recv()
