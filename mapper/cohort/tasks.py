"""The two kinds of task in a batch: mapping a lane, and merging a sample's lanes."""

import contextlib
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from mapper.cohort.checkpoints import Checkpoint, Stats

# Does a task with that many threads (None for all cores), saves its checkpoint, and returns its stats.
# It must pickle, to reach a Dask worker, and must be safe to kill at any point and run again.
Work = Callable[[int | None], Stats]


class LaneTask(NamedTuple):
    work: Work
    checkpoint: Checkpoint
    input_bytes: int  # its weight in the progress bar


class SampleTask(NamedTuple):
    """It runs once all of its lanes are mapped."""

    name: str
    work: Work
    checkpoint: Checkpoint  # its outputs are the sorted file and its index
    lanes: list[LaneTask]

    def remove_leftovers(self, keep_lanes: bool) -> None:
        """Empties the sample's folder of checkpoints, except for its own and, if asked, its current lanes."""
        kept: set[Path] = {self.checkpoint.path}
        for lane in self.lanes if keep_lanes else ():
            kept.update([lane.checkpoint.path, *lane.checkpoint.outputs])
        with contextlib.suppress(OSError):
            for path in set(self.checkpoint.path.parent.iterdir()) - kept:
                if path.is_dir():
                    shutil.rmtree(path, ignore_errors=True)
                else:
                    path.unlink(missing_ok=True)
