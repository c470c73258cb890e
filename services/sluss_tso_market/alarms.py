"""The timers of the TSO's market."""

from sluss_core.intervals import Moment
from sluss_core.messages import Message


class PublishMeritOrder(Message):
    start: Moment


class RelistCongestionBids(Message):
    start: Moment


class ActivateScheduled(Message):
    start: Moment


class ExpireTsoBids(Message):
    start: Moment


class AbandonTsoQuestion(Message):
    """Qualification has had its time to answer."""

    question: str


class EndResponseTime(Message):
    order: str
    revision: int


class ForgetSubscriptionRequest(Message):
    key: str
