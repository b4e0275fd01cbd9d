"""What is done already. Each result has a receipt, which says what it was made from."""

import contextlib
import fcntl
import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from index.errors import SeedmapError
from mapper.formats.destination import open_destination

_PROBED = 1 << 16  # bytes at each end of a file


def digest(*facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]


def stamp(path: Path) -> str:
    """Changes when the file does, without reading it all. A copy can keep a date, so its ends count."""
    with path.open("rb") as file:
        status, ends = os.fstat(file.fileno()), hashlib.sha256(file.read(_PROBED))
        file.seek(max(status.st_size - _PROBED, 0))
        ends.update(file.read(_PROBED))
    return digest(status.st_size, status.st_mtime_ns, ends.hexdigest())


def write_receipt(path: Path, recipe: str, results: Sequence[Path], facts: dict[str, Any]) -> None:
    """The results reach the disk first, so that no receipt outlives them when a machine goes down."""
    for result in results:
        with result.open("rb") as file:
            os.fsync(file.fileno())
    with open_destination(path) as write:
        write(json.dumps({"recipe": recipe, "results": list(map(stamp, results)), "facts": facts}).encode())


def read_receipt(path: Path, recipe: str, results: Sequence[Path]) -> dict[str, Any] | None:
    """Its facts, or None unless the results are there, untouched, and were made by that recipe."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        receipt = json.loads(path.read_bytes())
        if receipt["recipe"] == recipe and receipt["results"] == list(map(stamp, results)):
            return dict(receipt["facts"])
    return None


@contextlib.contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Makes the folder, and keeps other runs out of it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("ab")
    except OSError as error:
        raise SeedmapError(f"cannot write to {folder.parent}: {error.strerror}") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SeedmapError(f"another seedmap batch is writing to {folder.parent}") from None
        except OSError:
            pass  # some network file systems have no locks
        yield
