"""Filling the kernel cache ahead of time."""

import importlib
import pkgutil
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from seedmap_runtime import jit
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Kernel, cache, target
from seedmap_runtime.jit.sources import PACKAGES
from seedmap_runtime.progress import Progress, no_progress


def compile_kernels(*, all_levels: bool = False, progress: Progress = no_progress) -> int:
    """Compiles the kernels that the cache lacks, and returns how many.

    all_levels: for every instruction set of this architecture, not only this processor's.
    """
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
    modules = (module for package in PACKAGES for module in _import_all(package))
    values = (value for module in modules for value in vars(module).values())
    return list(dict.fromkeys(value for value in values if isinstance(value, Kernel)))


def _import_all(name: str) -> Iterator[ModuleType]:
    """A module and all below it, except the JIT layer: that has no kernels, and parts of it import numba."""
    if name != jit.__name__:
        yield (module := importlib.import_module(name))
        for child in pkgutil.iter_modules(getattr(module, "__path__", []), f"{name}."):
            yield from _import_all(child.name)
