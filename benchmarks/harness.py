"""Timing calls and processes, and printing what was found."""

import math
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import IO, NamedTuple

from kaf_cli.cli.version import version_line

KAF = Path(sys.executable).with_name("kaf")

# Either of these would slow Python down in a way that no user sees.
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if name not in ("PYTHONUNBUFFERED", "PYTHONDONTWRITEBYTECODE")
}

Command = Sequence[str | Path]


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # at the peak. Linux counts the parent's too, so a caller that reads this stays small.


def execute(command: Command, stdin: IO[bytes] | None = None) -> Usage:
    """Run a process to its end, and discard its output."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdin=stdin, stdout=subprocess.DEVNULL, env=ENVIRONMENT) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    return Usage(time.perf_counter() - start, usage.ru_maxrss / 1024)


def execute_piped(file: Path, command: Command) -> Usage:
    """`cat file | command`."""
    with subprocess.Popen(["cat", file], stdout=subprocess.PIPE) as cat:
        return execute(command, cat.stdout)


def best_times(
    *calls: Callable[[], object], rounds: int, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Each call's shortest time. They take turns, so that a busy spell slows them alike."""
    best = [math.inf] * len(calls)
    for _ in range(rounds):
        for place, call in enumerate(calls):
            start = clock()
            call()
            best[place] = min(best[place], clock() - start)
    return best


def duration(seconds: float) -> str:
    unit, size = next(
        each for each in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)) if seconds >= each[1]
    )
    return f"{seconds / size:.3g} {unit}"


def verdict(met: bool) -> str:
    return "yes" if met else "**no**"


def print_machine() -> None:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(models, platform.machine())
    print(f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}; {version_line()}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """In Markdown, each row as soon as it is measured."""
    print("\n|", " | ".join(header), "|\n|" + " --- |" * len(header))
    for row in rows:
        print("|", " | ".join(row), "|", flush=True)
