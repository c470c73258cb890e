"""Every page and action. A role's menu lists its pages in this order."""

from sluss_gateway.console.pages import (
    administration,
    balancing,
    bidding,
    buying,
    congestion,
    journeys,
    load,
    messages,
    orders,
    register,
    stage,
    statements,
    subscriptions,
)

_SECTIONS = [
    module.section
    for module in (
        *(administration, load, buying, balancing, congestion, subscriptions),
        *(bidding, journeys, register, orders, statements, messages, stage),
    )
]
PAGES = [page for section in _SECTIONS for page in section.pages]
ACTIONS = [action for section in _SECTIONS for action in section.actions]
