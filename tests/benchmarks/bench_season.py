"""Whether a day costs the same at the end of a winter as at its start.

The `winter` scenario plays on the embedded runtime at one steady temperature, so that working
days are alike. A day runs from 07:00 to 07:00, and holds a day-ahead gate, a delivery and a
settlement. Time is the processor time of the last seven days over that of the first seven, which a
second market plays in turns with them, since a machine's speed drifts. Working memory is the
resident set after the first day, and before that second market opens.
"""

import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from sluss.scenario.folder import read_scenario
from sluss.scenario.player import Player
from sluss.scenario.venue import EmbeddedVenue
from sluss.winter.season import write_winter
from sluss_core.intervals import DAY
from tests.benchmarks.measure import report

WEEK = 7


def steady(hours, _):
    return [-5.0] * len(hours)


@contextmanager
def opened(scenario):
    """A market after its first day, in which nothing is delivered."""
    with closing(EmbeddedVenue(scenario.market, scenario.plot.start)) as venue:
        player = Player(scenario, venue)
        player.play(scenario.plot.start + DAY)
        yield player


def play_day(player):
    start = time.process_time()
    player.play(player.now + DAY)
    return time.process_time() - start


def resident_megabytes():
    return psutil.Process().memory_info().rss / 2**20


def main(days=130):
    with TemporaryDirectory() as folder:
        # One more, since the last day has no day-ahead gate for a day after it.
        write_winter(Path(folder), days=days + 1, climate=steady)
        scenario = read_scenario(Path(folder))
    with opened(scenario) as old:
        megabytes = []
        for _ in range(days - WEEK):
            play_day(old)
            megabytes.append(resident_megabytes())
        with opened(scenario) as young:
            turns = [(play_day(young), play_day(old)) for _ in range(WEEK)]
    first, last = (sum(seconds) / WEEK for seconds in zip(*turns, strict=True))
    detail = f"{last:.2f} s against {first:.2f} s a day"
    report("Season: last week's time, over the first's", last / first, at_most=1.5, detail=detail)
    detail = f"{megabytes[-1]:.0f} MB, {megabytes[0]:.0f} MB"
    what = f"Season: memory on day {len(megabytes)}, over day 1"
    report(what, megabytes[-1] / megabytes[0], at_most=1.5, detail=detail)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
