"""Shows a run in the terminal: its progress, and then its story and costs on one screen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from sluss.outcome.accounts import Account, accounts
from sluss.outcome.record import Record
from sluss.outcome.story import story
from sluss.terminal import console, print_table

_COLUMNS = (
    "Buyer",
    ">Hours",
    ">MWh",
    ">Per MWh",
    ">Paid",
    ">Fees",
    ">Cost",
    ">Buying nothing",
    ">Overrun h",
)


@contextmanager
def progress(activity: str) -> Iterator[Callable[[float], None]]:
    """A bar that only pulses until it is told which share is done. A pipe gets none."""
    screen = console(stderr=True)
    with Progress(
        console=screen, transient=True, refresh_per_second=4, disable=not screen.is_terminal
    ) as bar:
        task = bar.add_task(activity, total=None)
        yield lambda share: bar.update(task, total=1, completed=share)


def print_run(title: str, record: Record, out: Path) -> None:
    screen = console()
    screen.print(Text(title, style="bold"), end="\n\n")
    chapters = Table.grid(padding=(0, 2))
    chapters.add_column(no_wrap=True)
    chapters.add_column(overflow="fold")
    for chapter in story(record):
        heading = Text.assemble((chapter.title, "bold cyan"), " ", (chapter.when, "dim"))
        chapters.add_row(heading, Text("\n".join(chapter.lines)))
    screen.print(chapters)
    screen.print()
    print_table(_COLUMNS, (_row(record, account) for account in accounts(record)))
    screen.print(
        f"\nOpen {out / 'report.html'}. Beside it: summary.json, documents/ and statements/."
    )


def _row(record: Record, account: Account) -> list[str]:
    before, after = account.without_flexibility, account.with_flexibility
    fees = [
        f"{after.amount:,.0f}",
        f"{account.cost:,.0f}",
        f"{before.amount:,.0f}",
        f"{before.overrun_hours} → {after.overrun_hours}",
    ]
    return [
        f"{record.name(account.buyer)}, {account.currency}",
        str(account.hours),
        f"{account.bought_mwh:,.1f}",
        "" if account.average_price is None else f"{account.average_price:,.0f}",
        f"{account.paid:,.0f}",
        *(fees if before.amount or after.amount else [""] * len(fees)),
    ]
