"""Simulated providers: they answer orders, deliver, and send schedules and meter data."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial

import sluss_esmp
from sluss.scenario.agenda import Agenda, Intent
from sluss.scenario.folder import Scenario
from sluss.scenario.headers import header_of
from sluss.scenario.plot import Answer, Conduct
from sluss.scenario.world import Delivery, World, split
from sluss_core.groups import GroupProfile
from sluss_core.intervals import HOUR, Interval
from sluss_core.messages.register import GroupUpdated
from sluss_esmp import (
    Activation,
    Document,
    Measurement,
    MeasurementSeries,
    Participant,
    Schedule,
    ScheduleSeries,
)
from sluss_runtime.envelope import DOCUMENT, Envelope, derive_id

_REACTION = timedelta(seconds=30)
_METERS_READ = 3 * HOUR
"""After midnight."""


class SimulatedProviders:
    def __init__(self, scenario: Scenario, world: World, agenda: Agenda) -> None:
        self._scenario = scenario
        self._market = scenario.market
        self._world = world
        self._agenda = agenda
        self._groups: defaultdict[str, dict[str, GroupProfile]] = defaultdict(dict)

    def hear(self, envelope: Envelope) -> None:
        if envelope.copy_of:
            return
        if envelope.kind == GroupUpdated.kind:
            self._learn(GroupUpdated.model_validate_json(envelope.body).profile, envelope.at)
        elif envelope.kind == DOCUMENT and header_of(envelope.body).kind == Activation.kind:
            order = envelope.content()
            assert isinstance(order, Activation)
            at, provider = envelope.at + _REACTION, order.receiver.id
            if provider in envelope.audience:
                name = f"order {order.mrid} {order.revision:03}"
                self._agenda.add(Intent(at, name, provider, partial(self._obey, order, at)))

    def _learn(self, group: GroupProfile, now: datetime) -> None:
        if group.provider not in self._groups:
            for day in self._scenario.days():
                if (at := day.end + _METERS_READ) > now:
                    read = partial(self._read_meters, group.provider, day, at)
                    self._agenda.add(Intent(at, f"meters {group.provider}", group.provider, read))
        self._groups[group.provider][group.id] = group

    def _obey(self, order: Activation, now: datetime) -> Iterator[Document]:
        conduct = self._scenario.plot.providers.get(order.receiver.id, Conduct())
        if conduct.answers is Answer.NEVER:
            return
        able = conduct.answers is Answer.ACTIVATED
        yield sluss_esmp.response_to(
            order,
            mrid=derive_id("response", order.mrid, order.revision),
            created=now,
            unavailable=() if able else [series.mrid for series in order.series],
        )
        if able:
            ordered = list(self._ordered(order))
            self._world.deliver(order.mrid, (d.scaled(conduct.delivers) for d in ordered))
            for area in dict.fromkeys(d.group.area for d in ordered if d.power_w):
                planned = [d for d in ordered if d.group.area == area and d.power_w]
                yield self._schedule(order, area, planned, now)

    def _ordered(self, order: Activation) -> Iterator[Delivery]:
        groups = self._groups[order.receiver.id]
        for series in order.series:
            for step in series.steps():
                group = groups[series.resource or ""]
                yield Delivery(group, series.direction, step.interval, step.power_w)

    def _schedule(
        self, order: Activation, area: str, planned: list[Delivery], now: datetime
    ) -> Schedule:
        shares = (
            (delivery, member, power_w)
            for delivery in planned
            for member, power_w in split(
                delivery.group, delivery.direction, delivery.power_w
            ).items()
        )
        return Schedule(
            mrid=derive_id("schedule", order.mrid, area),
            revision=order.revision,
            sender=order.receiver,
            receiver=self._participant(self._market.operator),
            created=now,
            interval=sluss_esmp.span(delivery.interval for delivery in planned),
            domain=self._market.area_by_id[area].eic,
            series=tuple(
                ScheduleSeries(
                    mrid=str(number),
                    provider=order.receiver.id,
                    zone=delivery.group.zone,
                    resource=member.resource,
                    direction=delivery.direction,
                    agreement=order.mrid,
                    periods=sluss_esmp.curve([(delivery.interval, power_w)]),
                )
                for number, (delivery, member, power_w) in enumerate(shares, start=1)
            ),
        )

    def _read_meters(self, provider: str, day: Interval, now: datetime) -> Iterator[Measurement]:
        periods = list(day.periods(self._scenario.plot.meter_resolution))
        for area in self._market.areas:
            groups = [group for group in self._groups[provider].values() if group.area == area.id]
            if points := sorted({m.metering_point for group in groups for m in group.members}):
                yield Measurement(
                    mrid=derive_id("readings", provider, area.id, day),
                    sender=self._participant(provider),
                    receiver=self._participant(self._market.operator),
                    created=now,
                    interval=day,
                    domain=area.eic,
                    series=tuple(self._readings(point, periods) for point in points),
                )

    def _readings(self, metering_point: str, periods: list[Interval]) -> MeasurementSeries:
        readings = zip(periods, self._world.consumption_w(metering_point, periods), strict=True)
        return MeasurementSeries(
            mrid=metering_point, metering_point=metering_point, periods=sluss_esmp.curve(readings)
        )

    def _participant(self, party: str) -> Participant:
        return Participant.of(self._market.party_by_id[party])
