"""What sorting, marking duplicates and realigning add to mapping: time, memory and disk.

    python -m scripts.benchmark.sorting ref.fa reads_1.fq.gz reads_2.fq.gz [--tables job serial]

job       each job against plain mapping, with the largest size of its temporary files
serial    the CPU time of the main thread, which alone does what threads cannot share
growth    the same reads ten times over, in little memory
amplicon  one pair of primers at a great depth, in little memory
peers     the whole job by strobealign with samtools, and by SNAP, if they are on PATH; one run each
"""

import argparse
import contextlib
import os
import shlex
import shutil
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in the command; idle threads would count as CPU time

import numpy as np
from isal import igzip

import mapper
from mapper.postprocess.store import Prepared, RecordStore
from scripts.benchmark.processes import Cost, run
from scripts.benchmark.scaling import repeated
from scripts.benchmark.simulate import LETTERS, write_contig
from scripts.benchmark.tables import Rows, show

TABLES = ("job", "serial", "growth", "amplicon", "peers")
SMALL = "--mark-duplicates --memory 64M"
JOBS = ("", "--mark-duplicates", SMALL, "--realign --mark-duplicates")
DEPTHS, AMPLICON, READ_LENGTH, UMI_LENGTH = (100_000, 1_000_000), 300, 150, 10
STRETCHES = 5  # for the part of `scripts.benchmark`: so many of its donor's give two million reads at 30x
POLL_SECONDS = 0.1
# The programs that a peer needs, how it indexes, and its job. Records stay uncompressed between programs.
PEERS = {
    "strobealign and samtools": (
        ["strobealign", "samtools"],
        "strobealign -t{threads} -r{length} --create-index ref.fa",
        "strobealign -t{threads} -r{length} --use-index ref.fa {reads} | samtools fixmate -u -m - - "
        "| samtools sort -u -@{threads} -T sorting "
        "| samtools markdup -@{threads} --write-index --output-fmt bam,level=1 - out.bam",
    ),
    "SNAP": (
        ["snap-aligner"],
        "snap-aligner index ref.fa snap -t{threads}",
        "snap-aligner {mode} snap {reads} -t {threads} -so -sm 4 -o out.bam",
    ),
}


class Runner:
    def __init__(self, folder: Path, threads: int) -> None:
        self.folder, self.threads, self.output = folder, threads, folder / "out.bam"

    def map(self, flags: str, inputs: Sequence[Path]) -> tuple[Cost, int, int]:
        """The cost, and the bytes of the output and of the temporary files at their largest."""
        self.output.unlink(missing_ok=True)
        files = map(str, [*inputs, "-o", self.output])
        command = ["seedmap", "map", f"-t{self.threads}", *flags.split(), *files]
        sizes, done = [0], threading.Event()

        def watch() -> None:
            while not done.wait(POLL_SECONDS):
                with contextlib.suppress(OSError):  # a file has gone meanwhile
                    sizes.append(sum(path.stat().st_size for path in self.folder.glob("*.tmp/*")))

        (watcher := threading.Thread(target=watch)).start()
        try:
            return run(command, Path(os.devnull)), self.output.stat().st_size, max(sizes)
        finally:
            done.set()
            watcher.join()

    def cells(self, flags: str, inputs: Sequence[Path]) -> dict[str, str]:
        cost, size, temporary = self.map(flags, inputs)
        return cost.cells() | _disk(size, temporary)


def _disk(size: int, temporary: int) -> dict[str, str]:
    return {"output MB": f"{size / 1e6:.0f}", "temporary MB": f"{temporary / 1e6:.0f}"}


def _title(flags: str) -> str:
    return f"`{flags}`" if flags else "plain"


def job(runner: Runner, inputs: Sequence[Path], runs: int) -> Rows:
    """The jobs take turns. A ratio is the median of each round's."""
    rounds, rows = [{flags: runner.map(flags, inputs) for flags in JOBS} for _ in range(runs)], {}
    for flags in JOBS:
        costs = [one[flags][0] for one in rounds]
        cpu = statistics.median(one[flags][0].cpu / one[""][0].cpu for one in rounds)
        wall = statistics.median(one[flags][0].wall / one[""][0].wall for one in rounds)
        ratios = {"times plain CPU": f"{cpu:.2f}", "times plain wall": f"{wall:.2f}"}
        rows[_title(flags)] = Cost.median(costs).cells() | ratios | _disk(*rounds[0][flags][1:])
    return rows


def serial(runner: Runner, inputs: Sequence[Path]) -> Rows:
    """Stages are named as in the progress bars. Holding records, and spilling them, is part of mapping."""
    index, rows, spent = mapper.open_index(inputs[0]), {}, dict[str, float]()

    @contextlib.contextmanager
    def timed(title: str) -> Iterator[object]:
        began = time.thread_time()
        yield lambda share: None
        spent[title] = spent.get(title, 0) + time.thread_time() - began

    def timed_add(store: RecordStore, prepared: Prepared, add: Any = RecordStore.add) -> None:
        with timed("holding and spilling"):
            add(store, prepared)

    for flags in JOBS:
        options = mapper.Options(mark_duplicates="--mark" in flags, realign="--realign" in flags)
        settings = {"memory": flags.split()[-1] if flags == SMALL else None, "threads": runner.threads}
        spent.clear()
        runner.output.unlink(missing_ok=True)
        with mock.patch.object(RecordStore, "add", timed_add):
            reads = mapper.map_files(
                index, inputs[1:], runner.output, options, progress=timed, **settings
            ).reads
        rows[_title(flags)] = {title: f"{seconds / reads * 1e6:.3f}" for title, seconds in spent.items()}
    return rows


