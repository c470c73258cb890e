"""Starts and stops named processes, and keeps their logs and ids in one folder."""

import signal
import subprocess
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_STOPPING_SECONDS = 40


@dataclass(frozen=True)
class Processes:
    folder: Path

    def start(self, name: str, command: list[str], environment: Mapping[str, str]) -> None:
        with self.log(name).open("ab") as log:
            process = psutil.Popen(
                command,
                env=environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        draft = self.folder / f"{name}.starting"
        draft.write_text(f"{process.pid} {_birth(process)}")
        draft.replace(self._pid_file(name))

    def log(self, name: str) -> Path:
        return self.folder / f"{name}.log"

    def find(self, name: str) -> psutil.Process | None:
        """The process, if it lives. Its time of birth tells it from a later one of the same id."""
        with suppress(FileNotFoundError, psutil.NoSuchProcess):
            pid, birth = self._pid_file(name).read_text().split()
            process = psutil.Process(int(pid))
            if abs(_birth(process) - float(birth)) < 0.5 and not _has_ended(process):
                return process
        return None

    def running(self) -> list[str]:
        return [file.stem for file in sorted(self.folder.glob("*.pid")) if self.find(file.stem)]

    def stop(self, *names: str, by: signal.Signals = signal.SIGTERM) -> None:
        """A process that has since been started under one of the names is left alone."""
        doomed = {name: process for name in names if (process := self.find(name))}
        for process in doomed.values():
            with suppress(psutil.NoSuchProcess):
                process.send_signal(by)
        deadline = time.monotonic() + _STOPPING_SECONDS
        while left := [name for name, process in doomed.items() if self.find(name) == process]:
            if time.monotonic() > deadline:
                return self.stop(*left, by=signal.SIGKILL)
            time.sleep(0.02)
        return None

    def _pid_file(self, name: str) -> Path:
        return self.folder / f"{name}.pid"


def _birth(process: psutil.Process) -> float:
    """In seconds since boot, which setting the clock does not change."""
    return process.create_time() - psutil.boot_time()


def _has_ended(process: psutil.Process) -> bool:
    """A process's first thread can be gone while the others still hold its ports."""
    return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
