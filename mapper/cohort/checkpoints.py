"""Checkpoints let a batch resume: each is a JSON file that says which inputs a task's outputs came from."""

import contextlib
import fcntl
import hashlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mapper.io.destination import open_destination
from seedmap_runtime.errors import SeedmapError

CHECKPOINT_FOLDER = ".seedmap"  # in the output folder; no sample's name starts with a dot
_HASHED_END_BYTES = 1 << 16

Stats = dict[str, Any]  # "summary", and for a sample that has been reported on, "figures"


class Checkpoint(NamedTuple):
    """The file's keys ("recipe", "results" and "facts") are a stored format, so they cannot be renamed."""

    path: Path
    input_digest: str  # of all that the outputs depend on
    outputs: tuple[Path, ...]

    def save(self, stats: Stats) -> None:
        """Flushes the outputs first, so that a power cut cannot leave a checkpoint without them."""
        for output in self.outputs:
            with output.open("rb") as file:
                os.fsync(file.fileno())
        content = {"recipe": self.input_digest, "results": self._fingerprints(), "facts": stats}
        with open_destination(self.path) as write:
            write(json.dumps(content).encode())

    def load(self) -> Stats | None:
        """The saved stats, or None if the task must run: it has not, or its inputs or outputs changed."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            content = json.loads(self.path.read_bytes())
            if content["recipe"] == self.input_digest and content["results"] == self._fingerprints():
                return dict(content["facts"])
        return None

    def _fingerprints(self) -> list[str]:
        return list(map(fingerprint, self.outputs))


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def fingerprint(path: Path) -> str:
    """A digest of a file's size, date and both ends. The date alone is not enough, as a copy can keep it."""
    with path.open("rb") as file:
        status, ends = os.fstat(file.fileno()), hashlib.sha256(file.read(_HASHED_END_BYTES))
        file.seek(max(status.st_size - _HASHED_END_BYTES, 0))
        ends.update(file.read(_HASHED_END_BYTES))
    return digest(status.st_size, status.st_mtime_ns, ends.hexdigest())


@contextlib.contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    """Makes the folder of checkpoints, and locks it against other batches."""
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
