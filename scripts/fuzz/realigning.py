"""Cases that realign deep reads of a few haplotypes, and check every record."""

from collections.abc import Iterator
from pathlib import Path

import pysam

import mapper
from mapper.postprocess.duplicates.templates import Rule
from scripts.fuzz.mapping import map_and_check, read_records, write_records
from scripts.fuzz.perturbation import perturb
from scripts.fuzz.reads import Sequencer
from scripts.fuzz.references import random_reference
from scripts.fuzz.result import Result
from scripts.fuzz.sorting import postprocessed, small_sizes
from scripts.synthetic.reads import Template
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import dna, window
from scripts.validation.duplicates import duplicate_faults
from scripts.validation.faults import Fault
from scripts.validation.realignment import realignment_faults
from scripts.validation.sorting import sort_key


def fuzz_realign(seed: int, folder: Path) -> Result:
    rng = Rng(seed)
    contigs = random_reference(rng, rng.log_between(100, 300_000))
    records, result = map_and_check(rng, folder, contigs, deep_reads(rng, list(contigs.values())))
    result.faults += whole_job_faults(rng, folder, records, contigs)
    if rng.chance(0.6):
        perturb(rng, records, contigs)
    records.sort(key=sort_key)
    source, output = write_records(folder / "sorted.bam", records), folder / "realigned.bam"
    with small_sizes(rng):
        (result.counts["moved"],) = mapper.realign_files(folder / "ref.fa", source, output, threads=1)
    result.faults += realignment_faults(records, read_records(output), contigs)
    return result


def whole_job_faults(
    rng: Rng, folder: Path, records: list[pysam.AlignedSegment], contigs: dict[str, str]
) -> Iterator[Fault]:
    """Realigns and marks the records as they were mapped."""
    after = postprocessed(rng, folder / "ref.fa", [folder / "mapped.bam"], realign=True, duplicates=Rule())
    templates: dict[str, list[pysam.AlignedSegment]] = {record.query_name: [] for record in records}
    for record in after:
        templates[record.query_name].append(record)
    yield from duplicate_faults(templates.values())
    for record in after:
        record.is_duplicate = False
    yield from realignment_faults(sorted(records, key=sort_key), after, contigs)


def deep_reads(rng: Rng, contigs: list[str]) -> list[Template]:
    regions = [
        _region(rng, max(rng.pick(contigs), rng.pick(contigs), key=len)) for _ in range(rng.between(1, 2))
    ]
    haplotypes = [_haplotype(rng, region) for region in regions for _ in range(rng.between(1, 4))]
    sequencer = Sequencer(rng, haplotypes + regions * rng.between(0, 1))
    sequencer.substitutions, sequencer.indels = rng.pick([(0, 0), (0, 0), (0.005, 0.001), (0.02, 0.01)])
    sequencer.odd_share = rng.pick([0, 0.05, 0.3])
    length, paired_share = rng.pick([25, 50, 100, 150, 150, 250, 640]), rng.pick([0, 0.7, 1])
    return [
        sequencer.pair(f"r{n}", length, 2 * length)
        if rng.chance(paired_share)
        else sequencer.single(f"r{n}", length)
        for n in range(rng.log_between(50, 1000))
    ]


def _region(rng: Rng, contig: str) -> str:
    length = rng.log_between(200, 2500)
    return rng.pick(
        [contig[:length], contig[-length:], window(rng, contig, length), window(rng, contig, length)]
    )


def _haplotype(rng: Rng, bases: str) -> str:
    """With SNVs, deletions, insertions, duplications and replacements, some of them close together."""
    at = 0
    for _ in range(rng.log_between(1, 12)):
        at = at + rng.between(1, 15) if at and rng.chance(0.4) else rng.between(1, len(bases))
        size, other = (rng.log_between(1, rng.pick([5, 30, 300])) for _ in range(2))
        edits = [(1, dna(rng, 1)), (size, ""), (0, dna(rng, size)), (0, bases[at : at + size])]
        deleted, inserted = rng.pick([*edits, (size, dna(rng, other))])
        bases = bases[:at] + inserted + bases[at + deleted :]
    return bases
