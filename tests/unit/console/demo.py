"""The demo behind its console on a loopback port, and a visitor without a browser."""

import asyncio
import threading
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, replace

import httpx
from lxml import html

from sluss.scenario.folder import UPPLAND, read_scenario
from sluss.serving.demo import staged
from sluss.serving.web import listen, url_of

TSO = "10X1001A1001A418"


@dataclass
class Demo:
    url: str
    tokens: dict

    def visitor(self, party):
        return Visitor(self, self.tokens[party])

    def come_to_rest(self):
        """An answer may overtake the news of what it set off."""
        operator = {"Authorization": f"Bearer {self.tokens['sluss']}"}
        with _client(self.url) as http:
            assert http.get("v1/status?wait=30", headers=operator).json()["idle"]


def _client(url):
    """It never speaks TLS, and loading the authorities takes longer than most tests."""
    return httpx.Client(base_url=url, trust_env=False, verify=False, timeout=300)


@contextmanager
def served_demo():
    """Loads are reported daily, not hourly, which saves most of the time that playing takes."""
    scenario = read_scenario(UPPLAND)
    scenario = replace(scenario, plot=scenario.plot.model_copy(update={"live_loads": False}))
    listener, ready, done = listen("127.0.0.1", 0, "the port"), Future(), Future()

    async def serve():
        try:
            async with staged(scenario, listener) as seats:
                ready.set_result({seat.party.id: seat.token for seat in seats})
                await asyncio.wrap_future(done)
        except Exception as error:
            ready.set_exception(error)

    thread = threading.Thread(target=lambda: asyncio.run(serve()), daemon=True)
    thread.start()
    try:
        yield Demo(url_of(listener), ready.result())
    finally:
        done.set_result(None)
        thread.join()


class Visitor:
    def __init__(self, demo, token):
        self._demo = demo
        self.http = _client(f"{demo.url}/console")
        self.http.post("sign-in", data={"token": token})
        self.proof = self.page("messages").xpath("//input[@name='proof']/@value")[0]

    def page(self, name, **query):
        response = self.http.get(name, params=query or None)
        assert response.status_code == 200, words(response)
        return html.fromstring(response.text)

    def rows(self, name, card, **query):
        rows = self.page(name, **query).xpath(f"//*[@id='{card}']//tbody/tr")
        return [[words(cell) for cell in row] for row in rows]

    def post(self, action, file=None, **fields):
        files = file and {"file": file}
        return self.http.post(f"do/{action}", data={"proof": self.proof, **fields}, files=files)

    def do(self, action, file=None, **fields):
        response = self.post(action, file, **fields)
        assert response.status_code == 200, words(response)
        self._demo.come_to_rest()
        return response


def words(shown):
    """The text of an element or a response, with single spaces."""
    element = html.fromstring(shown.text) if isinstance(shown, httpx.Response) else shown
    return " ".join(" ".join(element.itertext()).split())
