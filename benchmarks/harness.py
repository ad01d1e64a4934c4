"""Timing calls and processes, and printing what was found."""

import argparse
import math
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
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
    cpu_seconds: float  # its workers' too
    megabytes: float  # at the peak. Linux counts the parent's too, so a caller that reads this stays small.


def execute(command: Command, stdin: IO[bytes] | None = None, *, with_workers: bool = False) -> Usage:
    """Run a process to its end, and discard its output. `with_workers` adds its children's memory."""
    start, sampled = time.perf_counter(), 0
    with subprocess.Popen(command, stdin=stdin, stdout=subprocess.DEVNULL, env=ENVIRONMENT) as process:
        while not (ended := os.wait4(process.pid, os.WNOHANG if with_workers else 0))[0]:
            sampled = max(sampled, _kilobytes_held(process.pid))
            time.sleep(0.05)
    _, status, usage = ended
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Usage(time.perf_counter() - start, cpu_seconds, max(sampled, usage.ru_maxrss) / 1024)


def _kilobytes_held(pid: int) -> int:
    """By a process and its descendants, at this moment."""
    with suppress(OSError):
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        lists = (path.read_text().split() for path in Path(f"/proc/{pid}/task").glob("*/children"))
        below = sum(_kilobytes_held(int(child)) for children in lists for child in children)
        return pages * os.sysconf("SC_PAGE_SIZE") // 1024 + below
    return 0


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


def add_part_options(parser: argparse.ArgumentParser, parts: Sequence[str]) -> None:
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="the parts to run")
    parser.add_argument(
        "--shrink", type=int, default=1, metavar="N", help="use N times less data, to try the script out"
    )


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
