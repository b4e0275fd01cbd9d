"""Runs a command, and takes the whole process's cost."""

import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

# A process starts with its parent's peak memory, so a small one is put in between.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, file=sys.stderr)
sys.exit(status)
"""


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float

    @classmethod
    def median(cls, costs: list["Cost"]) -> "Cost":
        return cls(*map(statistics.median, zip(*costs)))

    def cells(self) -> dict[str, str]:
        return {"CPU s": f"{self.cpu:.1f}", "wall s": f"{self.wall:.1f}", "MB": f"{self.megabytes:.0f}"}


def run(command: list[str], output: Path) -> Cost:
    """The word "seedmap" stands for the one that this Python imports."""
    if "seedmap" in command:
        at = command.index("seedmap")
        command = [*command[:at], sys.executable, "-m", "mapper", *command[at + 1 :]]
    with output.open("wb") as file:
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-S", "-c", _LAUNCHER, *command], stdout=file, stderr=subprocess.PIPE
        )
        wall = time.perf_counter() - began
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr.decode()[-2000:]}")
    return Cost(wall, *map(float, done.stderr.split()[-2:]))
