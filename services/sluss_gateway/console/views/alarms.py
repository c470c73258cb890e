"""A DSO's alarms as they stand now."""

from datetime import date, datetime

from sluss_core.messages.dso import AlarmRaised, NeedsAssessed
from sluss_gateway.console.views.mail import Mail, Topic


def standing_alarms(mail: Mail, today: date, now: datetime) -> list[AlarmRaised]:
    """The market raises an alarm anew only when it spreads, not as purchases or time shrink it."""
    raised = mail.all(AlarmRaised, Topic.ALARM, str(today))
    return list(filter(None, (_what_is_left(mail, alarm, now) for alarm in raised)))


def _what_is_left(mail: Mail, alarm: AlarmRaised, now: datetime) -> AlarmRaised | None:
    needs = mail.get(NeedsAssessed, Topic.NEEDS, alarm.substation, alarm.day)
    return needs.alarm(alarm.direction, now) if needs else None
