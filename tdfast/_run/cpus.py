"""How many CPUs this process may keep busy."""

import contextlib
import functools
import math
import os
from pathlib import Path

_VARIABLES = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")  # Dask and joblib set them for their workers


@functools.cache
def quota(groups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> float:
    """The CPUs' worth of time that the process's control groups allow, as in a container."""
    allowed, places = math.inf, {""}
    with contextlib.suppress(OSError):
        lines = [line.split(":", 2) for line in membership.read_text().splitlines()]
        places |= {line[2].lstrip("/") for line in lines if len(line) == 3 and {"", "cpu"} & set(line[1].split(","))}
    for place in {parent for own in map(Path, places) for parent in (own, *own.parents)}:
        older = groups / "cpu" / place
        for files in ([groups / place / "cpu.max"], [older / "cpu.cfs_quota_us", older / "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):  # no limit is "max", or negative
                share, period = map(int, " ".join(file.read_text() for file in files).split())
                allowed = min(allowed, share / period) if share > 0 else allowed
    return allowed


def available() -> int:
    """The least of what the affinity mask, a quota and the usual variables allow."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for name in _VARIABLES:
        word = os.environ.get(name, "").partition(",")[0].strip()
        count = min(count, int(word) or count) if word.isdecimal() else count
    return math.ceil(min(count, quota()))
