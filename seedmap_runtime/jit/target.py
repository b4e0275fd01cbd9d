"""The instruction set that kernels are compiled for, and whether they check bounds."""

import os
import platform
from functools import cache
from pathlib import Path
from typing import Any

from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.memory import memory_limit, require_room

LOADING_BYTES = 16 << 20  # a generous round figure for LLVM to start, or to load one kernel

# The features that each level adds to the one before. Compiling for a level, and not for a CPU model, lets
# the nodes of a cluster share one cache.
X86_LEVELS = {
    "x86-64": (),
    "x86-64-v2": ("cx16", "popcnt", "sahf", "sse4.2", "ssse3"),
    "x86-64-v3": ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe"),
    "x86-64-v4": ("avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"),
}


@cache
def llvm() -> Any:
    """llvmlite's binding. Raises MemoryError where loading LLVM would abort the process."""
    import llvmlite

    if memory_limit():
        libraries = Path(llvmlite.__file__).parent.glob("binding/libllvmlite.*")
        require_room(sum(path.stat().st_size for path in libraries) + LOADING_BYTES)
    from llvmlite import binding

    return binding


def checks_enabled() -> bool:
    return os.environ.get("SEEDMAP_CHECKS", "") not in ("", "0")


def known_levels() -> list[str]:
    """Every level of this architecture, lowest first."""
    return list(X86_LEVELS) if platform.machine().lower() in ("x86_64", "amd64") else ["generic"]


@cache
def supported_levels() -> list[str]:
    """The levels that this processor can run, lowest first."""
    levels = known_levels()
    features = llvm().get_host_cpu_features() if len(levels) > 1 else {}
    for count, level in enumerate(levels):
        if not all(features.get(feature) for feature in X86_LEVELS.get(level, ())):
            return levels[:count]
    return levels


def level() -> str:
    """The best level, unless `SEEDMAP_CPU` asks for another."""
    levels = supported_levels()
    wanted = os.environ.get("SEEDMAP_CPU") or levels[-1]
    if wanted not in levels:
        raise SeedmapError(f"SEEDMAP_CPU is {wanted!r}, but this processor offers {', '.join(levels)}")
    return wanted


def machine(cpu: str) -> Any:
    binding = llvm()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    relocation = "static" if cpu in X86_LEVELS else "default"  # numba's choice for the same loader
    return target.create_target_machine(cpu=cpu, opt=3, reloc=relocation, codemodel="jitdefault", jit=True)
