"""The whole chain on real Kafka and Redis, beside a bare FastStream relay over the same hops.

The Compose file's processes, both servers and this load generator share the machine.

- Rates: mFRR bids of 1,000 groups are posted over 32 connections, and timed until every service is
  idle, so that each bid is acknowledged, qualified and in its provider's mailbox. Processor time is
  that of all processes but the generator.
- Delays: one bid at a time, until the answer to its POST holds the receipt, and until the
  provider's long poll shows it qualified. The relay's last write is polled for every 2 ms.
- Gate to order: from moving the clock onto a scheduled activation of 200 MW, among that quarter's
  1,000 bids, until the orders are in the mailbox and every service has booked the trades.

An argument such as 0.1 scales the numbers of bids.
"""

import asyncio
import re
import signal
import statistics
import sys
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace

import httpx

from sluss_core.bids import Product
from sluss_core.intervals import MINUTE, QUARTER, Interval
from sluss_core.messages.common import BidsProgressed, Milestone, Traded
from sluss_core.messages.tso import ReportImbalance
from sluss_core.power import MW
from tests.benchmarks.measure import report
from tests.benchmarks.relay import HOPS
from tests.e2e import three_areas
from tests.e2e.deployment import WITH_TESTS, Deployment
from tests.e2e.servers import start_servers
from tests.e2e.three_areas import EVE, MIDNIGHT
from tests.harness import TSO

GROUPS = 1000
CONNECTIONS = 32


@dataclass
class Cost:
    seconds: float = 0
    processor: float = 0
    redis_bytes: int = 0


@contextmanager
def costing(deployment):
    processes = deployment.stack.processes
    everyone = [processes.find(name) for name in processes.running()]

    def processor():
        return sum(sum(process.cpu_times()[:2]) for process in everyone)

    def redis_bytes():
        with deployment.servers.redis() as client:
            return client.info("memory")["used_memory"]

    cost, held, began, used = Cost(), redis_bytes(), time.perf_counter(), processor()
    yield cost
    cost.seconds, cost.processor = time.perf_counter() - began, processor() - used
    cost.redis_bytes = redis_bytes() - held


def quarter(number):
    return Interval.of(MIDNIGHT + number * QUARTER, QUARTER)


