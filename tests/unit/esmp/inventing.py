"""Invents documents that fill any of a version's elements, from a seed."""

from datetime import timedelta
from decimal import Decimal

from sluss_core.intervals import MINUTE, Interval
from sluss_esmp import Participant, Period, codes
from sluss_esmp.forms import Form
from sluss_esmp.layout import ITSELF
from sluss_esmp.plans import plan_of
from tests.unit.esmp.samples import NOW


class Inventor:
    def __init__(self, chance, *, letters="abcXYZ019åÄö€<>&\"'-"):
        self._chance = chance
        self._letters = letters
        self._clock = NOW

    def document(self, edition):
        return self._record(edition.layout)

    def _record(self, record, position=None):
        if record.kind is Interval:
            start = NOW + self._chance.randrange(10**6) * MINUTE
            return Interval.of(start, self._chance.randint(1, 10**4) * MINUTE)
        if record.kind is Period:
            return self._period(record)
        values = self._fields(record, record)
        if position:
            values["position"] = position
        return record.kind(**values) if record.kind else values[ITSELF]

    def _fields(self, record, owner):
        values = {}
        for element in record.elements:
            name, _, part = element.field.partition(".")
            if not element.written or (part == "role" and not values.get(name)):
                continue
            if not element.required and self._chance.random() < 0.4:
                if not part or part == "id":
                    values[name] = plan_of(record, owner).absent[element.field]
            elif part == "role":
                values[name] = Participant(values[name].id, self._value(codes.ROLE))
            elif part:
                values[name] = Participant(self._value(element.content))
            elif name == ITSELF and not isinstance(element.content, Form):
                values |= self._fields(element.content, owner)
            else:
                values[name] = self._element(element)
        return values

    def _element(self, element):
        if isinstance(element.content, Form):
            return self._value(element.content)
        if element.repeated:
            return tuple(self._record(element.content) for _ in range(self._chance.randint(1, 2)))
        return self._record(element.content)

    def _period(self, record):
        count, resolution = self._chance.randint(1, 3), self._chance.choice([1, 21, 60]) * MINUTE
        interval = Interval.of(self._clock, count * resolution)
        self._clock = interval.end
        point = record.elements[-1].content
        return Period(interval, resolution, tuple(self._record(point, n + 1) for n in range(count)))

    def _value(self, form):
        chance, facets = self._chance, dict(form.facets)
        if form.name in codes.OFFICIAL:
            local = ["Z64"] * 20 if form is codes.REASON else []
            return chance.choice(sorted(codes.OFFICIAL[form.name]) + local)
        if "enumeration" in facets:
            return form.read(chance.choice([code for _, code in form.facets]))
        if "maxLength" in facets:
            length = chance.randint(1, min(facets["maxLength"], 70))
            return "".join(chance.choices(self._letters, k=length))
        if form.base == "integer":
            return chance.randint(facets["minInclusive"], facets["maxInclusive"])
        if form.base == "decimal":
            return Decimal(chance.randint(-(10**11), 10**11)).scaleb(-chance.randint(0, 12))
        if form.base == "duration":
            return timedelta(seconds=chance.choice([0, 750, 900, 86_400]))
        return NOW + timedelta(seconds=chance.randrange(10**8))
