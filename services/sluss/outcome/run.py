"""Plays a scenario to its end, and writes what came of it."""

from pathlib import Path

from sluss.outcome.documents import DocumentFiles
from sluss.outcome.record import Record
from sluss.outcome.report import report
from sluss.outcome.screen import progress
from sluss.outcome.summary import summary
from sluss.scenario.folder import Scenario
from sluss.scenario.player import Player
from sluss.scenario.venue import Venue
from sluss.terminal import to_json
from sluss_core.messages.settlement import StatementIssued, VolumesReported
from sluss_series.statements import statement_files


def play_to_folder(scenario: Scenario, venue: Venue, out: Path) -> Record:
    record = Record(scenario.market)
    player = Player(scenario, venue, [record.hear, DocumentFiles(out).hear])
    start, end = scenario.plot.start, scenario.plot.end
    with progress("Playing") as show:
        player.play(end, lambda now: show((now - start) / (end - start)))
    with progress("Writing"):
        text = to_json(summary(scenario.plot.title, record))
        (out / "summary.json").write_text(text + "\n", encoding="utf-8")
        page = report(scenario.plot.title, scenario.interval, record)
        (out / "report.html").write_text(page, encoding="utf-8")
        _write_statements(record, out / "statements")
    return record


def _write_statements(record: Record, folder: Path) -> None:
    issued = [dated.event for dated in record.events(StatementIssued)]
    volumes = [dated.event for dated in record.events(VolumesReported)]
    folder.mkdir(exist_ok=True)
    for from_earlier_run in [*folder.glob("*+*+*.*"), *folder.glob("volumes.csv")]:
        from_earlier_run.unlink()
    for name, text in statement_files([*issued, *volumes]).items():
        (folder / name).write_text(text, encoding="utf-8", newline="")
