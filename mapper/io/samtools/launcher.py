"""The one place that starts samtools or bcftools, which are pysam's copies.

It runs in a child process, because it holds the GIL, can be neither interrupted nor kept quiet, and may abort
on a corrupt file.
"""

import contextlib
import fcntl
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from seedmap_runtime.memory import memory_limit

MISSING_END = "EOF marker is absent"  # htslib only warns of a truncated file, so callers search its log
_URL_ENTRY = re.compile(r"\|?(?:URL=)?\w+::?//[^:/]*(?::+\d+)?[^:]*")
_PIPE_BYTES = 1 << 20  # the most that Linux grants by default
# samtools can hang when there is no room for its threads, so the child first starts as many of its own.
_SAMTOOLS_SCRIPT = """
import importlib, sys, threading, pysam
count, tried = sum(int(word[2:]) for word in sys.argv if word.startswith("-@")), threading.Event()
threads = [threading.Thread(target=tried.wait, daemon=True) for _ in range(2 * count)]
for thread in threads:
    thread.start()
tried.set()
for thread in threads:
    thread.join()
tool = getattr(importlib.import_module("pysam." + sys.argv[1]), sys.argv[2])
try:
    tool(*sys.argv[3:], catch_stdout=False)
except pysam.SamtoolsError as error:
    sys.exit(error.value.partition("stderr=")[2] or error.value)
sys.stderr.write(tool.get_messages() or "")
"""


def start_samtools(
    command: Sequence[str], folder: Path, log: IO[Any], has_output: bool, program: str = "samtools"
) -> subprocess.Popen[bytes]:
    """Starts a command such as ["view", ...] in `folder`, with a pipe for input. `log` gets its messages."""
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", _SAMTOOLS_SCRIPT, program, *command],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE if has_output else subprocess.DEVNULL,
        stderr=log,
        bufsize=0,
        cwd=folder,
        env=child_environment(folder),
        process_group=0,  # Ctrl-C is the parent's to handle
    )
    for pipe in filter(None, [child.stdin, child.stdout]):
        _widen(pipe)
    return child


def child_environment(folder: Path) -> dict[str, str]:
    """Ours, with paths made absolute for a child that runs in `folder`, and with no way to look online.

    htslib fetches a missing CRAM reference from any URL in REF_PATH, and some versions from a default server
    if REF_PATH is empty. So it keeps only the user's local folders, or else names one that does not exist.
    """
    environment = os.environ | {"TMPDIR": str(folder)}
    local_folders = filter(None, _URL_ENTRY.sub("", environment.get("REF_PATH", "")).split(":"))
    environment["REF_PATH"] = ":".join(map(os.path.abspath, local_folders)) or "absent/%s"
    for name in ("PYTHONPATH", "REF_CACHE"):
        if paths := environment.get(name):
            environment[name] = os.pathsep.join(map(os.path.abspath, paths.split(os.pathsep)))
    if memory_limit():  # glibc would reserve 64 MB for each thread
        environment["MALLOC_ARENA_MAX"] = "1"
    return environment


def _widen(pipe: IO[bytes]) -> None:
    """A pipe that holds a whole batch lets both processes work at once. At 64 kB they take turns."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # beyond the user's quota
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
