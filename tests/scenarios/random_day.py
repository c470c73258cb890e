"""A random day in the Uppland market, with the facts needed to judge it from outside."""

import csv
import json
import shutil
from collections import Counter
from datetime import date, time
from random import Random

import tomli_w

from sluss.scenario.folder import write_uppland
from sluss_core.intervals import DAY, HOUR, MINUTE, QUARTER, STOCKHOLM, Interval, local_moment
from sluss_series.tables import write_csv
from tests.harness import TSO

DAYS = (date(2027, 1, 14), date(2027, 3, 28), date(2027, 10, 31))
SUBSCRIPTIONS = {"town": 150, "north": 205, "south": 87}
OPERATORS = {"tso": TSO, "regional": "regional-dso", "local": "local-dso"}
BID_COLUMNS = ("id", "market", "group", "direction", "start", "end", "kw", "min_kw", "price")


class RandomDay:
    """Bids overlap and oversell on purpose, in few hours, around 02:00 on the clock."""

    def __init__(self, folder, seed):
        self.folder, self.random = folder, Random(seed)
        self.day = DAYS[seed % len(DAYS)]
        self.hours = list(Interval.day(self.day, STOCKHOLM).periods(HOUR))[1:5]
        self.sends, self.orders = [], []
        self.limits_kw, self.parents, self.capacity_kw, self.nodes = {}, {}, Counter(), {}
        self.products, self.forecast_mw = {}, {}
        write_uppland(folder)
        shutil.rmtree(folder / "inbox")
        self._grids()
        self._register()
        self._forecasts()
        for number in range(30):
            self._bids(number)
        self._exchange_orders()
        for _ in range(10):
            self._activation()
        self._write_plot()

    def _eve(self, hour, minute=0):
        return local_moment(self.day - DAY, time(hour, minute), STOCKHOLM)

    def _send(self, at, party, **what):
        self.sends.append({"at": at, "party": party, **what})

    def _grids(self):
        for name, party in OPERATORS.items():
            grid = self.folder / "grid" / name
            [[table]] = json.loads((grid / "limits.json").read_text())
            table["network-limit-time-interval"] = "2027-01-01T00:00Z/2028-01-01T00:00Z"
            for row in table["network-limits"]:
                for direction in ("up", "down"):
                    key = f"max-{direction}-regulation-kW"
                    row[key] = round(row[key] * self.random.uniform(0.3, 1.5))
                    self.limits_kw[row["node-id"], direction] = row[key]
            (grid / "limits.json").write_text(json.dumps([[table]]))
            for link in json.loads((grid / "topology.json").read_text())["grid-node-connections"]:
                upper = link["connected-from-node"]["node-id"]
                self.parents |= dict.fromkeys(link["connected-to-node-id"], upper)
            self._send(self._eve(6), party, grid=f"grid/{name}")

    def _register(self):
        for file in sorted(self.folder.glob("providers/*/resources.csv")):
            provider = file.parent.name
            for row in csv.DictReader(file.read_text().splitlines()):
                self.nodes[provider], self.products[provider] = row["node"], row["products"].split()
                for direction in ("up", "down"):
                    self.capacity_kw[provider, direction] += int(row[f"{direction}_kw"])
            self._send(self._eve(6), provider, resources=str(file.relative_to(self.folder)))

    def _forecasts(self):
        """The later forecast is also what happens."""
        for at in (self._eve(8), self._eve(16)):
            for party, names in (("local-dso", ["town"]), ("regional-dso", ["north", "south"])):
                for name in names:
                    for hour in self.hours:
                        excess = self.random.randint(-6, 5)
                        self.forecast_mw[name, hour] = SUBSCRIPTIONS[name] + excess
                self._send(at, party, forecast=self._loads(f"{party}-{at:%H}.csv", names))
        self._loads("loads_mw.csv", list(SUBSCRIPTIONS))

    def _loads(self, file, names):
        rows = [[hour.start, *(self.forecast_mw[n, hour] for n in names)] for hour in self.hours]
        write_csv(self.folder / file, ["time", *names], rows)
        return file

    def _bids(self, number):
        pick = self.random.choice
        provider = pick([*self.nodes, "heating", "heating", "battery", "battery", "hydro"])
        market = pick([p for p in self.products[provider] if p != "exchange"])
        direction = pick(["up", "up", "down"])
        step = 1000 if market == "mfrr" else 100
        rows = []
        for hour in self.random.sample(self.hours, 2):
            steps = max(1, self.capacity_kw[provider, direction] // step)
            kw = step * self.random.randint(1, steps)
            if market == "mfrr":
                interval, last = pick(list(hour.periods(QUARTER))), ""
            else:
                interval = Interval.of(hour.start, pick([HOUR, HOUR, HOUR, 2 * HOUR]))
                last = pick(["", "intraday", "mfrr", "mfrr"])
            name = f"bid-{pick([number, number, number % 5])}-{interval.start:%H%M}"
            terms = (kw, pick([kw, step]), pick([50, 100, 100, 300, 2000]), last)
            rows.append((name, market, provider, direction, interval.start, interval.end, *terms))
        write_csv(self.folder / f"bids-{number}.csv", [*BID_COLUMNS, "forward_to"], rows)
        hour = self.random.randint(7, 9) if market == "day-ahead" else self.random.randint(15, 23)
        self._send(self._eve(hour, pick([0, 15, 29, 30])), provider, bids=f"bids-{number}.csv")

    def _exchange_orders(self):
        for member in ("commercial", "industry-a"):
            order = {"member": member, "order": f"{member}-order"}
            self.orders.append(
                order
                | {"at": self._eve(17), "action": "place", "group": member, "zone": "SE3"}
                | {"direction": "up", "start": self.random.choice(self.hours).start}
                | {"power": "400 kW", "price": self.random.randint(1, 9)}
            )
            if self.random.random() < 0.4:
                self.orders.append(order | {"at": self._eve(18), "action": "take"})

    def _activation(self):
        pick = self.random.choice
        hour = pick(self.hours)
        quarter = pick(list(hour.periods(QUARTER)))
        power_w = pick([1, 1, -1]) * self.random.randint(1, 25) * 10**6
        match pick(["scheduled", "direct", "congestion"]):
            case "scheduled":
                need = {"start": quarter.start, "needs_w": {"SE3": power_w}}
                self._send(
                    quarter.start - QUARTER, TSO, message={"kind": "report-imbalance"} | need
                )
            case "direct":
                need = {"direction": "up" if power_w > 0 else "down", "power_w": abs(power_w)}
                message = {"kind": "activate-direct", "zone": "SE3"} | need
                self._send(quarter.start - 8 * MINUTE, TSO, message=message)
            case "congestion":
                message = {
                    "kind": "relieve-congestion",
                    "element": pick(["uppland", "uppsala"]),
                    "interval": {"start": hour.start, "end": hour.end},
                    "relief_w": power_w // 4,
                    "counter_activate": pick([True, False]),
                }
                at = hour.start - pick([30, 90]) * MINUTE
                self._send(at, pick([TSO, "regional-dso"]), message=message)

    def _write_plot(self):
        unwilling, idle = self.random.sample(sorted(self.nodes), 2)
        plot = {
            "title": "A random day",
            "start": self._eve(6),
            "end": local_moment(self.day + DAY, time(7), STOCKHOLM),
            "live_loads": False,
            "meter_resolution": "15 min",
            "providers": {
                unwilling: {"answers": self.random.choice(["unavailable", "never"])},
                idle: {"delivers": 0.5},
            },
            "send": self.sends,
            "exchange": self.orders,
        }
        (self.folder / "scenario.toml").write_text(tomli_w.dumps(plot))

    def path(self, provider):
        """The nodes from the provider's own up to the top of the grid."""
        nodes = [self.nodes[provider]]
        while nodes[-1] in self.parents:
            nodes.append(self.parents[nodes[-1]])
        return nodes
