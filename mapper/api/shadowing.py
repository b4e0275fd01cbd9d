"""Detects a user's own index.py, which Python would import in place of seedmap's package `index`."""

import importlib.util
import os
import sys


def check_index_package() -> None:
    """Raises an ImportError that names the user's file, or in the seedmap command, exits with that line."""
    spec = sys.modules["index"].__spec__ if "index" in sys.modules else importlib.util.find_spec("index")
    origin = spec.origin if spec else None
    ours = f"{os.path.dirname(__file__)}/../../index/__init__.py"  # noqa: PTH120 (pathlib is slow to import)
    if origin is None or os.path.realpath(origin) == os.path.realpath(ours):
        return
    fault = f"{origin} hides seedmap's own package `index`: rename it, or keep its folder off Python's path"
    program = sys.argv[0] if sys.argv else ""
    if program.rpartition("/")[2] == "seedmap" or (program == "-m" and "mapper" in sys.orig_argv):
        sys.exit(f"seedmap: error: {fault}")
    raise ImportError(fault, name="index", path=origin)
