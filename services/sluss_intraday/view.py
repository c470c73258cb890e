"""What one member knows of the exchange, from the updates that it has heard."""

from typing import Any

from sluss_intraday.protocol import topics, wire
from sluss_intraday.protocol.topics import Update


class View:
    def __init__(self) -> None:
        self.areas: dict[int, wire.Area] = {}
        self.contracts: dict[str, wire.Contract] = {}
        self.locational: dict[str, wire.LocationalOrder] = {}
        """By original order id."""
        self.executions: dict[str, wire.Execution] = {}
        """By client order id."""
        self.trades: dict[str, wire.PrivateTrade] = {}

    def hear(self, update: Update) -> None:
        if update.snapshot:
            self._table(update.topic).clear()
        for row in update.rows:
            match row:
                case wire.Area():
                    self.areas[row.delivery_area_id] = row
                case wire.Contract(deleted=True):
                    self._forget(row.contract_id)
                case wire.Contract():
                    self.contracts[row.contract_id] = row
                case wire.LocationalOrder():
                    self.locational[row.original_order_id] = row
                case wire.PrivateTrade():
                    self.trades[row.trade_id] = row
                case wire.ExecutionReport():
                    self.executions |= {
                        e.client_order_id: e for e in row.orders if e.client_order_id
                    }

    def legs(self, client_order_id: str) -> list[wire.Leg]:
        legs = (leg for trade in self.trades.values() for leg in trade.legs)
        return [leg for leg in legs if leg.client_order_id == client_order_id]

    def _table(self, topic: str) -> dict[Any, Any]:
        tables: dict[str, dict[Any, Any]] = {
            topics.AREAS: self.areas,
            topics.CONTRACTS: self.contracts,
            topics.LOCATIONAL: self.locational,
            topics.EXECUTIONS: self.executions,
            topics.TRADES: self.trades,
        }
        return tables[topic]

    def _forget(self, contract_id: str) -> None:
        self.contracts.pop(contract_id, None)
        self.locational = {k: o for k, o in self.locational.items() if o.contract_id != contract_id}
