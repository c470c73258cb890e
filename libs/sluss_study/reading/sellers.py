"""Reads who sells: the generating units and the providers of flexibility."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from sluss_core.reasons import Rule
from sluss_grid.networks import Generator, Network
from sluss_grid.networks.network import some_of
from sluss_series import tables
from sluss_study import rules
from sluss_study.case import Provider, Unit
from sluss_study.reading.settings import FILE
from sluss_study.reading.sources import BUS, NAME, PROFILE, Sources

PRICE = tables.number("price").optional()
UP_PRICE = tables.number("up_price").optional()
DOWN_PRICE = tables.number("down_price").optional()

# Each column is named as the field that it sets.
_UNIT_COLUMNS = (
    tables.text("bus").optional(),
    tables.number("max_mw", least=0).optional(),
    tables.number("min_mw").optional(),
    tables.boolean("must_run").optional(),
    tables.integer("min_up_hours", least=0).optional(),
    tables.number("cycling_cost", least=0).optional(),
    tables.text("technology").optional(),
    tables.number("up_share", least=0).optional(),
    tables.number("down_share", least=0, most=1).optional(),
    PROFILE,
    PRICE,
    UP_PRICE,
    DOWN_PRICE,
)
_PROVIDER_COLUMNS = (
    BUS,
    tables.number("up_mw", least=0).or_absent(0.0),
    tables.number("down_mw", least=0).or_absent(0.0),
    tables.number("min_bid_mw", least=0).optional(),
    tables.number("max_hours", least=0).optional(),
    tables.number("storage_mwh", least=0).optional(),
    tables.number("efficiency", least=0.01, most=1).optional(),
    tables.number("initial_charge", least=0, most=1).optional(),
    PROFILE,
    PRICE,
    UP_PRICE,
    DOWN_PRICE,
)
_UNLIMITED_LOADS = 10
"""An external grid without limits may give or take this many times the grid's load."""
_NOMINAL_PRICE = 30.0
"""For a grid made for load flows. Where all units ask the same, the level favours none."""


