"""What the benchmarks share: timing a command as a user runs it, and printing the figures."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

_MEGABYTE = 2**20


class Cost(NamedTuple):
    seconds: float
    # Less than `seconds` when the machine is busy with other work.
    cpu_seconds: float
    # The peak of the largest process.
    megabytes: float

    def cells(self) -> list[str]:
        return [f"{self.seconds:.2f}", f"{self.cpu_seconds:.2f}", f"{self.megabytes:.0f}"]


COST_HEADER = ["Seconds", "CPU seconds", "Peak MB"]


def baseline() -> Path | None:
    """Another checkout to compare with, which has its own `.venv`."""
    named = os.environ.get("NEUROFATIGUE_BASELINE")
    return Path(named) if named else None


def measure(
    *arguments: str | Path, home: Path, runs: int = 1, checkout: Path | None = None
) -> Cost:
    """The median cost of `neurofatigue ARGUMENTS`, start-up included. It must succeed."""
    programs = checkout / ".venv/bin" if checkout else Path(sys.executable).parent
    command = [str(each) for each in (programs / "neurofatigue", *arguments)]
    costs = [_once(command, home) for _ in range(runs)]
    return Cost(*map(median, zip(*costs, strict=True)))


def own_environment(home: Path) -> dict[str, str]:
    """For a command that must never reach the real installation's database or queue."""
    shared = ("DATABASE_URL", "CELERY_BROKER_URL", "EMAIL_URL", "SMS_URL", "DJANGO_SETTINGS_MODULE")
    kept = {name: value for name, value in os.environ.items() if name not in shared}
    return kept | {"NEUROFATIGUE_HOME": str(home)}


def _once(command: list[str], home: Path) -> Cost:
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            command,
            env=own_environment(home),
            stdout=subprocess.DEVNULL,
            stderr=errors,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            raise RuntimeError(f"{command[1]} failed: {errors.read().decode()}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, usage.ru_utime + usage.ru_stime, peak / _MEGABYTE)


def machine() -> str:
    return (
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, Python {platform.python_version()}, "
        f"load {os.getloadavg()[0]:.1f}"
    )


def print_header(names: list[str]) -> None:
    print_row(names)
    print("|" + "---|" * len(names))


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def verdict(target: str, is_met: bool) -> None:
    print(f"\n{target}: {'met' if is_met else 'MISSED'}", flush=True)
