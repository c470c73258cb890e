"""What the simulator trades: delivery areas, and hours and quarters on a rolling horizon."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from sluss_core.intervals import DAY, HOUR, QUARTER, Interval
from sluss_core.settings.areas import ControlArea
from sluss_intraday.protocol import topics, wire

_HORIZON = 2 * DAY
_PRODUCTS = {"PH": HOUR, "QH": QUARTER}


class Listing:
    """`zones` maps names to EICs. A contract closes `gate` before its delivery starts."""

    def __init__(self, zones: Mapping[str, str] | None = None, gate: timedelta = HOUR) -> None:
        zones = zones or ControlArea().zones
        self.areas = {
            number: wire.Area(delivery_area_id=number, area_code=name, eic_code=eic)
            for number, (name, eic) in enumerate(zones.items(), start=1)
        }
        self.contracts: dict[str, wire.Contract] = {}
        self._gate = gate

    def closes(self, contract: wire.Contract) -> datetime:
        return contract.dlvry_start - self._gate

    def roll(self, now: datetime) -> list[wire.Contract]:
        """Open, close and delete the contracts that are due, and return them."""
        changed = [due for old in self.contracts.values() if (due := self._aged(old, now))]
        for product, length in _PRODUCTS.items():
            for period in Interval.of(now, _HORIZON).periods(length):
                name = f"{product}-{period.start:%Y%m%dT%H%MZ}"
                if name not in self.contracts and now < period.start - self._gate:
                    changed.append(_contract(name, period))
        for contract in changed:
            self.contracts[contract.contract_id] = contract
            if contract.deleted:
                del self.contracts[contract.contract_id]
        return changed

    def _aged(self, contract: wire.Contract, now: datetime) -> wire.Contract | None:
        if now >= contract.dlvry_end + topics.RETENTION:
            return contract.model_copy(update={"state": "IACT", "deleted": True})
        if contract.state == "ACTI" and now >= self.closes(contract):
            return contract.model_copy(update={"state": "IACT"})
        return None


def _contract(name: str, period: Interval) -> wire.Contract:
    return wire.Contract(
        contract_id=name, contract_name=name, dlvry_start=period.start, dlvry_end=period.end
    )
