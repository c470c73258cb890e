"""How soon `sluss --help` answers, beside the least that a Typer program with rich help takes.

Each figure is the median wall time of eleven processes, the two taking turns.
"""

import statistics
import subprocess
import sys
import time

from deploy.local.programs import local_command
from tests.benchmarks.measure import report

BARE = [sys.executable, "-c", "import typer; typer.run(lambda: None)", "--help"]


def seconds(command):
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


if __name__ == "__main__":
    turns = [(seconds(local_command(["sluss", "--help"])), seconds(BARE)) for _ in range(11)]
    ours, bare = map(statistics.median, zip(*turns, strict=True))
    report(
        "sluss --help", ours, "s", at_most=0.5, detail=f"{ours / bare:.1f}x a bare Typer program"
    )
