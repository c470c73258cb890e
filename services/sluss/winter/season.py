"""Writes a winter's market, grids, loads, bids and script into a scenario folder."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, time
from pathlib import Path
from random import Random

import tomli_w

from sluss.scenario.folder import LOADS_FILE, MARKET_FILE, METERS_FILE, require_vacant
from sluss.scenario.script import PLOT_FILE
from sluss.winter import weather
from sluss.winter.providers import (
    BALANCING_HOUR,
    BID_COLUMNS,
    RESOURCE_COLUMNS,
    Provider,
    providers,
)
from sluss.winter.regions import MARKET_DAYS, REGIONS, Region
from sluss_core.intervals import DAY, HOUR, STOCKHOLM, Interval, local_moment
from sluss_core.power import MW
from sluss_core.settings.areas import ControlArea
from sluss_series.tables import write_csv

FIRST_DAY = date(2026, 11, 17)
_TSO = ControlArea().tso
_WEEK = 7

Climate = Callable[[list[datetime], Random], list[float]]


def write_winter(
    folder: Path, *, seed: int = 1, days: int = MARKET_DAYS, climate: Climate = weather.temperatures
) -> None:
    """The same seed gives the same files."""
    require_vacant(folder)
    _Season(folder, seed, days).write(climate)


class _Season:
    def __init__(self, folder: Path, seed: int, days: int) -> None:
        self._folder = folder
        self._title = f"A winter of {days} days in three regions (synthetic, seed {seed})"
        self._random = Random(seed)
        self._days = [FIRST_DAY + number * DAY for number in range(days)]
        self._hours = _hours(self._days)
        self._start = _eve(FIRST_DAY, 7)
        self._providers = {region.id: providers(region, self._random) for region in REGIONS}
        self._everyone = [provider for own in self._providers.values() for provider in own]
        self._sends: list[dict[str, object]] = []

    def write(self, climate: Climate) -> None:
        degrees = climate(self._hours, self._random)
        actual: dict[str, list[float]] = {}
        for region in REGIONS:
            loads = weather.loads(region, self._hours, degrees, self._random)
            actual |= {substation: load.actual for substation, load in loads.items()}
            self._grid(region)
            self._forecasts(region, loads)
            for provider in self._providers[region.id]:
                self._offers(region, provider)
        self._imbalances()
        self._profiles(LOADS_FILE, self._hours, actual)
        self._profiles(METERS_FILE, self._hours[:1], {p.id: [1.2 * p.kw] for p in self._everyone})
        self._path(MARKET_FILE).write_text(tomli_w.dumps(self._market()), encoding="utf-8")
        self._path(PLOT_FILE).write_text(tomli_w.dumps(self._plot()), encoding="utf-8")

    def _market(self) -> dict[str, object]:
        parties = [("sluss", "Market operator", "operator"), (_TSO, "TSO", "tso")]
        parties += [(region.dso, f"{region.name} DSO", "dso") for region in REGIONS]
        parties += [(p.id, p.id, "provider") for p in self._everyone]
        return {
            "name": "Three synthetic flexibility markets",
            "operator": "sluss",
            "parties": [
                {
                    "id": party,
                    "name": name,
                    "role": role,
                    "scheme": "A01" if party == _TSO else "NSE",
                }
                for party, name, role in parties
            ],
            "areas": [_area(region) for region in REGIONS],
        }

    def _plot(self) -> dict[str, object]:
        return {
            "title": self._title,
            "start": self._start,
            "end": local_moment(self._days[-1] + DAY, time(7), STOCKHOLM),
            "meter_resolution": "15 min",
            "live_loads": False,
            "providers": {p.id: {"delivers": p.delivers} for p in self._everyone if p.delivers < 1},
            "send": self._sends,
        }

    def _grid(self, region: Region) -> None:
        feeders = [f"{substation}-feeder" for substation in region.subscriptions_mw]
        room = dict.fromkeys(("max-up-regulation-kW", "max-down-regulation-kW"), 300_000)
        upper = {"node-id": region.id, "system-operator": region.dso}
        kind = {"grid-node-type": "PRIMARY_SUBSTATION"}
        files = {
            "topology": {
                "grid-nodes": [{"node-id": node, **kind} for node in (region.id, *feeders)],
                "grid-node-connections": [
                    {"connected-from-node": upper, "connected-to-node-id": feeders}
                ],
            },
            "limits": {
                "network-limit-time-interval": str(Interval(self._start, self._hours[-1] + DAY)),
                "network-limits": [{"node-id": feeder, **room} for feeder in feeders],
            },
        }
        for name, content in files.items():
            self._path(f"{region.id}/grid/{name}.json").write_text(json.dumps(content, indent=2))
        self._send(self._start, region.dso, area=region.id, grid=f"{region.id}/grid")

    def _forecasts(self, region: Region, loads: Mapping[str, weather.Load]) -> None:
        first = 0
        for day in self._days:
            hours = _hours([day])
            part, first = slice(first, first + len(hours)), first + len(hours)
            for stage, clock, columns in (
                ("day-ahead", 8, {name: load.day_ahead[part] for name, load in loads.items()}),
                ("intraday", 18, {name: load.intraday[part] for name, load in loads.items()}),
            ):
                name = f"{region.id}/forecasts/{day}-{stage}.csv"
                self._profiles(name, hours, columns)
                self._send(_eve(day, clock), region.dso, area=region.id, forecast=name)

    def _offers(self, region: Region, provider: Provider) -> None:
        name = f"{region.id}/{provider.id}/resources.csv"
        write_csv(self._path(name), RESOURCE_COLUMNS, [provider.resource()])
        self._send(self._start, provider.id, area=region.id, resources=name)
        for first in range(0, len(self._days), _WEEK):
            week = self._days[first : first + _WEEK]
            name = f"{region.id}/{provider.id}/bids-{week[0]}.csv"
            write_csv(self._path(name), BID_COLUMNS, provider.bids(_hours(week)))
            self._send(_eve(week[0], 8), provider.id, area=region.id, bids=name)

    def _imbalances(self) -> None:
        for day in self._days:
            start = local_moment(day, time(BALANCING_HOUR), STOCKHOLM)
            needs = {zone: self._random.randint(2, 12) * MW for zone in ("SE3", "SE4")}
            message = {"kind": "report-imbalance", "start": start, "needs_w": needs}
            self._send(start - HOUR / 4, _TSO, message=message)

    def _send(self, at: datetime, party: str, **what: object) -> None:
        self._sends.append({"at": at, "party": party, **what})

    def _profiles(
        self, name: str, hours: Sequence[datetime], columns: Mapping[str, Iterable[float]]
    ) -> None:
        rounded = ([round(value, 2) for value in column] for column in columns.values())
        write_csv(self._path(name), ["time", *columns], zip(hours, *rounded, strict=True))

    def _path(self, name: str) -> Path:
        path = self._folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


def _area(region: Region) -> dict[str, object]:
    """Where there are two substations, each takes most of its own feeder's relief."""
    names = list(region.subscriptions_mw)
    own = 1.0 if len(names) == 1 else 0.8
    return {
        "id": region.id,
        "eic": f"SYNTHETIC-{region.id.upper()}",
        "zone": region.zone,
        "dsos": [region.dso],
        "substations": [
            {
                "id": name,
                "operator": region.dso,
                "subscription": f"{mw} MW",
                "impacts": {f"{n}-feeder": own if n == name else round(1 - own, 1) for n in names},
            }
            for name, mw in region.subscriptions_mw.items()
        ],
    }


def _hours(days: Iterable[date]) -> list[datetime]:
    return [hour.start for day in days for hour in Interval.day(day, STOCKHOLM).periods(HOUR)]


def _eve(day: date, hour: int) -> datetime:
    return local_moment(day - DAY, time(hour), STOCKHOLM)
