"""Work that a Dask worker loads only once it is known to import seedmap's own packages.

A worker that cannot unpickle a task drops it, and the batch would wait for ever.
"""

import pickle
from collections.abc import Callable
from typing import Any


def sealed(work: Callable[[], Any]) -> Callable[[], Any]:
    """Calling the result calls `work`, or raises an ImportError that names the cause."""
    payload = pickle.dumps(work)

    def unseal() -> Any:  # nested, so that Dask sends its code, and not its name within `mapper`
        import importlib.util
        import os
        from pathlib import Path

        worker = f"a worker on {os.uname().nodename}"
        for package, own_file in (("mapper", "api/samples.py"), ("index", "jit/cache.py")):
            spec = importlib.util.find_spec(package)
            if spec is None or spec.origin is None:
                raise ImportError(f"{worker} lacks seedmap: install it there")
            if spec.parent != package or not Path(spec.origin).parent.joinpath(own_file).exists():
                fault = f"{spec.origin} hides seedmap's own package `{package}` from {worker}"
                raise ImportError(f"{fault}: rename it, or start the workers in another folder")
        return pickle.loads(payload)()

    return unseal
