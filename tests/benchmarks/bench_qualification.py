"""Qualification's speed on a large grid, and its safety against an independent load flow.

Speed: SimBench's 10,458-bus urban grid is turned into grid files as `sluss grid` does it. With
the model loaded, a parsed IEGSA request is answered, reasons and child bids included. The synthetic
bids fall into four hours, a fifth of them have several resources, and the grid cannot take them
all. The peer is one `pandapower.runpp` of that grid at its defaults; it uses numba if installed.

Service: one bid that fits, beside few and beside many; and a CSV of 100,000 resources.

Safety: each CIGRE and Oberrhein grid is filled with qualified bids under its default margin, in
each direction, and pandapower says what happens when all are activated.

Name parts to run only those: `speed`, `service`, `safety`.
"""

import logging
import random
import sys
from itertools import count

from sluss_core.messages.register import ImportResources, SearchResources
from sluss_grid.answers import answer_bids
from sluss_grid.formats import Method
from tests.benchmarks.measure import cpu_seconds, peak_megabytes, report
from tests.unit.grid import files, load_flow_check
from tests.unit.qualification.area import Area

RESOURCES_IN_A_BID = [1] * 8 + [2, 5]


def simbench_grid():
    import simbench

    net = simbench.get_simbench_net("1-MVLV-urban-all-0-sw")
    net.bus["name"] = net.bus.index.astype(str)
    return net


def request(nodes, size):
    chance = random.Random(1)

    def bid(number):
        at = {
            node: chance.randint(2, 40)
            for node in chance.sample(nodes, chance.choice(RESOURCES_IN_A_BID))
        }
        hour = chance.randrange(4)
        return files.bid(
            f"bid-{number}",
            at,
            chance.randint(max(at.values()), sum(at.values())),
            chance.randint(10, 300),
            up=chance.random() < 0.5,
            interval=f"2027-01-14T0{hour}:00Z/2027-01-14T0{hour + 1}:00Z",
            product=chance.choice(["MFRR"] * 4 + ["CM"]),
            operator="DSO",
        )

    return {"new-bids": [bid(number) for number in range(size)]}


def time_bids(label, grid, nodes, load_flow):
    seconds = {}
    for size in 1_000, 10_000, 100_000:
        asked, answers = request(nodes, size), []

        def answer(asked=asked, answers=answers):
            grid.headroom.cache_clear()
            answers[:] = [len(answer_bids(grid, asked)["aggregated-results"]["rejected-bids"])]

        seconds[size] = cpu_seconds(answer, repeat=1 if size > 10_000 else 3)
        detail = f"{seconds[size]:.2f} s, {answers[0] / size:.0%} rejected"
        if size == 10_000:
            ratio = seconds[size] / load_flow
            report(f"{label}: 10,000 bids", ratio, "flows", at_most=10, detail=detail)
        if size > 1_000:
            ratio = seconds[size] / seconds[size // 10]
            report(f"{label}: {size:,} bids against a tenth", ratio, at_most=12, detail=detail)


def speed():
    import pandapower

    net = simbench_grid()
    load_flow = cpu_seconds(lambda: pandapower.runpp(net), repeat=5)
    report(f"One pandapower load flow of {len(net.bus):,} buses", load_flow, "s")
    nodes = [str(bus) for bus in net.load.bus.unique()]
    for label, method in ("Limit tables", Method.LIMIT_TABLES), ("PTDFs", Method.SENSITIVITIES):
        grid = load_flow_check.derived_grid(net, method=method, margin=0.1, voltages=False)
        time_bids(label, grid, nodes, load_flow)
    report("Peak memory, with SimBench and the derivation", peak_megabytes(), "MB", at_most=2048)


def service():
    def one_more(standing):
        area, numbers = Area(), count()
        area.grid("regional", files.table({"town": 10**6}))
        area.grid("local", files.table({"west": 10**6}))
        area.group("g", west=10**6)
        area.offer(*(area.bid(f"{n}", "g", 1, n % 500) for n in range(standing)))
        return cpu_seconds(
            lambda: [area.offer(area.bid(f"new-{next(numbers)}", "g", 1)) for _ in range(100)]
        )

    few, many = one_more(100), one_more(10_000)
    detail = f"{many * 10:.1f} ms each"
    report("A bid that fits, beside 10,000 against beside 100", many / few, detail=detail)

    rows = (f"r{n},m{n},e{n % 2 + 1},{n % 9 + 1},5,5,yes,g{n // 100},mfrr\n" for n in range(10**5))
    header = "id,metering_point,node,up_kw,down_kw,full_activation_minutes,consent,group,products\n"
    area, csv = Area(), header + "".join(rows)
    seconds = cpu_seconds(lambda: area.command("alfa", ImportResources, csv=csv), repeat=1)
    report("Importing 100,000 resources in 1,000 groups", seconds, "s")
    seconds = cpu_seconds(lambda: area.command("alfa", SearchResources, text="m99999"))
    report("Searching them for the last one", seconds, "s")


def safety():
    for name in load_flow_check.NETWORKS:
        for closed in (False, True) if name in load_flow_check.SWITCHED else (False,):
            found = load_flow_check.check(load_flow_check.network(name, closed=closed), range(10))
            label = name + (", switches closed" if closed else "")
            detail = f"margin {found.margin:.0%}, up to {found.most_mw:.1f} MW"
            worst = found.worst_loading_percent
            report(f"{label}: worst loading", worst, "%", at_most=100, detail=detail)
            detail = f"NVSF off by up to {found.voltage_error_pu:.1%}"
            excess = found.voltage_excess_pu * 100
            report(f"{label}: voltage beyond its band", excess, "%", at_most=0, detail=detail)


if __name__ == "__main__":
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    for part in speed, service, safety:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
