"""The services that make up Sluss, each imported only when it is wanted."""

from importlib import import_module

from sluss_core.messages import Inbox
from sluss_runtime.service import Service

_MODULES = {
    Inbox.QUALIFICATION: "sluss_qualification.service",
    Inbox.DSO_MARKET: "sluss_dso_market.service",
    Inbox.INTRADAY: "sluss_intraday.service",
    Inbox.TSO_MARKET: "sluss_tso_market.service",
    Inbox.SETTLEMENT: "sluss_settlement.service",
    Inbox.GATEWAY: "sluss_gateway.service",
}


def service(inbox: Inbox) -> Service:
    found: Service = import_module(_MODULES[inbox]).service
    return found


def all_services() -> list[Service]:
    return [service(inbox) for inbox in _MODULES]
