"""Filling the kernel cache ahead of time."""

import importlib
import pkgutil
from typing import Any

import index
import mapper
from index.errors import SeedmapError
from index.jit import Kernel, cache, target
from index.progress import Progress, no_progress

_NEED_NUMBA = ("index.jit.compiler", "index.jit.lowering")


def compile_kernels(*, all_levels: bool = False, progress: Progress = no_progress) -> int:
    """Compiles what the cache lacks, for this processor or all of its architecture. Returns how many."""
    levels = target.known_levels() if all_levels else [target.level()]
    wanted = [(kernel, level) for kernel in _all_kernels() for level in levels]
    missing = [pair for pair in wanted if not cache.is_cached(*pair)]
    if missing:
        folder = cache.folder_to_fill()
        with progress("Compiling") as advance:
            for kernel, level in missing:
                cache.machine_code(kernel, level)
                if not cache.is_cached(kernel, level):
                    raise SeedmapError(f"cannot write compiled code to {folder}")
                advance(1 / len(missing))
    return len(missing)


def _all_kernels() -> list[Kernel[..., Any]]:
    found: dict[Kernel[..., Any], None] = {}
    for package in (index, mapper):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if module.name not in _NEED_NUMBA:
                values = vars(importlib.import_module(module.name)).values()
                found.update((value, None) for value in values if isinstance(value, Kernel))
    return list(found)
