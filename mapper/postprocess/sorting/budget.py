"""How much memory sorting and marking may hold."""

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.memory import memory_limit

DEFAULT_MEMORY = 2 << 30  # a round figure, with which a 30x human genome is merged in one pass
MIN_MEMORY = 1 << 20  # as in samtools sort: less is a forgotten suffix
_DEFAULT_SHARE = 4  # the default takes at most one part in this many of what the process may use
_SUFFIX_BITS = {"": 0, "K": 10, "M": 20, "G": 30, "T": 40}


def memory_budget(memory: int | str | None) -> int:
    """The bytes that a number, or a text such as "512M", stands for. None is the default."""
    if memory is None:
        return max(min(DEFAULT_MEMORY, min(_limits()) // _DEFAULT_SHARE), MIN_MEMORY)
    found = re.fullmatch(r"([0-9]{1,18}(?:\.[0-9]+)?)([KMGT]?)", str(memory).upper())
    if not found:
        raise SeedmapError(f"memory must be a size such as 512M or 4G, not {memory!r}")
    size = int(float(found[1]) * (1 << _SUFFIX_BITS[found[2]]))
    if size < MIN_MEMORY:
        raise SeedmapError(f"memory must be 1M or more, not {memory!r}; without K, M or G it counts bytes")
    return min(size, _installed())


def _installed() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _limits() -> Iterator[int]:
    """The machine's memory, and the limits of ulimit and of the cgroups that hold this process."""
    yield _installed()
    if limit := memory_limit():
        yield limit[0]
    files = [Path("/sys/fs/cgroup/memory/memory.limit_in_bytes")]
    with contextlib.suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().strip().rpartition("::/")[2])
        files += [Path("/sys/fs/cgroup", group, "memory.max") for group in (own, *own.parents)]
    for file in files:
        with contextlib.suppress(OSError, ValueError):  # there is no such file, or it says "max"
            yield int(file.read_text())
