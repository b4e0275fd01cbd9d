"""Cases that map the products of a random scheme of primers, and compare the records with unclipped ones."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pysam import CHARD_CLIP, AlignedSegment

import mapper
from scripts.fuzz.mapping import read_records
from scripts.fuzz.options import random_options
from scripts.fuzz.references import random_reference
from scripts.fuzz.result import Result
from scripts.synthetic.reads import (
    QUALITY_STYLES,
    Template,
    sequence,
    sequence_pair,
    write_reads,
    write_reference,
)
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import add_indels, dna, either_strand, resolve, window
from scripts.validation.cigars import clips
from scripts.validation.faults import Fault, faults_at
from scripts.validation.mapping import mapping_faults

TEMPLATES = 150
# Clipping may leave a gap near an end, and two placements alike that differed only in a primer.
_ALLOWED = ("a long gap hangs on a few bases", "two records of a read have one alignment")


def fuzz_primers(seed: int, folder: Path) -> Result:
    rng = Rng(seed)
    contigs = random_reference(rng, rng.log_between(200, 30_000))
    lines, products = _scheme(rng, contigs)
    (folder / "primers.bed").write_text("".join(lines))
    style = rng.pick(QUALITY_STYLES)
    templates = [_template(rng, str(number), products, style) for number in range(TEMPLATES)]
    reads, options = write_reads(folder / "reads.fq", templates), random_options(rng)
    index = mapper.build_index(write_reference(folder / "ref.fa", contigs), threads=1)
    mapper.map_files(index, reads, folder / "plain.bam", options, threads=1)
    options = replace(options, primers=folder / "primers.bed")
    mapper.map_files(index, reads, folder / "clipped.bam", options, report=folder / "page.html", threads=1)
    plain, clipped = read_records(folder / "plain.bam"), read_records(folder / "clipped.bam")
    faults = mapping_faults(clipped, templates, contigs, replace(options, end_to_end=False))
    counts = Counter(records=len(clipped), clipped=sum(record.has_tag("YG") for record in clipped))
    found = [fault for fault in faults if not fault.kind.endswith(_ALLOWED)]
    return Result([*found, *_clipping_faults(plain, clipped)], counts)


def _scheme(rng: Rng, contigs: dict[str, str]) -> tuple[list[str], list[str]]:
    """Its lines and its products. Amplicons overlap in any way, and some cross an origin."""
    lines, products = [], []
    for number in range(rng.log_between(1, 40)):
        name = rng.pick(list(contigs))
        size = len(contigs[name])
        start, length = rng.between(0, size - 1), min(rng.log_between(30, 3000), size)
        products.append(resolve(rng, (contigs[name] * 2)[start : start + length]))
        for side, at in (("LEFT", start), ("RIGHT", start + length - 22)):
            for alternative in range(rng.pick([1, 1, 3])):
                low = (at + alternative * rng.between(-15, 15)) % size
                lines.append(
                    f"{name}\t{low}\t{low + rng.between(0, 35)}\tcase_{number}_{side}_{alternative}\n"
                )
    return lines, products


def _template(rng: Rng, name: str, products: list[str], style: str) -> Template:
    pieces = []
    for _ in range(rng.pick([1, 1, 1, 2, 4])):
        bases = rng.pick(products)
        bases = window(rng, bases, rng.between(1, len(bases))) if rng.chance(0.3) else bases
        pieces.append(
            either_strand(rng, add_indels(rng, bases, rng.pick([0, 0.01, 0.05]), rng.pick([1, 12])))
        )
    before, after = (dna(rng, rng.pick([0, 0, 4, 60])) for _ in range(2))
    molecule = before + "".join(pieces) + after or "A"
    if rng.chance(0.5):
        return sequence_pair(rng, name, molecule, rng.pick([25, 75, 150, 300]), style)
    return sequence(rng, name, molecule[: rng.pick([20, 100, len(molecule), len(molecule)])], style)


def _clipping_faults(plain: list[AlignedSegment], clipped: list[AlignedSegment]) -> Iterator[Fault]:
    before = defaultdict(list)
    for record in plain:
        before[record.query_name, record.is_read2].append(_columns(record))
    for record in (record for record in clipped if record.is_mapped):
        faults, columns = [], _columns(record)
        # The first base may be the anchor of a gap that slid.
        if not any(set(columns[1:]) <= set(old) for old in before[record.query_name, record.is_read2]):
            faults.append("clipping moved a base")
        length, (head, tail) = record.infer_read_length() or 0, clips(record.cigartuples or [])
        head, tail = (tail, head) if record.is_reverse else (head, tail)
        start, end = record.get_tag("YG") if record.has_tag("YG") else (0, length)
        if not start <= head < length - tail <= end <= length:
            faults.append("an alignment reaches beyond YG")
        yield from faults_at(record, faults)


def _columns(record: AlignedSegment) -> list[tuple[int, int, int]]:
    """For each aligned base: its contig, its position, and its offset in the whole read."""
    cigar = record.cigartuples or [(0, 0)]
    missing = cigar[0][1] if cigar[0][0] == CHARD_CLIP else 0
    pairs = record.get_aligned_pairs(matches_only=True)
    return [(record.reference_id, position, missing + offset) for offset, position, *_ in pairs]
