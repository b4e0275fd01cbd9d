"""The costs that only one thread can bear at a time, and the number of cores at which they bind.

    python -m scripts.benchmark.serial ref.fa reads_1.fq.gz [reads_2.fq.gz]

Two workers map, while the files are read as they would be for more. Figures are µs of CPU time a read, so
they need no large machine. The ceiling, in cores, is inferred: the whole cost over the largest serial one.
The main thread cuts chunks and writes. Teaching is serial, as each epoch's model is learned from the last.
"""

import argparse
import contextlib
import gzip
import os
import statistics
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the command; idle threads would count as CPU time

import mapper
from mapper.api import files
from mapper.data.reads import Reads
from mapper.io.bam import bgzf
from mapper.io.input.files import ReadSource
from mapper.mapping.engine import Engine
from mapper.mapping.pipeline import EPOCH
from mapper.model.learning import Model
from scripts.benchmark.tables import show
from seedmap_runtime import gunzip, layers
from seedmap_runtime.jit import cache

WORKERS = 2
HEAD_READS = 100  # of each file. What a run of so few costs is taken off, as start-up.
# The kind of file, and the --threads for which it is read.
CASES = {"gzip, 2 threads": ("gzip", 2), "gzip, 16": ("gzip", 16), "gzip, 64": ("gzip", 64)}
CASES |= {"BGZF, 16": ("BGZF", 16), "plain": ("plain", 16)}
# Besides kernels, these spend all but a few µs of each call without the GIL.
_RELEASING = [
    (os, "write"),
    (layers.File, "readinto"),
    (layers.PieceLayer, "readinto"),
    (gunzip.Gzip, "readinto"),
    (gunzip.RapidGzip, "readinto"),
    (gunzip, "_inflate_run"),
]
_HOLDING = [
    (layers.Generated, "_next_piece"),
    (layers.Peeked, "readinto"),
]  # Python, called from within those


class Clock:
    """CPU seconds by thread: in all, without the GIL, in the sequential inflater, and in `write`."""

    def __init__(self) -> None:
        self.total: Counter[threading.Thread] = Counter()
        self.released: Counter[int] = Counter()
        self.inflating: Counter[int] = Counter()
        self.writing: Counter[int] = Counter()
        self.lessons: list[float] = []  # for each read of a chunk that teaches
        self._local = threading.local()

    def timed_map(self, map_chunk: Callable[..., Any]) -> Callable[..., Any]:
        def call(engine: Engine, reads: Reads, model: Model, teach: bool) -> Any:
            if not (teach and model.learned):
                return map_chunk(engine, reads, model, teach)
            began, result = time.thread_time(), map_chunk(engine, reads, model, teach)
            self.lessons.append((time.thread_time() - began) / len(reads.rows))
            return result

        return call

    def timed(self, function: Callable[..., Any], releases: bool) -> Callable[..., Any]:
        """Time in a timed function that this one calls is that function's alone."""
        own = (
            self.inflating
            if function is gunzip.Gzip.readinto
            else self.writing
            if function is os.write
            else None
        )

        def call(*arguments: Any) -> Any:
            local, thread = vars(self._local), threading.get_ident()
            outer, local["nested"], began = local.get("nested", 0.0), 0.0, time.thread_time()
            try:
                return function(*arguments)
            finally:
                spent = time.thread_time() - began
                self.released[thread] += (spent - local["nested"]) * releases
                local["nested"] = outer + spent
                if own is not None:
                    own[thread] += spent

        return call

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Only kernels that are loaded already are timed."""
        run = threading.Thread.run

        def run_timed(thread: threading.Thread) -> None:
            run(thread)
            self.total[thread] = time.thread_time()

        places = [*_RELEASING, *((kernel, "_native") for kernel in cache._engines)]
        with contextlib.ExitStack() as stack:
            for owner, name in [*places, *_HOLDING]:
                timed = self.timed(getattr(owner, name), (owner, name) in places)
                stack.enter_context(mock.patch.object(owner, name, timed))
            stack.enter_context(mock.patch.object(threading.Thread, "run", run_timed))
            stack.enter_context(mock.patch.object(Engine, "map", self.timed_map(Engine.map)))
            began = time.thread_time()
            yield
            self.total[threading.current_thread()] = time.thread_time() - began


def measure(
    fasta: Path, paths: Sequence[Path], cases: Sequence[str] = tuple(CASES)
) -> dict[str, dict[str, str]]:
    """`paths` are gzipped FASTQ."""
    index, rows = mapper.open_index(fasta), {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        heads = [_write_head(path, folder / f"head_{mate}.gz") for mate, path in enumerate(paths)]
        for case in cases:
            kind, threads = CASES[case]
            _, (_, fixed), (reads, seconds) = (
                _run(index, _converted(inputs, kind, folder), folder / "out.bam", threads)
                for inputs in (heads, heads, paths)  # the first run loads the kernels
            )
            rows[case] = _cells({name: (seconds[name] - fixed[name]) / reads for name in seconds})
    return rows


def _cells(costs: dict[str, float]) -> dict[str, str]:
    ceiling = costs["all"] / max(cost for name, cost in costs.items() if name != "all")
    return {name: f"{max(cost, 0) * 1e6:.2f}" for name, cost in costs.items()} | {"ceiling": f"{ceiling:.0f}"}


def _write_head(source: Path, target: Path) -> Path:
    with gzip.open(source) as file:
        target.write_bytes(gzip.compress(b"".join(file.readline() for _ in range(4 * HEAD_READS))))
    return target


def _converted(paths: Sequence[Path], kind: str, folder: Path) -> Sequence[Path]:
    if kind == "gzip":
        return paths
    targets = [folder / f"reads_{mate}" for mate in range(len(paths))]
    for source, target in zip(paths, targets):
        with gzip.open(source) as zipped, target.open("wb") as file:
            while text := zipped.read(64 * bgzf.BLOCK):
                file.write(bgzf.compress(text, 2) if kind == "BGZF" else text)
            file.write(bgzf.END_MARKER if kind == "BGZF" else b"")
    return targets


def _run(
    index: mapper.Index, paths: Sequence[Path], output: Path, threads: int
) -> tuple[int, dict[str, float]]:
    """The number of reads, and CPU seconds."""

    def source(*arguments: Any, **options: Any) -> ReadSource:
        return ReadSource(*arguments, **options | {"threads": threads})

    clock, began = Clock(), time.process_time()
    with mock.patch.object(files, "ReadSource", source), clock.running():
        reads = mapper.map_files(index, paths, output, threads=WORKERS).reads
    whole = time.process_time() - began
    output.unlink()
    return reads, {
        "all": whole,
        "GIL, at most": clock.total.total() - clock.released.total(),
        "main thread": clock.total[threading.current_thread()],
        "of that, write()": clock.writing.total(),
        "a file's reader": max(spent for thread, spent in clock.total.items() if "input" in thread.name),
        "a file's inflater": max(clock.inflating.values(), default=0.0),
        "teaching": statistics.fmean(clock.lessons or [0]) * reads / EPOCH,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("reads", type=Path, nargs="+", help="gzipped FASTQ: one file, or two of mates")
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    args = parser.parse_args()
    show("µs a read", measure(args.reference, args.reads, args.cases))


if __name__ == "__main__":
    main()
