"""Whether a day costs the same at the end of a winter as at its start.

The `winter` scenario plays on the embedded runtime at one steady temperature, so that working
days are alike. A day runs from 07:00 to 07:00, and holds a day-ahead gate, a delivery and a
settlement. Time is the median processor time of the first and of the last five working days.
Working memory is the resident set after the first and after the last of them.
"""

import statistics
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from sluss.scenario.folder import read_scenario
from sluss.scenario.player import Player
from sluss.scenario.venue import EmbeddedVenue
from sluss.winter.season import write_winter
from sluss_core.intervals import DAY
from tests.benchmarks.measure import report


def steady(hours, _):
    return [-5.0] * len(hours)


def main(days=130):
    with TemporaryDirectory() as folder:
        # One more, since the last day has no day-ahead gate for a day after it.
        write_winter(Path(folder), days=days + 1, climate=steady)
        scenario = read_scenario(Path(folder))
    seconds, megabytes = [], []
    with closing(EmbeddedVenue(scenario.market, scenario.plot.start)) as venue:
        player = Player(scenario, venue)
        player.play(scenario.plot.start + DAY)
        for _ in range(days):
            is_working_day, start = player.now.weekday() < 5, time.process_time()
            player.play(player.now + DAY)
            if is_working_day:
                seconds.append(time.process_time() - start)
                megabytes.append(psutil.Process().memory_info().rss / 2**20)
    first, last = statistics.median(seconds[:5]), statistics.median(seconds[-5:])
    what = f"season: day {days} against day 1"
    report(f"{what}, time", last / first, at_most=1.5, detail=f"{last:.2f} s, {first:.2f} s")
    detail = f"{megabytes[-1]:.0f} MB, {megabytes[0]:.0f} MB"
    report(f"{what}, memory", megabytes[-1] / megabytes[0], at_most=1.5, detail=detail)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
