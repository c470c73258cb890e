"""Plays variants of a case, a day at a time, in as many processes as are worth starting."""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

from sluss_clearing.milp import Unsolved
from sluss_core.reasons import Refused
from sluss_grid.networks import AcFlow
from sluss_study import rules
from sluss_study.case import Case
from sluss_study.markets.day_ahead import Schedule, clear_day_ahead
from sluss_study.markets.limits import GridLimits, slack_shares
from sluss_study.markets.sequence import MarketDay
from sluss_study.outcomes import Outcome, day_ahead_of, day_ahead_result, outcome_of, scheme_result
from sluss_study.results import Comparison, DayAheadResult, Variant
from sluss_study.schemes import Scheme
from sluss_study.variants import varied

Progress = Callable[[int, int], None]
"""Told how many days are done, and of how many."""


@dataclass(frozen=True, slots=True)
class Run:
    variant: Variant
    schemes: tuple[Scheme, ...]
    ac: bool = False


@dataclass(frozen=True, slots=True)
class _Played:
    day_ahead: DayAheadResult
    outcomes: tuple[Outcome, ...]


class _Player:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._schedules: dict[tuple[float, bool, int], Schedule] = {}

    def play(self, run: Run, day_number: int) -> _Played:
        case = varied(self._case, run.variant)
        day = case.days[day_number]
        ac_flow = AcFlow(case.network, slack_shares(case)) if run.ac else None
        # Nothing else in a variant reaches the day-ahead market.
        key = (run.variant.demand, run.variant.local_wind, day_number)
        try:
            if key not in self._schedules:
                self._schedules[key] = clear_day_ahead(case, day)
            markets = MarketDay(case, GridLimits(case), day, self._schedules[key])
            outcomes = tuple(outcome_of(markets, scheme, ac_flow) for scheme in run.schemes)
        except Unsolved as error:
            raise Refused(rules.UNSOLVED.because(str(error), subject=f"day {day.name}")) from None
        return _Played(day_ahead_of(markets), outcomes)


def compare(
    case: Case, runs: Sequence[Run], *, jobs: int = 1, progress: Progress | None = None
) -> list[Comparison]:
    """The result of each run, which does not depend on `jobs`."""
    tasks = [(run, day) for run in runs for day in range(len(case.days))]
    comparisons: list[Comparison] = []
    days: list[_Played] = []
    for done, played in enumerate(_play_all(case, tasks, jobs), 1):
        days.append(played)
        if len(days) == len(case.days):
            comparisons.append(_comparison(case, runs[len(comparisons)], days))
            days = []
        if progress:
            progress(done, len(tasks))
    return comparisons


def _comparison(case: Case, run: Run, days: Sequence[_Played]) -> Comparison:
    case = varied(case, run.variant)
    return Comparison(
        run.variant,
        day_ahead_result([day.day_ahead for day in days]),
        tuple(
            scheme_result(case, scheme, [day.outcomes[place] for day in days])
            for place, scheme in enumerate(run.schemes)
        ),
    )


def _play_all(case: Case, tasks: Sequence[tuple[Run, int]], jobs: int) -> Iterator[_Played]:
    workers = min(jobs, len(tasks))
    if workers <= 1:
        player = _Player(case)
        yield from (player.play(*task) for task in tasks)
        return
    # A forked child would inherit the locks of the solver's and the progress bar's threads.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _seat, (case,))
    try:
        yield from pool.map(_play, tasks)
    finally:
        pool.shutdown(cancel_futures=True)


_seated: list[_Player] = []
"""In a worker process, its one player."""


def _seat(case: Case) -> None:
    _seated.append(_Player(case))


def _play(task: tuple[Run, int]) -> _Played:
    return _seated[0].play(*task)