class Sellers:
    def __init__(self, sources: Sources, network: Network, profiles: Collection[str]) -> None:
        self._sources, self._network, self._profiles = sources, network, profiles

    def units(self, default_price: float | None) -> tuple[Unit, ...]:
        """The grid's generators as units.csv amends them, and the further units that it lists."""
        unlimited_mw = _UNLIMITED_LOADS * sum(abs(bus.load_mw) for bus in self._network.buses)
        units = {g.name: _from_grid(g, unlimited_mw) for g in self._network.generators}
        units |= {unit.name: unit for unit in self._listed("units", units, default_price)}
        unpriced = [name for name, unit in units.items() if math.isnan(unit.price)]
        on_the_market = {name for name, unit in units.items() if unit.min_mw < unit.max_mw}
        if default_price is None and unpriced and on_the_market <= set(unpriced):
            default_price = _NOMINAL_PRICE
            self._sources.notes.append(
                f"No unit has a price, so all ask a nominal {default_price:g} per MWh. Give prices "
                f"in units.csv, or set default_price in {FILE}."
            )
        if default_price is not None:
            units |= {name: _priced(units[name], default_price) for name in unpriced}
        elif unpriced:
            self._sources.faults.append(
                rules.PRICE.because(
                    f"no price; give it in the grid or units.csv, or set default_price in {FILE}",
                    file=str(self._sources.folder),
                    subject=f"{'unit' if len(unpriced) == 1 else 'units'} {some_of(unpriced)}",
                )
            )
        return tuple(units.values())

    def local_wind(self) -> tuple[Unit, ...]:
        return tuple(self._listed("local-wind", {}, 0.0))

    def providers(self) -> Iterator[Provider]:
        for row, given in self._rows("providers", _PROVIDER_COLUMNS):
            price = given.pop("price", None)
            for price_key, power_key in (("up_price", "up_mw"), ("down_price", "down_mw")):
                if given.setdefault(price_key, price) is None and not given[power_key]:
                    given[price_key] = 0.0
            if None in (given["up_price"], given["down_price"]):
                self._fault(row, "has no price", rules.PRICE)
            elif not given["up_mw"] and not given["down_mw"]:
                self._fault(row, "offers nothing; give up_mw or down_mw")
            elif given.get("min_bid_mw", 0) > max(given["up_mw"], given["down_mw"]):
                self._fault(row, "min_bid_mw is more than it offers")
            elif "storage_mwh" in given and not (given["up_mw"] and given["down_mw"]):
                self._fault(row, "storage needs both up_mw and down_mw, since it must recharge")
            else:
                provider = Provider(name=row[NAME], **given)
                if provider.up_mw and provider.down_mw:
                    self._check_spread(row, provider)
                yield _without_idle_price(provider)

    def _listed(self, table: str, known: dict[str, Unit], price: float | None) -> Iterator[Unit]:
        for row, given in self._rows(table, _UNIT_COLUMNS):
            unit = known.get(row[NAME])
            if unit is None and not {"bus", "max_mw"} <= given.keys():
                self._fault(row, "is no generator of the grid, so it needs a bus and max_mw")
                continue
            unit = unit or _unpriced(row[NAME], given["bus"], 0.0, given["max_mw"])
            if unit.min_mw == unit.max_mw > 0:
                # Listing a generator of fixed output puts it on the market.
                unit = replace(unit, min_mw=0.0, must_run=False)
            own_price = given.get("price", unit.price)
            unit = _priced(
                unit, price if math.isnan(own_price) and price is not None else own_price
            )
            unit = replace(unit, **given)
            if unit.min_mw > unit.max_mw:
                self._fault(row, f"min_mw is above its maximum of {unit.max_mw:g} MW")
            self._check_spread(row, unit)
            yield unit

    def _rows(
        self, table: str, columns: Sequence[tables.Column[object]]
    ) -> Iterator[tuple[tables.Row, dict[str, Any]]]:
        """Rows whose bus and profile exist, each with the fields that it gives."""
        for row in self._sources.rows(table, [NAME, *columns], key=[NAME]):
            given: dict[str, Any] = {c.name: row[c] for c in columns if row[c] is not None}
            self._sources.knows(row, "profile", row[PROFILE], self._profiles)
            if self._sources.knows(row, "bus", given.get("bus"), self._network.position):
                yield row, given

    def _check_spread(self, row: tables.Row, seller: Unit | Provider) -> None:
        if seller.up_price + seller.down_price < 0:
            self._fault(
                row,
                f"up at {seller.up_price:g} and down at {seller.down_price:g} would earn the "
                "buyer money for no change in power; their sum must not be negative",
            )

    def _fault(self, row: tables.Row, text: str, rule: Rule = rules.VALUE) -> None:
        self._sources.faults.append(row.fault(rule, text, row[NAME]))


def _unpriced(name: str, bus: str, min_mw: float, max_mw: float) -> Unit:
    nan = math.nan
    return Unit(
        name=name, bus=bus, min_mw=min_mw, max_mw=max_mw, price=nan, up_price=nan, down_price=nan
    )


def _priced(unit: Unit, price: float) -> Unit:
    """Unless it says otherwise, a unit asks its day-ahead price for a move in either direction."""
    return replace(
        unit,
        price=price,
        up_price=abs(price),
        down_price=abs(price),
    )


def _from_grid(generator: Generator, unlimited_mw: float) -> Unit:
    """A curved cost becomes one price: the mean marginal cost over the generator's range."""
    least = -unlimited_mw if math.isinf(generator.min_mw) else generator.min_mw
    most = unlimited_mw if math.isinf(generator.max_mw) else generator.max_mw
    unit, cost = _unpriced(generator.name, generator.bus, least, most), generator.cost
    if least == most:
        return _priced(replace(unit, must_run=True), cost.linear if cost else 0.0)
    if cost is None:
        return unit
    return _priced(unit, round((cost.at(most) - cost.at(least)) / (most - least), 6))


def _without_idle_price(provider: Provider) -> Provider:
    """A one-way provider has no price for the other way, which can only undo a purchase."""
    if not provider.down_mw:
        return replace(provider, down_price=max(provider.down_price, -provider.up_price))
    if not provider.up_mw:
        return replace(provider, up_price=max(provider.up_price, -provider.down_price))
    return provider