def growth(runner: Runner, inputs: Sequence[Path]) -> Rows:
    """Copies of a read lie side by side only in the output, so that shrinks more than the temporary files."""
    tenfold = [inputs[0], *repeated(list(inputs[1:]), runner.folder, 10)]
    return {"the reads": runner.cells(SMALL, inputs), "ten times the reads": runner.cells(SMALL, tenfold)}


def amplicon(runner: Runner) -> Rows:
    rows = {}
    for depth in DEPTHS:
        inputs = _write_amplicon(runner.folder, depth)
        for flags in ("--mark-duplicates", "--optical-distance 2500", "--umi", "--realign --mark-duplicates"):
            rows[f"{depth:,} pairs, {_title(flags)}"] = runner.cells(f"{flags} --memory 64M", inputs)
    return rows


def peers(runner: Runner, inputs: Sequence[Path]) -> Rows:
    """Each peer's index is built first, in the runner's folder, and is not timed."""
    (runner.folder / "ref.fa").symlink_to(inputs[0].resolve())
    with igzip.open(inputs[1]) as file:
        _, bases = file.readline(), file.readline()
    reads = shlex.join(str(path.resolve()) for path in inputs[1:])
    mode = "paired" if len(inputs) == 3 else "single"

    def shell(command: str) -> Cost:
        line = command.format(threads=runner.threads, length=len(bases.strip()), reads=reads, mode=mode)
        script = f"cd {shlex.quote(str(runner.folder))} && {line}"
        return run(["bash", "-o", "pipefail", "-c", script], Path(os.devnull))

    rows = {"seedmap": runner.cells("--mark-duplicates", inputs)}
    del rows["seedmap"]["temporary MB"]
    for name, (programs, indexing, whole_job) in PEERS.items():
        if all(map(shutil.which, programs)):
            shell(indexing)
            runner.output.unlink()
            rows[name] = shell(whole_job).cells() | {"output MB": f"{runner.output.stat().st_size / 1e6:.0f}"}
    return rows


def _write_amplicon(folder: Path, depth: int) -> list[Path]:
    """The reference and the reads. A molecule has a UMI, and gives ten pairs on average."""
    rng, paths = np.random.default_rng(depth), [folder / f"{depth}{end}" for end in (".fa", "_1.gz", "_2.gz")]
    genome = rng.integers(0, 4, 3 * AMPLICON, np.uint8)
    with paths[0].open("wb") as file:
        write_contig(file, "amplicon", genome)
    umis = LETTERS[rng.integers(0, 4, (depth // 10, UMI_LENGTH))].view(f"S{UMI_LENGTH}").ravel()
    places = rng.integers([1101, 1000, 1000], [1120, 30_000, 30_000], (depth, 3)).tolist()
    names = [
        b"@m:1:cell:1:%d:%d:%d:%b" % (*place, umi) for place, umi in zip(places, rng.choice(umis, depth))
    ]
    for path, bases in zip(paths[1:], (genome[AMPLICON:], 3 - genome[2 * AMPLICON :: -1])):
        qualities = np.array([37] * 18 + [25, 11], np.uint8)[
            rng.integers(0, 20, (depth, READ_LENGTH), np.uint8)
        ]
        errors = (qualities == 11) & (rng.integers(0, 12, qualities.shape, np.uint8) == 0)
        with igzip.open(path, "wb", compresslevel=1) as file:
            reads = zip(names, LETTERS[bases[:READ_LENGTH] ^ errors], qualities + 33)
            file.write(
                b"".join(b"%b\n%b\n+\n%b\n" % (name, b.tobytes(), q.tobytes()) for name, b, q in reads)
            )
    return paths


def measure(
    inputs: Sequence[Path], work: Path, threads: int, runs: int, tables: Sequence[str] = TABLES
) -> None:
    """`inputs` are the reference and its gzipped reads."""
    with tempfile.TemporaryDirectory(dir=work) as folder:
        runner = Runner(Path(folder), threads)
        run(["seedmap", "compile"], Path(os.devnull))
        mapper.open_index(inputs[0])
        if "job" in tables:
            show("Job", job(runner, inputs, runs))
        if "serial" in tables:
            show("Main thread, µs a read", serial(runner, inputs))
        if "growth" in tables:
            show(_title(SMALL), growth(runner, inputs))
        if "amplicon" in tables:
            show("One amplicon, `--memory 64M`", amplicon(runner))
        if "peers" in tables:
            show("Sorted, marked and indexed", peers(runner, inputs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("reads", type=Path, nargs="+", help="gzipped FASTQ: one file, or two of mates")
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=3, help="the median is shown")
    args = parser.parse_args()
    measure([args.reference, *args.reads], Path(), args.threads, args.runs, args.tables)
