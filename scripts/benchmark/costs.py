"""Where seedmap's CPU time goes, and how much of it only one thread can do."""

import gzip
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import mapper
from index.jit import Kernel
from index.seeds import GenomeIndex
from mapper.api.job import Job
from mapper.engine import Engine
from mapper.formats.inputs import ReadSource
from mapper.reads import Reads
from scripts.benchmark.simulate import ReadSet

STAGES = ("seeds", "first look-ups", "search and pairing", "final alignment and MAPQ")


def measure(index: GenomeIndex, reads: ReadSet) -> dict[str, str]:
    reading = _cpu_seconds(lambda: _drain(reads))
    with ReadSource(reads.paths) as source:
        chunks = list(source)
    seconds = {"gunzip and parse": reading} | _stages(index, reads, chunks)
    seconds |= {"serial: one file's reader": reading / len(reads.paths)} | _serial(reads)
    return {name: f"{spent / (reads.origins.size // 2) * 1e6:.2f}" for name, spent in seconds.items()}


def _cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _drain(reads: ReadSet) -> None:
    with ReadSource(reads.paths) as source:
        for _ in source:
            pass


def _stages(index: GenomeIndex, reads: ReadSet, chunks: list[Reads]) -> dict[str, float]:
    """Each stage costs what stopping after it adds to stopping before it."""
    job = Job(mapper.open_index(reads.fasta), mapper.Options())
    _, model = job.engine.map(chunks[0], job.engine.prior, teach=True)
    seconds: dict[str, float] = {}
    for stage, name in enumerate(STAGES):
        engine = Engine(index, job.options, last_stage=stage)
        so_far = sum(_cpu_seconds(lambda: engine.place(chunk, model)) for chunk in chunks)  # noqa: B023
        seconds[name] = so_far - sum(seconds.values())
    encoder, encoding = job.encoder("bam", 1), 0.0
    for chunk in chunks:
        placed = job.engine.place(chunk, model)
        encoding += _cpu_seconds(lambda: encoder.encode(chunk, placed))  # noqa: B023
    return seconds | {"encode and compress": encoding}


def _serial(reads: ReadSet) -> dict[str, float]:
    """The time outside kernels bounds that under the GIL, on input that needs no gunzip."""
    in_kernels, load = [], Kernel.load

    def load_timed(kernel: Kernel[..., Any]) -> None:
        load(kernel)
        if kernel not in untimed:
            native = untimed[kernel] = kernel._native

            def timed(*args: Any) -> Any:
                began = time.thread_time()
                status = native(*args)
                in_kernels.append(time.thread_time() - began)
                return status

            kernel._native = timed

    index, untimed = mapper.open_index(reads.fasta), dict[Kernel[..., Any], Any]()
    with tempfile.TemporaryDirectory(dir=reads.stem.parent) as folder:
        plain = [Path(folder, path.stem) for path in reads.paths]
        for source, target in zip(reads.paths, plain):
            with gzip.open(source) as zipped, target.open("wb") as file:
                shutil.copyfileobj(zipped, file)
        began = time.thread_time()
        with mock.patch.object(Kernel, "load", load_timed):
            total = _cpu_seconds(lambda: mapper.map_files(index, plain, Path(folder, "out.bam"), threads=2))
        main_thread = time.thread_time() - began
    for kernel, native in untimed.items():
        kernel._native = native
    return {
        "serial: chunking and writing": main_thread,
        "serial: under the GIL, at most": total - sum(in_kernels),
    }
