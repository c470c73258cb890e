"""A scenario as its folder holds it. Every file is read before anything is played."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from sluss import rules
from sluss.market_file import read_market
from sluss.scenario.agenda import Intent
from sluss.scenario.plot import Plot, read_plot
from sluss.scenario.profiles import Profiles, read_loads, read_profiles
from sluss.scenario.script import PLOT_FILE, read_script
from sluss_core.intervals import DAY, Interval
from sluss_core.market import Market
from sluss_core.power import KW
from sluss_core.reasons import Refused, refuse_if_any

MARKET_FILE = "market.toml"
LOADS_FILE = "loads_mw.csv"
METERS_FILE = "meters_kw.csv"
UPPLAND = Path(__file__).parents[1] / "scenarios" / "uppland"


@dataclass(frozen=True)
class Scenario:
    folder: Path
    market: Market
    plot: Plot
    script: list[Intent]
    loads: Profiles | None
    """What each substation would import if nothing were bought."""
    meters: Profiles | None
    """What each metering point would consume. One that is left out consumes nothing."""

    @property
    def plot_file(self) -> Path:
        return self.folder / PLOT_FILE

    @property
    def interval(self) -> Interval:
        return Interval(self.plot.start, self.plot.end)

    def days(self) -> list[Interval]:
        """The local days that it touches."""
        calendar = self.market.calendar
        first, last = calendar.day_of(self.plot.start), calendar.day_of(self.plot.end)
        return [calendar.day(first + n * DAY) for n in range((last - first).days + 1)]


def read_scenario(folder: Path) -> Scenario:
    if folder.name == PLOT_FILE:
        folder = folder.parent
    refuse_if_any(
        rules.FOLDER.because(f"has no {name}; `sluss new DIR` writes a scenario", file=str(folder))
        for name in (PLOT_FILE, MARKET_FILE)
        if not (folder / name).is_file()
    )
    market = read_market(folder / MARKET_FILE)
    plot = read_plot(folder / PLOT_FILE, market.timezone)
    loads = meters = None
    if (folder / LOADS_FILE).exists():
        loads = read_loads(folder / LOADS_FILE, market.areas, market.timezone)
    if (folder / METERS_FILE).exists():
        meters = read_profiles(folder / METERS_FILE, KW, market.timezone)
    return Scenario(folder, market, plot, read_script(folder, market, plot), loads, meters)


def require_vacant(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refused(rules.OCCUPIED.because("is not empty; name a new folder", file=str(folder)))


def write_uppland(folder: Path) -> None:
    require_vacant(folder)
    shutil.copytree(UPPLAND, folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
