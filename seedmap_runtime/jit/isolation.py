"""Compiles a kernel in a child process, where compiling in this one is not safe.

numba's settings are global to a process, and some take effect on import. Settings meant for another program
could break a kernel, or change code that is then cached. The child is started without any.
"""

import os
import subprocess
import sys
from pathlib import Path

from seedmap_runtime.errors import SeedmapError, describe_exit
from seedmap_runtime.jit.functions import EntryPoint
from seedmap_runtime.jit.sources import PACKAGES, ROOT
from seedmap_runtime.memory import memory_limit

_PREFIXES = ("NUMBA_", "LLVMLITE_")
_SETTINGS_FILE = ".numba_config.yaml"  # numba looks for it in the working folder
_PREAMBLE = """
import importlib, sys
module, name, cpu, *sys.path[:] = sys.argv[1:]
kernel = getattr(importlib.import_module(module), name)
"""
_COMPILE_SCRIPT = """
sys.stdout.buffer.write(importlib.import_module("seedmap_runtime.jit.compiler").compile_kernel(kernel, cpu))
"""


def needs_child(kernel: EntryPoint) -> bool:
    """True if numba may have foreign settings, or memory is limited: LLVM aborts when it cannot allocate."""
    if kernel.function.__module__.partition(".")[0] not in PACKAGES:
        return False  # a child could not import it
    has_variables = any(name.startswith(_PREFIXES) for name in os.environ)
    has_file = os.path.exists(_SETTINGS_FILE)  # noqa: PTH110 (Path's can raise)
    host_uses_numba = "numba" in sys.modules and "seedmap_runtime.jit.compiler" not in sys.modules
    return has_variables or has_file or host_uses_numba or memory_limit() is not None


def compile_in_child(kernel: EntryPoint, cpu: str) -> bytes:
    with start_child(_COMPILE_SCRIPT, kernel, cpu) as child:
        try:
            code, errors = child.communicate()
        finally:
            child.kill()
    if child.returncode:
        log = errors.decode(errors="replace").strip()
        cause = describe_exit("the compiler", child.returncode, log, log.rpartition("\n")[2])
        raise SeedmapError(f"cannot compile {kernel.function.__name__}: {cause}")
    return code


def start_child(script: str, kernel: EntryPoint, cpu: str, **variables: str) -> subprocess.Popen[bytes]:
    """Runs a script that can use the names `kernel` and `cpu`. Its three standard streams are pipes."""
    search_path = [*filter(os.path.isabs, sys.path), str(ROOT)]
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_PREFIXES)}
    arguments = [kernel.function.__module__, kernel.function.__name__, cpu, *search_path]
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PREAMBLE + script, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        cwd=Path(__file__).parent,
        env=environment | variables | {"OPENBLAS_NUM_THREADS": "1"},
        process_group=0,  # Ctrl-C is the parent's to handle
    )
