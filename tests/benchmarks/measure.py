"""What every benchmark shares: how to time a call, and how to report a ratio to its peer."""

import resource
import sys
import time


def cpu_seconds(call, repeat=3):
    """The least processor time of `repeat` calls, which other programs disturb little."""
    best = float("inf")
    for _ in range(repeat):
        start = time.process_time()
        call()
        best = min(best, time.process_time() - start)
    return best


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2**20 if sys.platform == "darwin" else peak / 2**10


def report(what, value, unit="x", *, at_least=None, at_most=None, detail=""):
    """Print one figure beside its target."""
    verdict = ""
    if at_least is not None:
        verdict = f"target >= {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"target <= {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    print(f"{what:<64}{value:>10,.2f} {unit:<7} {verdict:<24} {detail}".rstrip(), flush=True)
