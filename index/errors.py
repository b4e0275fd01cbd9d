"""`SeedmapError` can also be imported from here, which is where tracebacks of version 0.1 place it."""

from seedmap_runtime.errors import SeedmapError

__all__ = ["SeedmapError"]
