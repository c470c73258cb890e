"""Samples the rows that the demo stores, once for a format: `python -m tests.stored.sampling`."""

import json
import sys
from pathlib import Path

from sluss import wiring
from sluss.scenario.folder import UPPLAND, read_scenario
from sluss.scenario.player import Player
from sluss.scenario.venue import EmbeddedVenue
from sluss_runtime.database import FORMAT
from sluss_runtime.envelope import partitions
from sluss_runtime.state import Table

FOLDER = Path(__file__).parent


def typed_tables(inbox):
    """By name, those that the service or the runtime declares."""
    wiring.service(inbox)
    packages = ("sluss_runtime.", f"sluss_{inbox.replace('-', '_')}.")
    modules = [module for name, module in sys.modules.items() if name.startswith(packages)]
    values = (value for module in modules for value in vars(module).values())
    return {t.name: t for t in values if isinstance(t, Table) and t.kind is not bytes}


def sample():
    """Of each table, the longest row that the day ever shows among its last few."""
    scenario, longest = read_scenario(UPPLAND), {}
    venue = EmbeddedVenue(scenario.market, scenario.plot.start)
    tables = {p: typed_tables(p.inbox) for p in partitions(scenario.market)}

    def look(_):
        for partition, names in tables.items():
            state = venue._runtime.state(partition)
            for name in names:
                rows = state[Table(name, bytes)].values(limit=20, reverse=True)
                place = f"{partition.inbox}/{name}"
                longest[place] = max([longest.get(place, b""), *rows], key=len)

    Player(scenario, venue).play(scenario.plot.end, look)
    return {place: json.loads(row) for place, row in sorted(longest.items()) if row}


if __name__ == "__main__":
    lines = [json.dumps(item, ensure_ascii=False) + "\n" for item in sample().items()]
    with (FOLDER / f"format-{FORMAT}.jsonl").open("x", encoding="utf-8") as file:
        file.writelines(lines)
