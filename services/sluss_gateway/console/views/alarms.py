"""A DSO's alarms as they stand now."""

from datetime import date, datetime

from sluss_core.messages.dso import AlarmRaised, NeedsAssessed
from sluss_core.power import Direction
from sluss_gateway.console.views.mail import Mail, Topic


def standing_alarms(mail: Mail, today: date, now: datetime) -> list[AlarmRaised]:
    """The market raises an alarm anew only when it spreads, not as purchases or time shrink it."""
    raised = mail.all(AlarmRaised, Topic.ALARM, str(today))
    return list(filter(None, (_what_is_left(mail, alarm, now) for alarm in raised)))


def _what_is_left(mail: Mail, alarm: AlarmRaised, now: datetime) -> AlarmRaised | None:
    needs = mail.get(NeedsAssessed, Topic.NEEDS, alarm.substation, alarm.day)
    is_import = alarm.direction is Direction.UP
    excess_w = {
        period: need_w
        for period in (needs.periods if needs else ())
        if period.interval.end > now
        and (need_w := period.need_w if is_import else period.export_need_w or 0) > 0
    }
    if not excess_w:
        return None
    uncovered_w = (need_w - (p.temporary_w if is_import else 0) for p, need_w in excess_w.items())
    left = {
        "periods": tuple(period.interval for period in excess_w),
        "peak_w": max(excess_w.values()),
        "overrun_w": max(0, *uncovered_w),
    }
    return alarm.model_copy(update=left)
