"""What every long job takes: paths, a number of threads, and ways to report."""

import contextlib
import logging
import math
import os
from collections.abc import Sequence
from pathlib import Path

from index.errors import SeedmapError

MAX_THREADS = 1024

FilePath = str | os.PathLike[str]

log = logging.getLogger("seedmap")
log.addHandler(logging.NullHandler())  # or Python would print warnings


def listed(paths: FilePath | Sequence[FilePath]) -> Sequence[FilePath]:
    return [paths] if isinstance(paths, str | os.PathLike) else paths


def target_of(output: FilePath | None) -> Path | None:
    """None is standard output."""
    return None if output is None or output == "-" else Path(output)


def thread_count(wanted: int | None) -> int:
    """By default, every core that the process may use."""
    if wanted is None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(cores, _core_quota(Path("/sys/fs/cgroup")))
    if not 1 <= wanted <= MAX_THREADS:
        raise SeedmapError(f"threads must lie between 1 and {MAX_THREADS}, not {wanted}")
    return wanted


def _core_quota(cgroup: Path) -> int:
    """A container often sees all of its host's cores, and is given time on only a few."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = (int(word) for file in files for word in (cgroup / file).read_text().split())
            if quota > 0:
                return math.ceil(quota / period)
    return MAX_THREADS
