"""Where seedmap's CPU time goes."""

import time
from collections.abc import Callable
from functools import partial

import mapper
from index.seeds import GenomeIndex
from mapper.api.job import Job
from mapper.data.alignments import NONE, Trim, Trims
from mapper.data.reads import Reads
from mapper.io.input.files import ReadSource
from mapper.mapping.common.seeding import prefetch_entries, seeds_of
from mapper.mapping.common.state import Context
from mapper.mapping.engine import Engine
from mapper.mapping.short.batch import InFlight, add_first_candidates, load_fragment, search_fragment
from mapper.model.learning import Model
from scripts.benchmark.simulate import ReadSet
from seedmap_runtime.jit import kernel

STAGES = ("seeds", "first look-ups", "search and pairing", "final alignment and MAPQ")
LOOK_UPS, SEARCH = 1, 2


def measure(index: GenomeIndex, reads: ReadSet) -> dict[str, str]:
    reading = _cpu_seconds(lambda: _drain(reads))
    with ReadSource(reads.paths) as source:
        chunks = list(source)
    seconds = {"gunzip and parse": reading} | _stages(reads, chunks)
    return {name: f"{spent / (reads.origins.size // 2) * 1e6:.2f}" for name, spent in seconds.items()}


def _cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _drain(reads: ReadSet) -> None:
    with ReadSource(reads.paths) as source:
        for _ in source:
            pass


def _run_stages(engine: Engine, chunk: Reads, model: Model, last_stage: int) -> None:
    if last_stage == len(STAGES) - 1:
        engine.place(chunk, model)
    else:
        context, work = engine.prepare(chunk, model)
        map_up_to(context, work.short_reads, chunk, Trim.zeros(len(chunk.rows)), last_stage)


@kernel
def map_up_to(context: Context, work: InFlight, reads: Reads, trims: Trims, last_stage: int) -> None:
    """`map_short_reads`, stopping after one of the first three STAGES."""
    loading, locating, anchoring, aligning = work.loading, work.locating, work.anchoring, work.aligning
    locating.first.read = anchoring.first.read = aligning.first.read = NONE
    start = 0
    while start < len(reads.rows):
        start += load_fragment(context, loading, reads, trims, start)
        if locating.first.read != NONE and last_stage >= LOOK_UPS:
            prefetch_entries(context.seeds, seeds_of(locating.first))
            prefetch_entries(context.seeds, seeds_of(locating.second))
        if anchoring.first.read != NONE and last_stage >= LOOK_UPS:
            add_first_candidates(context, anchoring.first)
            add_first_candidates(context, anchoring.second)
        if aligning.first.read != NONE and last_stage >= SEARCH:
            search_fragment(context, aligning)
        loading, locating, anchoring, aligning = aligning, loading, locating, anchoring


def _stages(reads: ReadSet, chunks: list[Reads]) -> dict[str, float]:
    """Each stage costs what stopping after it adds to stopping before it."""
    job = Job(mapper.open_index(reads.fasta), mapper.Options())
    _, model = job.engine.map(chunks[0], job.engine.prior, teach=True)
    seconds: dict[str, float] = {}
    _run_stages(job.engine, chunks[0], model, 0)  # compiles the kernel
    for stage, name in enumerate(STAGES):
        so_far = sum(_cpu_seconds(partial(_run_stages, job.engine, chunk, model, stage)) for chunk in chunks)
        seconds[name] = so_far - sum(seconds.values())
    encoder, encoding = job.encoder("bam", 1), 0.0
    for chunk in chunks:
        placed = job.engine.place(chunk, model)
        encoding += _cpu_seconds(lambda: encoder.encode(chunk, placed))  # noqa: B023
    return seconds | {"encode and compress": encoding}
