"""Synthetic orders and messages that the adapter's tests share."""

from datetime import timedelta
from decimal import Decimal

from sluss_core.intervals import HOUR, Interval
from sluss_core.messages.exchange import FillOrKill, GroupsListed, ListedGroup
from sluss_core.power import MW, Direction
from sluss_intraday.member import MemberOrder
from tests.harness import utc

NOW = utc("2027-01-14T08:00")
DELIVERY = Interval.of(utc("2027-01-14T15:00"), HOUR)
SECOND = timedelta(seconds=1)
GROUPS = GroupsListed(groups=(ListedGroup(provider="alfa", group="pumps", tradable=True),))


def member_order(**changes):
    usual = {
        "name": "first",
        "member": "alfa",
        "group": "pumps",
        "zone": "SE3",
        "direction": Direction.UP,
        "interval": DELIVERY,
        "power_w": 5 * MW,
        "price": Decimal("47.25"),
    }
    return MemberOrder(**usual | changes)


def fill_or_kill(target, power_w=2 * MW, *, id="purchase", issued=NOW):
    return FillOrKill(
        id=id,
        target=target.id,
        power_w=power_w,
        price=target.price,
        issued=issued,
        expires=issued + 30 * SECOND,
    )
