"""How times, quantities and names read on a page: local, with their units, and always as text."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from jinja2 import BaseLoader, Environment, StrictUndefined

from sluss_core.bids import Product
from sluss_core.intervals import DAY, MINUTE, Interval, iso
from sluss_core.money import Money
from sluss_core.parties import Role
from sluss_core.power import KW, MW, Watts, in_unit
from sluss_core.reasons import Code

_ROLES = {Role.DSO: "DSO", Role.TSO: "TSO", Role.OPERATOR: "Administrator"}
_PRODUCTS = {Product.MFRR: "mFRR"}
_CODES = {code: code.name.replace("_", " ").capitalize() for code in Code}


def environment(loader: BaseLoader, zone: ZoneInfo) -> Environment:
    """Templates that escape whatever they are given, with this module's filters."""
    pages = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    pages.filters |= {
        "moment": lambda at: moment(at, zone),
        "clock": lambda at: f"{at.astimezone(zone):%H:%M %Z}",
        "during": lambda interval: during(interval, zone),
        "field_time": lambda at: f"{at.astimezone(zone):%Y-%m-%dT%H:%M}",
        "day": day,
        "iso": iso,
        "countdown": countdown,
        "product": product,
        "role": role,
        "power": power,
        "kw": lambda power_w: f"{_short(in_unit(power_w, KW), 1)} kW",
        "mw": lambda power_w: f"{in_unit(power_w, MW):,.1f} MW",
        "field_mw": lambda power_w: f"{in_unit(power_w, MW):f}",
        "mwh": lambda energy: f"{_short(Decimal(energy), 3)} MWh",
        "money": lambda amount, currency: str(Money(Decimal(amount), currency)),
        "round_money": lambda amount, currency: f"{amount:,.0f} {currency}",
        "price": lambda amount, currency: f"{Money(amount, currency)}/MWh",
        "percent": lambda share: f"{_short(100 * share, 2)}%",
        "meaning": lambda code: _CODES.get(code, ""),
        "number": lambda count: f"{count:,}",
        "sentence": lambda text: text[:1].upper() + text[1:],
    }
    return pages


def day(on: date) -> str:
    return f"{on:%a} {on.day} {on:%b %Y}"


def moment(at: datetime, zone: ZoneInfo) -> str:
    local = at.astimezone(zone)
    return f"{local.day} {local:%b %H:%M %Z}"


def during(interval: Interval, zone: ZoneInfo) -> str:
    start, end = interval.start.astimezone(zone), interval.end.astimezone(zone)
    if interval.length < DAY and start.tzname() == end.tzname():
        return f"{start.day} {start:%b %H:%M}–{end:%H:%M %Z}"
    return f"{moment(start, zone)} – {moment(end, zone)}"


def countdown(left: timedelta) -> str:
    hours, minutes = divmod(max(0, -(-left // MINUTE)), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def product(traded: Product) -> str:
    return _PRODUCTS.get(traded, traded.capitalize())


def role(held: Role) -> str:
    return _ROLES.get(held, held.replace("-", " ").capitalize())


def power(power_w: Watts) -> str:
    unit, name = (MW, "MW") if abs(power_w) >= MW else (KW, "kW")
    return f"{_short(in_unit(power_w, unit), 3)} {name}"


def _short(number: Decimal, places: int) -> str:
    return f"{round(number, places) + 0:,f}".rstrip("0").rstrip(".")
