"""seedmap: a fast, quality-aware DNA read mapper. docs/api.md describes what this package offers."""

import importlib
from typing import TYPE_CHECKING, Any

from mapper.api.shadowing import check_index_package
from seedmap_runtime.version import VERSION

if TYPE_CHECKING:
    from mapper.api.alleles import Allele, count_alleles
    from mapper.api.files import Summary, map_files
    from mapper.api.indexes import Index, build_index, open_index, verify_index
    from mapper.api.kernels import compile_kernels
    from mapper.api.options import Options
    from mapper.api.pictures import draw_alleles
    from mapper.api.realignment import realign_files
    from mapper.api.reports import write_report
    from mapper.api.samples import SampleResult, map_samples
    from mapper.api.segments import Mapper
    from seedmap_runtime.errors import SeedmapError

__version__ = VERSION
__all__ = [
    "Allele",
    "Index",
    "Mapper",
    "Options",
    "SampleResult",
    "SeedmapError",
    "Summary",
    "build_index",
    "compile_kernels",
    "count_alleles",
    "draw_alleles",
    "map_files",
    "map_samples",
    "open_index",
    "realign_files",
    "verify_index",
    "write_report",
]

# A name's module is imported on first use, so that importing this package costs nothing.
_MODULES = {
    "Allele": "mapper.api.alleles",
    "Index": "mapper.api.indexes",
    "Mapper": "mapper.api.segments",
    "Options": "mapper.api.options",
    "SampleResult": "mapper.api.samples",
    "SeedmapError": "seedmap_runtime.errors",
    "Summary": "mapper.api.files",
    "build_index": "mapper.api.indexes",
    "compile_kernels": "mapper.api.kernels",
    "count_alleles": "mapper.api.alleles",
    "draw_alleles": "mapper.api.pictures",
    "map_files": "mapper.api.files",
    "map_samples": "mapper.api.samples",
    "open_index": "mapper.api.indexes",
    "realign_files": "mapper.api.realignment",
    "verify_index": "mapper.api.indexes",
    "write_report": "mapper.api.reports",
}


check_index_package()

if not TYPE_CHECKING:  # a type checker that saw __getattr__ would accept misspelled names

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'mapper' has no attribute {name!r}")
        return getattr(importlib.import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
