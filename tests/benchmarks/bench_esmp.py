"""Reading and validating bid documents, beside the client nexa-mfrr-nordic-eam.

nexa builds and writes the synthetic documents: mFRR bids with their own ids, half of them
divisible, with seeded volumes and prices over a day's 96 quarter hours and 50 resources.

- Speed: `validate` (form, bid rules and product terms) on 4,000 bids, against nexa's
  `deserialize_reserve_bid_document`, which checks no rule. The two take turns, and each figure is
  the least processor time of seven. Every run reads other ids and prices.
- Growth: time and peak memory for 20,000 bids against 2,000, also in turns. Memory is the rise
  of a fresh process's peak while it validates the file.
"""

import random
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import sluss_esmp
from tests.benchmarks.measure import cpu_seconds, peak_megabytes, report

DAY = datetime(2027, 1, 14, tzinfo=UTC)


def nexa_document(count, seed):
    import nexa_mfrr_eam as nexa

    chance = random.Random(seed)
    document = nexa.BidDocument(tso=nexa.TSO.SVK).sender("99999", "NSE")
    for number in range(count):
        side = chance.choice([nexa.Bid.up, nexa.Bid.down])
        bid = side(volume_mw=chance.randint(5, 200), price_eur=chance.randint(1, 50_000) / 100)
        document.add_bid(
            (bid.divisible(chance.randint(1, 5)) if number % 2 else bid.indivisible())
            .for_mtu(DAY + timedelta(minutes=15 * (number % 96)))
            .resource(f"GROUP-{number % 50}", "NSE")
            .bidding_zone(nexa.BiddingZone.SE3)
            .product_type(nexa.MarketProductType.SCHEDULED_AND_DIRECT)
            .build()
        )
    return document.build().to_xml()


def validate(data):
    assert sluss_esmp.validate(data) == []


def speed():
    from nexa_mfrr_eam import deserialize_reserve_bid_document

    ours, theirs, reading = [], [], []
    for seed in range(7):
        data = nexa_document(4_000, seed)
        ours.append(cpu_seconds(lambda data=data: validate(data), 1))
        theirs.append(cpu_seconds(lambda data=data: deserialize_reserve_bid_document(data), 1))
        reading.append(cpu_seconds(lambda data=data: sluss_esmp.read(data), 1))
    for what, seconds, target in (("Read and validate", ours, 3), ("Read", reading, None)):
        detail = f"{min(seconds) * 1e3:.0f} ms, nexa {min(theirs) * 1e3:.0f} ms"
        ratio = min(theirs) / min(seconds)
        report(f"{what} 4,000 bids, speed against nexa", ratio, at_least=target, detail=detail)

    document = sluss_esmp.read(data)
    bids = sluss_esmp.bids_of(document, submitted=DAY)
    header = {"created": DAY, "sender": document.sender, "receiver": document.receiver}
    seconds = cpu_seconds(
        lambda: sluss_esmp.write(sluss_esmp.bid_document(bids, mrid="1", **header))
    )
    report("Write 4,000 bids", len(bids) / seconds, "bids/s")


def growth():
    small, large = nexa_document(2_000, 1), nexa_document(20_000, 2)
    turns = [[cpu_seconds(lambda d=d: validate(d), 1) for d in (small, large)] for _ in range(5)]
    seconds = [min(column) for column in zip(*turns, strict=True)]
    detail = f"{seconds[0] * 1e3:.0f} and {seconds[1] * 1e3:.0f} ms"
    report("Ten times the bids, time", seconds[1] / seconds[0], at_most=12, detail=detail)
    memory = [megabytes_for(data) for data in (small, large)]
    detail = f"{memory[0]:.0f} and {memory[1]:.0f} MB"
    report("Ten times the bids, memory", memory[1] / memory[0], at_most=12, detail=detail)


def megabytes_for(data):
    with TemporaryDirectory() as folder:
        file = Path(folder, "bids.xml")
        file.write_bytes(data)
        # A child starts with its parent's peak, so a small shell stands between the two.
        command = ["sh", "-c", '"$@"; exit', "sh", sys.executable, "-m", __spec__.name, file]
        return float(subprocess.run(command, check=True, capture_output=True).stdout)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        before = peak_megabytes()
        validate(Path(sys.argv[1]).read_bytes())
        print(peak_megabytes() - before)
    else:
        speed()
        growth()
