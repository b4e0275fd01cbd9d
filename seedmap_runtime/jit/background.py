"""Compiles a large kernel in a child process, while this one compiles and runs those that are needed first.

The child only fills the cache. A process that wants the kernel sooner waits for the cache's lock on it. If
the child fails, that process compiles the kernel itself, and reports the fault.
"""

import contextlib
import subprocess
from collections.abc import Iterator

from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import cache, isolation, target
from seedmap_runtime.jit.functions import EntryPoint
from seedmap_runtime.memory import memory_limit
from seedmap_runtime.threads import thread_count

# The end of standard input ends the child, so that it cannot outlive a parent that is killed.
_SCRIPT = """
import os, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
importlib.import_module("seedmap_runtime.jit.cache").machine_code(kernel, cpu)
os._exit(0)
"""


@contextlib.contextmanager
def compiling_in_background(kernel: EntryPoint) -> Iterator[None]:
    """Does nothing if the kernel is cached, or if there is no second core, no cache, or a limit on memory."""
    child = _start(kernel)
    try:
        yield
    finally:
        if child:
            child.kill()
            child.communicate()


def _start(kernel: EntryPoint) -> subprocess.Popen[bytes] | None:
    if memory_limit() or thread_count(None) == 1 or cache.is_cached(kernel, target.level()):
        return None
    try:
        folder = cache.folder_to_fill().absolute()
        return isolation.start_child(_SCRIPT, kernel, target.level(), SEEDMAP_CACHE_DIR=str(folder))
    except (SeedmapError, OSError):
        return None
