"""Checks that a Dask worker can import seedmap's packages, before it unpickles a task.

A worker that cannot unpickle a task drops it, and the batch would wait for ever.
"""

import pickle
from collections.abc import Callable
from typing import Any

# Each package, and a file by which to tell it from a user's package of the same name.
PACKAGE_MARKERS = {"mapper": "api/samples.py", "index": "genome.py", "seedmap_runtime": "version.py"}


def with_import_guard(work: Callable[[], Any]) -> Callable[[], Any]:
    """Calling the result calls `work`, or raises an ImportError that names the cause."""
    payload, markers = pickle.dumps(work), PACKAGE_MARKERS

    def guarded() -> Any:  # nested, so that Dask pickles its code, and not a reference into `mapper`
        import importlib.util
        import os
        from pathlib import Path

        worker = f"a worker on {os.uname().nodename}"
        for package, marker in markers.items():
            spec = importlib.util.find_spec(package)
            if spec is None or spec.origin is None:
                missing = "seedmap" if package == "mapper" else "this version of seedmap"
                raise ImportError(f"{worker} lacks {missing}: install it there")
            if spec.parent != package or not Path(spec.origin).parent.joinpath(marker).exists():
                fault = f"{spec.origin} hides seedmap's own package `{package}` from {worker}"
                raise ImportError(f"{fault}: rename it, or start the workers in another folder")
        return pickle.loads(payload)()

    return guarded
