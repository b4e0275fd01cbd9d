"""Compiles a kernel in a child process, where compiling in this one is not safe.

numba's settings belong to the whole process, and some act when it is imported. Those that were meant for
another program would break a kernel, or change code that is then cached. So the child gets none.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from index.errors import SeedmapError, describe_exit
from index.memory import memory_limit

if TYPE_CHECKING:
    from index.jit.functions import Kernel

_PREFIXES = ("NUMBA_", "LLVMLITE_")
_SETTINGS_FILE = ".numba_config.yaml"  # numba looks for it in the working folder
_CHILD = """
import importlib, sys
module, name, cpu, *sys.path[:] = sys.argv[1:]
compile_kernel = importlib.import_module("index.jit.compiler").compile_kernel
sys.stdout.buffer.write(compile_kernel(getattr(importlib.import_module(module), name), cpu))
"""


def needs_child(kernel: "Kernel[..., Any]") -> bool:
    """Also under a limit on memory, since LLVM aborts the process when it cannot allocate."""
    if not kernel.function.__module__.startswith(("index.", "mapper.")):
        return False  # a child could not import it
    has_variables = any(name.startswith(_PREFIXES) for name in os.environ)
    has_file = os.path.exists(_SETTINGS_FILE)  # noqa: PTH110 (Path's can raise)
    is_shared = "numba" in sys.modules and "index.jit.compiler" not in sys.modules
    return has_variables or has_file or is_shared or memory_limit() is not None


def compile_in_child(kernel: "Kernel[..., Any]", cpu: str) -> bytes:
    function, folder = kernel.function, Path(__file__).parent
    search_path = [*filter(os.path.isabs, sys.path), str(folder.parents[1])]
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_PREFIXES)}
    child = subprocess.run(
        [sys.executable, "-P", "-c", _CHILD, function.__module__, function.__name__, cpu, *search_path],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        cwd=folder,
        env=environment | {"OPENBLAS_NUM_THREADS": "1"},
        process_group=0,  # Ctrl-C is the parent's to handle
    )
    if child.returncode:
        log = child.stderr.decode(errors="replace").strip()
        cause = describe_exit("the compiler", child.returncode, log, log.rpartition("\n")[2])
        raise SeedmapError(f"cannot compile {function.__name__}: {cause}")
    return child.stdout
