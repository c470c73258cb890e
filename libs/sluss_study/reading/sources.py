"""Opens a case's optional tables, and gathers the faults of all of them."""

from collections.abc import Callable, Collection, Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path

from sluss_core.reasons import Reason, Refused
from sluss_grid.networks.network import some_of
from sluss_series import tables
from sluss_study import rules

NAME = tables.text("name")
BUS = tables.text("bus")
PROFILE = tables.text("profile").optional()


class Sources:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.faults: list[Reason] = []
        self.notes: list[str] = []

    def table(
        self,
        name: str,
        columns: Sequence[tables.Column[object]],
        others: Callable[[str], tables.Column[object]] | None = None,
    ) -> tables.Table | None:
        """`name.csv` or `name.xlsx`, in any case, if it is there and can be read."""
        wanted = (f"{name}.csv", f"{name}.xlsx")
        paths = sorted(path for path in self.folder.iterdir() if path.name.lower() in wanted)
        if len(paths) > 1:
            cause = f"holds both {paths[0].name} and {paths[1].name}; keep one"
            self.faults.append(rules.REPEATED.because(cause, file=str(self.folder)))
        if not paths:
            self.faults += self._misnamed(name)
            return None
        try:
            table = tables.read_table(paths[0], columns, others=others)
        except Refused as refused:
            self.faults += refused.reasons
            return None
        if table.ignored:
            self.notes.append(f"In {paths[0].name}, no use is made of {some_of(table.ignored)}.")
        return table

    def _misnamed(self, name: str) -> Iterator[Reason]:
        """A table is optional, so a slip in its name would otherwise pass unseen."""
        for path in sorted(self.folder.glob("*.csv")):
            if get_close_matches(name, [path.stem.lower()], cutoff=0.85):
                cause = f"is not read; name it {name}.csv, or move it away"
                yield rules.UNKNOWN.because(cause, file=str(path))

    def rows(
        self,
        name: str,
        columns: Sequence[tables.Column[object]],
        key: Sequence[tables.Column[object]] = (),
    ) -> Iterator[tables.Row]:
        """The rows of a table, of which no two may have the same `key`."""
        lines: dict[str, int] = {}
        for row in self.table(name, columns) or ():
            subject = ", ".join(str(row[c]) for c in key if row[c] is not None)
            if key and subject in lines:
                cause = f"is already on line {lines[subject]}"
                self.faults.append(row.fault(rules.REPEATED, cause, subject))
            else:
                lines[subject] = row.line
                yield row

    def knows(self, row: tables.Row, kind: str, name: str | None, known: Collection[str]) -> bool:
        if name is None or name in known:
            return True
        self.faults.append(row.fault(rules.UNKNOWN, no_such(kind, name, known)))
        return False


def no_such(kind: str, name: str, known: Collection[str]) -> str:
    likely = get_close_matches(name, known) or sorted(known)
    return f"there is no {kind} {name!r}" + (f"; try {some_of(likely)}" if likely else "")
