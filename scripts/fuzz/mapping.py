"""Cases that map random reads to a random reference, and check every record."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path

import pysam

import mapper
from scripts.fuzz.options import random_options, random_pattern
from scripts.fuzz.reads import Sequencer, assemblies, long_reads, short_reads
from scripts.fuzz.references import bacterium, random_reference
from scripts.fuzz.result import Result
from scripts.synthetic.reads import Template, write_reads, write_reference
from scripts.synthetic.rng import Rng
from scripts.validation.mapping import mapping_faults

LARGEST_REFERENCE = 6_000_000


def fuzz_short(seed: int, folder: Path) -> Result:
    rng = Rng(seed)
    return _fuzz(rng, folder, _reference(rng, 20), short_reads)


def fuzz_long(seed: int, folder: Path) -> Result:
    rng = Rng(seed)
    return _fuzz(rng, folder, _reference(rng, 300), long_reads)


def fuzz_assembly(seed: int, folder: Path) -> Result:
    rng = Rng(seed)
    make, size = rng.pick([bacterium, random_reference]), rng.log_between(200_000, LARGEST_REFERENCE)
    return _fuzz(rng, folder, make(rng, size), assemblies)


def _reference(rng: Rng, least: int) -> dict[str, str]:
    """Most are small, and so quick."""
    size = rng.between(1_000_000, LARGEST_REFERENCE) if rng.chance(0.1) else rng.log_between(least, 1_000_000)
    return random_reference(rng, size)


def _fuzz(
    rng: Rng, folder: Path, contigs: dict[str, str], draw: Callable[[Rng, Sequencer], list[Template]]
) -> Result:
    templates = draw(rng, Sequencer(rng, list(contigs.values())))
    return map_and_check(rng, folder, contigs, templates)[1]


def map_and_check(
    rng: Rng, folder: Path, contigs: dict[str, str], templates: list[Template], panel: Sequence[Path] = ()
) -> tuple[list[pysam.AlignedSegment], Result]:
    """With random options, from a file or from memory. The folder gets all that it takes to do so again."""
    options, pattern = random_options(rng), random_pattern(rng)
    _write_settings(folder / "settings.txt", options, pattern)
    _write_alt_list(rng, folder / "ref.fa.alt", list(contigs))
    reads = write_reads(folder / "reads.fq", templates)
    fasta = write_reference(folder / "ref.fa", contigs)
    index = mapper.build_index(fasta, pattern=pattern, variants=panel, threads=1)
    if rng.chance(0.3):
        aligner = mapper.Mapper(index, options)
        records = list(aligner.map_reads(templates, threads=1))
        write_records(folder / "mapped.bam", records)
    else:
        mapper.map_files(index, reads, folder / "mapped.bam", options, threads=1)
        records = read_records(folder / "mapped.bam")
    return records, Result(list(mapping_faults(records, templates, contigs, options)), _counts(records))


def read_records(path: Path) -> list[pysam.AlignedSegment]:
    with pysam.AlignmentFile(str(path)) as file:
        return list(file)


def write_records(path: Path, records: list[pysam.AlignedSegment]) -> Path:
    with pysam.AlignmentFile(str(path), "wb0", header=records[0].header) as file:
        for record in records:
            file.write(record)
    return path


def _write_settings(path: Path, options: mapper.Options, pattern: str | None) -> None:
    values = {field.name: getattr(options, field.name) for field in fields(options)}
    chosen = {name: value for name, value in values.items() if value != getattr(mapper.Options, name)}
    path.write_text(f"{chosen | {'pattern': pattern}}\n")


def _write_alt_list(rng: Rng, path: Path, names: list[str]) -> None:
    share = rng.pick([0, 0, 0, 0, 0.5, 0.5, 1])
    path.write_text("".join(f"{name}\n" for name in names if rng.chance(share)))


def _counts(records: list[pysam.AlignedSegment]) -> Counter[str]:
    return Counter(
        records=len(records),
        mapped=sum(record.is_mapped for record in records),
        supplementary=sum(record.is_supplementary for record in records),
    )
