"""Which of the TSO market's periods a page shows."""

from dataclasses import dataclass
from datetime import datetime

from sluss_core.intervals import DAY, Interval, floor
from sluss_gateway.console.section import Visit
from sluss_gateway.console.views.mail import Topic


@dataclass(frozen=True, slots=True)
class Choice:
    period: Interval
    published: list[Interval]
    """The periods within a day of it that have something to show."""


def choose_period(visit: Visit, topic: Topic) -> Choice:
    """The one that was asked for; else the next with something on the topic; else the last."""
    step = visit.market.balancing.period
    asked = visit.query.moment("start") if visit.query.optional("start") else None
    visit.query.check()
    around = asked or visit.now
    subjects = visit.mail.subjects(topic, Interval(around - DAY, around + 2 * DAY))
    starts = sorted({datetime.fromisoformat(subject.partition("|")[0]) for subject in subjects})
    coming = [start for start in starts if start > visit.now]
    start = asked or next(iter(coming or starts[::-1]), visit.now + step)
    return Choice(Interval.of(floor(start, step), step), [Interval.of(s, step) for s in starts])
