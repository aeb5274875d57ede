"""Counting the CPU cores that this process may use.

In a container, `os.cpu_count()` reports the host's cores. The real limit is the smaller of the
process's CPU affinity and the CPU quota of its Linux control groups (cgroups).
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

# The files that hold a cgroup's quota and its period, in that order, in microseconds.
_CGROUP_V2_FILES = ("cpu.max",)
_CGROUP_V1_FILES = ("cpu.cfs_quota_us", "cpu.cfs_period_us")


def usable_cores(root: Path = Path("/")) -> int:
    """Return the number of usable cores, rounded up. `root` holds `proc` and `sys`."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [math.ceil(quota) for quota in _quotas_in_cores(root)]
    return min([allowed or 1, *quotas])


def _quotas_in_cores(root: Path) -> Iterator[float]:
    for folder in _cgroup_folders(root):
        for names in (_CGROUP_V2_FILES, _CGROUP_V1_FILES):
            # A cgroup without a quota has no such file, or holds "max" (v2) or -1 (v1).
            with suppress(OSError, ValueError):
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    yield quota / period


def _cgroup_folders(root: Path) -> Iterator[Path]:
    """Yield the folders of this process's CPU cgroup and its ancestors, whose quotas all apply."""
    with suppress(OSError):  # only Linux has cgroups
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            is_v2 = not controllers
            if is_v2 or "cpu" in controllers.split(","):
                own_group = PurePosixPath(path.lstrip("/"))
                for group in (own_group, *own_group.parents):
                    yield root / "sys/fs/cgroup" / controllers / group
