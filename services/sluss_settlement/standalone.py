"""Settles activation documents against meter files, without a market around them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

from sluss_core.baselines import BaselineChoice
from sluss_core.intervals import Interval
from sluss_core.power import Direction, show_power
from sluss_core.reasons import Reason, refuse_if_any
from sluss_core.settings.base import Settings
from sluss_core.settings.settlement import Country, DeliveryTerms
from sluss_core.validation import validated
from sluss_esmp import Activation, ActivationSeries
from sluss_settlement import rules
from sluss_settlement.baselines import HISTORY, Baseline, baseline_for
from sluss_settlement.delivery import Delivery, Order, verify_together
from sluss_settlement.measurements import LARGEST_W
from sluss_settlement.meter_files import Meters, read_document, read_intervals, read_meters
from sluss_settlement.metering import held_in
from sluss_settlement.payment import in_mwh, pay
from sluss_settlement.readings import Readings, net

_RESPONSE = "A41"
_UNAVAILABLE = "A11"


class _Place(Settings):
    timezone: ZoneInfo
    country: Country


@dataclass(frozen=True, slots=True, kw_only=True)
class Site:
    """One group, as files describe it. Every metering point in them belongs to it."""

    meters: Meters
    plan: Readings
    events: Sequence[Interval]
    zone: ZoneInfo
    country: str

    def baseline(self, choice: BaselineChoice) -> Baseline:
        return baseline_for(choice, self.zone, self.country, self.plan.touching)


@dataclass(frozen=True, slots=True)
class Pricing:
    price: Decimal
    terms: DeliveryTerms

    def amount(self, delivery: Delivery) -> Decimal | None:
        return None if delivery.missing else pay(delivery, self.price, self.terms).amount


@dataclass(frozen=True, slots=True, kw_only=True)
class Settled:
    bid: str
    order: str
    direction: Direction
    delivery: Delivery
    amount: Decimal | None

    @property
    def ordered_mwh(self) -> Decimal:
        return in_mwh(self.delivery.ordered_wh)

    @property
    def delivered_mwh(self) -> Decimal | None:
        delivered_wh = self.delivery.delivered_wh
        return None if delivered_wh is None else in_mwh(delivered_wh)

    @property
    def share(self) -> Decimal | None:
        known = self.delivered_mwh is not None and self.ordered_mwh
        return (self.delivered_mwh or 0) / self.ordered_mwh if known else None

    @property
    def status(self) -> str:
        return "provisional" if self.delivery.missing else "final"

    def as_json(self) -> dict[str, object]:
        delivery = self.delivery
        return {
            "bid": self.bid,
            "order": self.order,
            "direction": self.direction,
            "ordered_mwh": self.ordered_mwh,
            "delivered_mwh": self.delivered_mwh,
            "baseline_mwh": in_mwh(delivery.baseline_wh) if delivery.samples else None,
            "metered_mwh": in_mwh(delivery.metered_wh) if delivery.samples else None,
            "baseline_from": [{"start": r.start, "end": r.end} for r in delivery.references],
            "amount": self.amount,
            "status": self.status,
            "missing": [
                {
                    "what": missing.what,
                    "start": missing.interval.start,
                    "end": missing.interval.end,
                    "metering_points": missing.points,
                }
                for missing in delivery.missing
            ],
        }


def read_site(
    meters: Sequence[Path], *, plan: Path | None, events: Path | None, timezone: str, country: str
) -> Site:
    zone = validated(_Place, {"timezone": timezone, "country": country}).timezone
    return Site(
        meters=read_meters(meters, zone),
        plan=net(read_meters([plan], zone).bridged().values()) if plan else Readings.of(),
        events=read_intervals(events, zone) if events else [],
        zone=zone,
        country=country,
    )


def settle_files(
    activations: Sequence[Path], site: Site, choice: BaselineChoice, pricing: Pricing | None
) -> list[Settled]:
    """Every bid in the latest revision of each order."""
    ordered = list(_standing(activations))
    steps, baseline = [steps for _, _, steps in ordered], site.baseline(choice)

    def against(readings: Mapping[str, Readings]) -> list[Delivery]:
        return verify_together(steps, list(readings), held_in(readings), baseline, site.events)

    deliveries = against(site.meters.stated)
    if any(delivery.missing for delivery in deliveries):
        # A table's reading holds until the next, but a result that rests on that is provisional.
        deliveries = [
            replace(bridged, missing=stated.missing) if stated.missing else stated
            for stated, bridged in zip(deliveries, against(site.meters.bridged()), strict=True)
        ]
    return [
        Settled(
            bid=series.mrid,
            order=order,
            direction=series.direction,
            delivery=delivery,
            amount=pricing.amount(delivery) if pricing else None,
        )
        for (order, series, _), delivery in zip(ordered, deliveries, strict=True)
    ]


def _standing(paths: Sequence[Path]) -> Iterator[tuple[str, ActivationSeries, list[Order]]]:
    by_order: defaultdict[str, list[Activation]] = defaultdict(list)
    for path in paths:
        document = read_document(path, Activation)
        refuse_if_any(_faults(document, str(path)))
        by_order[document.order or document.mrid].append(document)
    for order, documents in by_order.items():
        latest = max(documents, key=lambda d: (_revision(d), d.type != _RESPONSE, d.revision))
        declined = {
            series.mrid
            for document in documents
            if _revision(document) == _revision(latest)
            for series in document.series
            if series.status == _UNAVAILABLE
        }
        for series in latest.series:
            yield order, series, [] if series.mrid in declined else _steps(series)


def _faults(document: Activation, file: str) -> Iterator[Reason]:
    if not any(series.periods for series in document.series):
        yield rules.WRONG_FILE.because("has no time series with a period", file=file)
    for series in document.series:
        if not all(0 <= step.power_w <= LARGEST_W for step in series.steps()):
            text = f"must order between 0 and {show_power(LARGEST_W)}; its direction gives the sign"
            yield rules.ORDER.because(text, file=file, line=series.line, subject=series.mrid)
        elif series.periods and series.interval.length > HISTORY:
            text = f"lasts more than {HISTORY.days} days; check its dates"
            yield rules.ORDER.because(text, file=file, line=series.line, subject=series.mrid)


def _revision(document: Activation) -> int:
    return document.order_revision or document.revision


def _steps(series: ActivationSeries) -> list[Order]:
    return [Order(s.interval, series.direction, s.power_w) for s in series.steps() if s.power_w]