def documents(count, size, first_quarter):
    """Each group bids once in a quarter."""
    bids = [
        three_areas.bid(
            f"bid-{first_quarter}-{n}",
            f"uppland-{n % GROUPS}",
            quarter(first_quarter + n // GROUPS),
            Product.MFRR,
            price=10 + n * 7919 % 500,
        )
        for n in range(count * size)
    ]
    return [three_areas.document(bids[at : at + size]) for at in range(0, len(bids), size)]


def post_all(address, token, bodies, connections=CONNECTIONS):
    """By hand, since a full HTTP client would take more processor time than the server."""
    waiting = iter(bodies)
    head = f"POST /v1/messages?wait=0 HTTP/1.1\r\nHost: {address}\r\nAuthorization: Bearer {token}"

    async def post():
        reader, writer = await asyncio.open_connection(*address.split(":"))
        for body in waiting:
            writer.write(f"{head}\r\nContent-Length: {len(body)}\r\n\r\n".encode() + body)
            answer = await reader.readuntil(b"\r\n\r\n")
            assert answer.startswith(b"HTTP/1.1 202"), answer
            await reader.readexactly(int(re.search(rb"content-length: (\d+)", answer)[1]))
        writer.close()

    async def post_side_by_side():
        await asyncio.gather(*(post() for _ in range(connections)))

    asyncio.run(post_side_by_side())


class Chain:
    def __init__(self, deployment, operator):
        self._deployment, self._operator = deployment, operator
        operator.move_clock(EVE)
        self._tokens = {p: operator.issue_token(p).token for p in ("alfa", "regional", TSO)}
        self._alfa = operator.with_token(self._tokens["alfa"])
        for party, data in three_areas.openings("uppland", GROUPS):
            assert operator.with_token(self._tokens[party]).send(data, wait=60).receipt.accepted
        self._move_to(MIDNIGHT - 4 * QUARTER)

    def flood(self, bodies, bids, connections=CONNECTIONS):
        after, address = self._settle(), self._deployment.stack.address("gateway", 8080)
        with costing(self._deployment) as cost:
            post_all(address, self._tokens["alfa"], bodies, connections)
            self._settle()
        assert sum(map(_qualified, self._mail(after, BidsProgressed))) == bids
        return cost

    def delays(self, bodies):
        acknowledged, qualified = [], []
        for body in bodies:
            after, began = self._settle(), time.perf_counter()
            assert self._alfa.send(body).receipt.accepted
            acknowledged.append(time.perf_counter() - began)
            news = []
            while not any(map(_qualified, news)):
                page = self._alfa.mailbox(after, wait=10)
                news, after = _contents(page, BidsProgressed), page.next
            qualified.append(time.perf_counter() - began)
        return acknowledged, qualified

    def gate_to_order(self, number):
        need = ReportImbalance(start=quarter(number).start, needs_w={"SE3": 200 * MW})
        self._move_to(need.start - 8 * MINUTE)
        assert self._operator.with_token(self._tokens[TSO]).send(need).receipt.accepted
        after = self._settle()
        with costing(self._deployment) as cost:
            self._move_to(need.start - 7.5 * MINUTE)
        ordered = [trade for traded in self._mail(after, Traded) for trade in traded.trades]
        assert sum(trade.power_w for trade in ordered) == 200 * MW
        return cost.seconds

    def _move_to(self, moment):
        self._operator.move_clock(moment)
        self._settle()

    def _settle(self):
        while not (status := self._operator.status(wait=30)).idle:
            pass
        return status.journal

    def _mail(self, after, kind):
        while (page := self._alfa.mailbox(after)).items:
            yield from _contents(page, kind)
            after = page.next


def _contents(page, kind):
    return [item.envelope().content() for item in page.items if item.kind == kind.kind]


def _qualified(news):
    return sum(step.milestone is Milestone.QUALIFIED for step in news.steps)


def measure_relay(deployment, warm_up, flood, one_by_one):
    stack, address = deployment.stack, deployment.stack.address("gateway", 9100)
    for name in set(HOPS):
        stack.containers[name] = replace(
            stack.containers[name],
            command=["python", "-m", "tests.benchmarks.relay", name],
            environment=stack.containers[name].environment | WITH_TESTS,
        )
    stack.start(*set(HOPS))
    stack.wait_until_healthy(*set(HOPS))

    with httpx.Client(base_url=f"http://{address}", trust_env=False) as http:

        def carry(bodies, pause):
            due = http.get("/ready").json() + len(bodies)
            with costing(deployment) as cost:
                post_all(address, "", bodies, min(len(bodies), CONNECTIONS))
                while http.get("/ready").json() < due:
                    time.sleep(pause)
            return cost

        carry(warm_up, 0.05)
        measured = carry(flood, 0.05), [carry([body], 0.002).seconds for body in one_by_one]
    deployment.kill(*HOPS)
    return measured


def report_delays(what, seconds, relay):
    for name, place in (("median", 49), ("99th percentile", 98)):
        ours, theirs = (
            statistics.quantiles(s, n=100, method="inclusive")[place] for s in (seconds, relay)
        )
        detail = f"{ours / theirs:.1f}x the relay's {1000 * theirs:.0f} ms"
        report(f"Delay to {what}, {name}", 1000 * ours, "ms", detail=detail)


def main(scale=1.0):
    singles, large = int(5000 * scale), max(1, int(25 * scale))
    warm_up, one_by_one = documents(300, 1, 120), documents(int(300 * scale), 1, 121)
    flood = documents(singles, 1, 122)
    with closing(start_servers()) as servers:
        market = three_areas.write_market(servers.layout.folder / "market.toml")
        with Deployment(servers, market) as deployment, deployment.operator() as operator:
            chain = Chain(deployment, operator)
            chain.flood(documents(1, 4000, 0), 4000)
            small_book = [chain.gate_to_order(number) for number in range(2)][-1]
            chain.flood(warm_up, len(warm_up))
            acknowledged, qualified = chain.delays(one_by_one)
            ours = chain.flood(flood, singles)
            bulk = chain.flood(documents(large, 4000, 8), 4000 * large, connections=2)
            full_book = chain.gate_to_order(8)
        relay, relay_delays = measure_relay(Deployment(servers, market), warm_up, flood, one_by_one)

    rates = f"{singles / ours.seconds:,.0f} against {singles / relay.seconds:,.0f} bids/s"
    ratio = relay.seconds / ours.seconds
    report("Single-bid documents, rate to the relay's", ratio, at_least=0.33, detail=rates)
    used = (
        f"{1000 * ours.processor / singles:.1f} against {1000 * relay.processor / singles:.1f} ms"
    )
    report("  processor time a bid, to the relay's", ours.processor / relay.processor, detail=used)
    used = f"{1000 * bulk.processor / (4000 * large):.2f} ms of processor time a bid"
    report("4,000-bid documents", 4000 * large / bulk.seconds, "bids/s", at_least=5000, detail=used)
    sent_alone = f"{ours.redis_bytes / singles / 1000:.1f} kB for one sent alone"
    report(
        "  Redis's growth a bid", bulk.redis_bytes / (4000 * large) / 1000, "kB", detail=sent_alone
    )
    report_delays("acknowledgement", acknowledged, relay_delays)
    report_delays("qualification", qualified, relay_delays)
    detail = f"{full_book / small_book:.1f}x that with 4,000 bids"
    report(f"Gate to order, {4000 * large:,} bids in the book", full_book, "s", detail=detail)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    main(*map(float, sys.argv[1:]))
