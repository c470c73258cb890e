"""Settles a day of 10,000 metering points read every minute: 14.4 million synthetic readings.

The settlement service runs on the embedded runtime with its state in an SQLite file. It takes the
readings as measurement documents of 50 points each, and then makes its morning run over groups
of 100 points with four trades each. Every result is checked against the generated reduction.

- Memory is the peak of the whole process.
- Growth is the processor time per reading, over that of a day a tenth as large.
- The peer is lxml parsing the same documents and turning their quantities into floats.
- A season compares the last ten of 130 days with days 2 to 11, for 100 points.

Give a smaller number of points as the argument for a quick run.
"""

import sys
import time
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from lxml import etree

import sluss_esmp
from sluss_core.intervals import DAY, MINUTE, iso
from sluss_core.messages import Inbox, Message
from sluss_core.messages.common import Tick
from sluss_runtime.embedded import Embedded
from sluss_runtime.envelope import DOCUMENT, Envelope, Partition, body_of
from sluss_settlement.ledger import Ledger
from sluss_settlement.service import service
from tests.benchmarks.measure import cpu_seconds, peak_megabytes, report
from tests.harness import small_market
from tests.unit.settlement.market import MORNING_RUN, group, readings, trade, traded
from tests.unit.settlement.meters import EIGHT

MIDNIGHT = -540  # in minutes after eight
ORDERED = [(-120, -60), (-60, 0), (420, 480), (540, 600)]
GROUP, DOCUMENT_POINTS = 100, 50
PARTITION = Partition(Inbox.SETTLEMENT, "uppland")


def names(first, last):
    return [f"point-{number:05}" for number in range(first, last)]


def template(step):
    """A day of the first points. Each uses 2 kW less while ordered; its noise sums to zero."""
    rng = np.random.default_rng(8)
    slots = np.arange(MIDNIGHT, MIDNIGHT + 1440, step)
    reduction = sum(2000 * ((start <= slots) & (slots < end)) for start, end in ORDERED)
    loads = {}
    for point in names(0, DOCUMENT_POINTS):
        noise = np.outer(rng.integers(0, 900, len(slots) // 2), [1, -1]).ravel()
        watts = rng.integers(3000, 9000) + noise - reduction
        loads[point] = [f"{power / 1000:.3f}" for power in watts]
    return sluss_esmp.write(readings(MIDNIGHT, step, mrid="template", **loads))


def renamed(document, first, day):
    """The template, for other points and another day."""
    for old, new in zip(
        names(0, DOCUMENT_POINTS), names(first, first + DOCUMENT_POINTS), strict=True
    ):
        document = document.replace(old.encode(), new.encode())
    for edge in (MIDNIGHT + 1440, MIDNIGHT):
        old, new = (iso(EIGHT + edge * MINUTE + days * DAY)[:16] for days in (0, day))
        document = document.replace(old.encode(), new.encode())
    return document.replace(b"template", f"readings-{day}-{first}".encode())


@dataclass
class Times:
    intake: float = 0
    run: float = 0

    @property
    def total(self):
        return self.intake + self.run


class Bench:
    def __init__(self, folder, points):
        self.points = points
        self.runtime = Embedded(small_market(), [service], Path(folder) / f"{points}.sqlite")
        self._ids = count()
        for first in range(0, points, GROUP):
            self.send(group(f"group-{first}", names(first, first + GROUP)), EIGHT - DAY)

    def send(self, content, at):
        """Returns the processor time that the service took."""
        internal, name = isinstance(content, Message), f"message-{next(self._ids)}"
        envelope = Envelope(
            id=name,
            kind=content.kind if internal else DOCUMENT,
            at=at,
            sender=Inbox.DSO_MARKET if internal else "alfa",
            external=not internal,
            inbox=PARTITION.inbox,
            key=PARTITION.key,
            correlation=name,
            body=body_of(content) if internal else content,
        )
        start = time.process_time()
        self.runtime.submit([envelope])
        self.runtime.run_until_idle()
        return time.process_time() - start

    def play(self, document, day=0):
        times, night = Times(), MORNING_RUN + day * DAY - 120 * MINUTE
        for first in range(0, self.points, GROUP):
            trades = (
                trade(
                    f"{day}-{first}-{a}",
                    a + 1440 * day,
                    b + 1440 * day,
                    250,
                    group=f"group-{first}",
                )
                for a, b in ORDERED
            )
            times.intake += self.send(traded(*trades), night)
        for first in range(0, self.points, DOCUMENT_POINTS):
            times.intake += self.send(renamed(document, first, day), night)
        times.run = self.send(Tick(), MORNING_RUN + day * DAY)
        entries = Ledger(self.runtime.state(PARTITION)).entries(str((EIGHT + day * DAY).date()))
        delivered = [float(entry.charge.evidence.delivered_mwh) for entry in entries]
        assert delivered == [0.2] * (len(ORDERED) * self.points // GROUP), delivered[:5]
        return times


def parse_alone(document):
    return [
        float(e.text)
        for e in etree.fromstring(document).iter("{*}quantity", "{*}quantity.quantity")
    ]


def main(points):
    document = template(step=1)
    assert len(parse_alone(document)) == 1440 * DOCUMENT_POINTS
    peer = cpu_seconds(lambda: parse_alone(document)) * points / DOCUMENT_POINTS
    with TemporaryDirectory() as folder:
        season, quarters = Bench(folder, GROUP), template(step=15)
        days = [season.play(quarters, day).total for day in range(130)]
    with TemporaryDirectory() as folder:
        small = Bench(folder, points // 10).play(document)
        large = Bench(folder, points).play(document)
    what = f"Settlement of {1440 * points / 1e6:g} million readings"
    seconds = f"{large.intake:.1f} s to take in, {large.run:.1f} s to settle"
    report(f"{what}: peak memory", peak_megabytes(), "MB", at_most=2048)
    report(f"{what}: time per reading, over a tenth", large.total / small.total / 10, at_most=1.1)
    report(f"{what}: time, over parsing alone", large.total / peer, detail=seconds)
    report("Settlement of day 130, over day 1", sum(days[-10:]) / sum(days[1:11]), at_most=1.5)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
