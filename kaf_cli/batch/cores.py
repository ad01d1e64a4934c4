"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that it may run on, or fewer if a cgroup has a CPU quota, as in a container or a service."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min([cores, *map(_quota, _cgroup_folders(root))]))


def _cgroup_folders(root: Path) -> Iterator[Path]:
    """Those of the process's cgroup and of each above it, since all their quotas hold.

    A container sees its own cgroup at the top, and the deeper folders then don't exist.
    """
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text(errors="replace").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):  # version 2, or version 1
                top, group = root / "sys/fs/cgroup" / controllers, PurePosixPath(name.lstrip("/"))
                yield from (top / each for each in (group, *group.parents))


def _quota(folder: Path) -> float:
    """In cores. Version 2 writes no limit as `max`, and version 1 as -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
            if quota > 0:
                return quota / period
    return math.inf
