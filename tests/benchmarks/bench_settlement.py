"""Settles a day of 10,000 metering points read every minute: 14.4 million synthetic readings.

The settlement service runs on the embedded runtime with its state in an SQLite file. It takes
measurement documents of 50 points each, and then makes its morning run over groups of 100 points
with four trades each. Every result is checked against the generated reduction.

Reading the XML takes several times as long as all the rest. So the full day's documents are handed
over as already read, unless `--xml` is given, and one group's day is timed from its XML.

- Memory is the peak of the whole process.
- Growth is the day's processor time over that of ten days a tenth as large, played in turns with
  it, since a machine's speed drifts.
- The peer is lxml parsing the same documents and turning their quantities into floats.
- The season compares the last ten of 130 days with days 2 to 11, for one group read by the quarter.
"""

import argparse
import time
from dataclasses import dataclass, replace
from functools import cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from lxml import etree

import sluss_esmp
from sluss_core.intervals import DAY, HOUR
from sluss_core.messages import Inbox, Message
from sluss_core.messages.common import Tick
from sluss_runtime.embedded import Embedded
from sluss_runtime.envelope import DOCUMENT, Envelope, Partition, body_of
from sluss_runtime.service import Service
from sluss_settlement.ledger import Ledger
from sluss_settlement.service import service
from tests.benchmarks.measure import cpu_seconds, peak_megabytes, report
from tests.harness import small_market
from tests.unit.settlement.market import MORNING_RUN, group, readings, trade, traded
from tests.unit.settlement.meters import EIGHT, minutes

MIDNIGHT = -540  # in minutes after eight, like the ordered hours
ORDERED = (-120, -60, 420, 540)
PER_GROUP, PER_DOCUMENT = 100, 50
PARTITION = Partition(Inbox.SETTLEMENT, "uppland")


def names(first, number):
    return [f"point-{n:05}" for n in range(first, first + number)]


@cache
def template(step):
    """A day of the first points. Each uses 2 kW less while ordered; its noise sums to zero."""
    rng = np.random.default_rng(8)
    slots = np.arange(MIDNIGHT, MIDNIGHT + 1440, step)
    reduction = sum(2000 * ((start <= slots) & (slots < start + 60)) for start in ORDERED)
    loads = {}
    for point in names(0, PER_DOCUMENT):
        noise = np.outer(rng.integers(0, 900, len(slots) // 2), [1, -1]).ravel()
        loads[point] = [f"{w / 1000:.3f}" for w in rng.integers(3000, 9000) + noise - reduction]
    return readings(MIDNIGHT, step, mrid="template", **loads)


class ReadAlready(Message):
    """Stands for the template's readings, of other points and another day."""

    step: int
    first: int
    day: int

    def document(self):
        whole_day = minutes(MIDNIGHT + 1440 * self.day, MIDNIGHT + 1440 * (self.day + 1))
        model = template(self.step)
        series = tuple(
            replace(one, metering_point=point, periods=(replace(*one.periods, interval=whole_day),))
            for one, point in zip(model.series, names(self.first, PER_DOCUMENT), strict=True)
        )
        return replace(model, mrid=f"{self.day}-{self.first}", interval=whole_day, series=series)


def service_that_skips_xml():
    skipping = Service(service.inbox)
    take = service.handlers[sluss_esmp.Measurement]
    skipping.handlers = service.handlers | {ReadAlready: lambda ctx, m: take(ctx, m.document())}
    return skipping


@dataclass
class Times:
    intake: float = 0
    run: float = 0

    @property
    def total(self):
        return self.intake + self.run


class Bench:
    def __init__(self, folder, points, *, xml=False):
        self._points, self._xml, self._ids = points, xml, count()
        path = Path(folder) / f"{points}-{xml}.sqlite"
        self._runtime = Embedded(small_market(), [service_that_skips_xml()], path)
        for first in range(0, points, PER_GROUP):
            self._send(group(f"g{first}", names(first, PER_GROUP), brp="brp"), EIGHT - DAY)

    def play(self, step=1, day=0, beside=lambda: None):
        """`beside` is called after each tenth of the documents."""
        times, morning = Times(), MORNING_RUN + day * DAY
        for first in range(0, self._points, PER_GROUP):
            starts = [start + 1440 * day for start in ORDERED]
            trades = (trade(f"{first}@{s}", s, s + 60, 250, group=f"g{first}") for s in starts)
            times.intake += self._send(traded(*trades), morning - HOUR)
        for first in range(0, self._points, PER_DOCUMENT):
            batch = ReadAlready(step=step, first=first, day=day)
            content = sluss_esmp.write(batch.document()) if self._xml else batch
            times.intake += self._send(content, morning - HOUR)
            if (first + PER_DOCUMENT) * 10 % self._points == 0:
                beside()
        times.run = self._send(Tick(), morning)

        entries = Ledger(self._runtime.state(PARTITION)).entries(str((EIGHT + day * DAY).date()))
        delivered = [float(entry.charge.evidence.delivered_mwh) for entry in entries]
        assert delivered == [0.2] * (len(ORDERED) * self._points // PER_GROUP), delivered[:5]
        return times

    def _send(self, content, at):
        """Returns the processor time that the service took."""
        is_document, name = isinstance(content, bytes), f"message-{next(self._ids)}"
        envelope = Envelope(
            id=name,
            kind=DOCUMENT if is_document else content.kind,
            at=at,
            sender="alfa",
            external=is_document,
            inbox=PARTITION.inbox,
            key=PARTITION.key,
            correlation=name,
            body=content if is_document else body_of(content),
        )
        start = time.process_time()
        self._runtime.submit([envelope])
        self._runtime.run_until_idle()
        return time.process_time() - start


def parse_alone(document):
    quantities = [float(node.text) for node in etree.fromstring(document).iter("{*}quantity")]
    assert len(quantities) == 1440 * PER_DOCUMENT


def main(points, xml):
    document = sluss_esmp.write(template(1))
    peer = cpu_seconds(lambda: parse_alone(document)) * PER_GROUP / PER_DOCUMENT
    with TemporaryDirectory() as folder:
        one_group = Bench(folder, PER_GROUP, xml=True).play()
        small = []

        def play_small_day():
            with TemporaryDirectory() as own:
                small.append(Bench(own, points // 10, xml=xml).play().total)

        large = Bench(folder, points, xml=xml).play(beside=play_small_day)
    what = f"Settling {1440 * points / 1e6:g} million readings"
    seconds = f"{large.intake:.1f} s to take in, {large.run:.1f} s for the morning run"
    report(f"{what}: peak memory", peak_megabytes(), "MB", at_most=2048, detail=seconds)
    report(f"{what}: growth of time per reading", large.total / sum(small), at_most=1.1)
    rate = f"{1440 * PER_GROUP / one_group.total:,.0f} readings a second"
    report("Settling from XML: time, over parsing alone", one_group.total / peer, detail=rate)

    with TemporaryDirectory() as folder:
        season = Bench(folder, PER_GROUP)
        days = [season.play(step=15, day=day).total for day in range(130)]
    report("Settling day 130: time, over day 1", sum(days[-10:]) / sum(days[1:11]), at_most=1.5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=10_000, help="a multiple of 1,000")
    parser.add_argument("--xml", action="store_true")
    main(**vars(parser.parse_args()))
