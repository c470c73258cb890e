"""Builds IEGSA's JSON files and requests for tests."""

import json

DSO, TSO = "55X-00000000074F", "90X8002B1001B364"
YEAR = "2027-01-01T00:00Z/2028-01-01T00:00Z"
HOUR = "2027-01-14T08:00Z/2027-01-14T09:00Z"
NEXT_HOUR = "2027-01-14T09:00Z/2027-01-14T10:00Z"


def nodes(*names, kind="MEDIUM_VOLTAGE_NODE"):
    band = {"nominal-voltage-kV": 20, "max-voltage-kV": 21.1, "min-voltage-kV": 19.7}
    return [{"node-id": name, "grid-node-type": kind, **band} for name in names]


def point(node, operator=DSO):
    return {"node-id": node, "system-operator": operator}


def radial(children, operator=DSO, foreign=None):
    """`children` maps each node to those below it; `foreign` maps others' nodes to operators."""
    foreign = foreign or {}
    names = dict.fromkeys([*children, *(child for below in children.values() for child in below)])
    return {
        "grid-nodes": nodes(*(name for name in names if name not in foreign)),
        "grid-node-connections": [
            {
                "connected-from-node": point(upper, foreign.get(upper, operator)),
                "connected-to-node-id": list(below),
            }
            for upper, below in children.items()
        ],
    }


def wired(ratings, operator=DSO, foreign=None):
    """`ratings` maps `"upper>lower"`, which is also the equipment's id, to kVA."""
    foreign = foreign or {}
    ends = {name: name.split(">") for name in ratings}
    names = dict.fromkeys(node for pair in ends.values() for node in pair if node not in foreign)
    return {
        "grid-nodes": nodes(*names),
        "conducting-equipment": [
            {
                "connected-from-node": point(upper, foreign.get(upper, operator)),
                "connected-to-node-id": lower,
                "conducting-equipment-id": name,
                "conducting-equipment-type": "MV underground cable",
                "max-apparent-power-flow-kVA": ratings[name],
            }
            for name, (upper, lower) in ends.items()
        ],
    }


def table(limits, interval=YEAR):
    """`limits` maps nodes to kW, or to kW down and kW up."""
    pairs = {node: kw if isinstance(kw, tuple) else (kw, kw) for node, kw in limits.items()}
    rows = [
        {"node-id": node, "max-down-regulation-kW": down, "max-up-regulation-kW": up}
        for node, (down, up) in pairs.items()
    ]
    return [[{"network-limit-time-interval": interval, "network-limits": rows}]]


def _factors(rows, assessed):
    return [
        {assessed: row, "id-of-influencing-topological-node": node, "sensitivity-factor-value": f}
        for row, cells in rows.items()
        for node, f in cells.items()
    ]


def ptdf(rows, name="1"):
    factors = _factors(rows, "id-of-assessed-conducting-equipment")
    return {"PTDF-matrix": {"matrix-id": name}, "PTD-factor": factors}


def nvsf(rows):
    factors = _factors(rows, "id-of-assessed-topological-node")
    return {"NVSF-matrix": {"matrix-id": "1"}, "NVS-factor": factors}


def forecast(flows, voltages=None, interval=YEAR):
    """`flows` maps equipment to kW, or to kW and kVAr."""
    pairs = {name: kw if isinstance(kw, tuple) else (kw, 0) for name, kw in flows.items()}
    return {
        "power-flow-forecast-time-interval": interval,
        "power-flow-forecasts": [
            {
                "conducting-equipment-id": name,
                "active-power-flow-forecast-kW": kw,
                "reactive-power-flow-forecast-kVAr": kvar,
            }
            for name, (kw, kvar) in pairs.items()
        ],
        "node-voltage-forecast-time-interval": interval,
        "node-voltage-forecasts": [
            {"node-id": node, "node-voltage-forecast-kV": kv}
            for node, kv in (voltages or {}).items()
        ],
    }


def resource(node, down=0, up=0, operator=DSO):
    capacity = {"max-down-regulation-kW": down, "max-up-regulation-kW": up}
    return {"metering-point": point(node, operator), "capacity": capacity}


def bid(name, at, kw, price=10, *, up=False, interval=HOUR, product="MFRR", operator=DSO):
    """`at` is a node, or maps nodes to their capacities."""
    capacities = at if isinstance(at, dict) else {at: kw}
    return {
        "bid-id": name,
        "resource-group-id": f"group-{name}",
        "time-interval": interval,
        "quantity": kw,
        "direction": "A01" if up else "A02",
        "product-type": product,
        "resources": [resource(node, c, c, operator) for node, c in capacities.items()],
        "energy-price-euro-kWh": price,
    }


def write(folder, *files, **named):
    """Write the files into `folder`, in this order of arrival."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in ({f"file-{n}": file for n, file in enumerate(files)} | named).items():
        (folder / f"{name}.json").write_text(json.dumps(content))
    return folder
