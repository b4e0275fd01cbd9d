"""Prints what adapters and the origin of a circular contig do to reads, for docs/libraries.md.

    python -m scripts.benchmark.libraries ref.fa work/

It needs bcftools on PATH, and compares with fastp and cutadapt if they are there.
"""

import argparse
import os
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pysam

import mapper
from mapper.data.adapters import KNOWN_ADAPTERS
from scripts.benchmark.donor import Donor
from scripts.benchmark.processes import run
from scripts.benchmark.realignment import call_errors
from scripts.benchmark.simulate import LETTERS, load_genome
from scripts.benchmark.tables import Rows, show
from scripts.synthetic.reads import Template, sequence, write_reads, write_reference
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import add_indels, dna, either_strand, reverse_complement, substitute

READ_LENGTH, SHORTEST, LONGEST = 150, 20, 400
SHORT_SHARE = 0.5  # of the inserts, those up to READ_LENGTH
DONOR_SCALE, FRAGMENTS = 0.1, 40_000
_KNOWN = list(KNOWN_ADAPTERS)
KITS = {"TruSeq": _KNOWN[:2], "Nextera": [_KNOWN[2]] * 2, "unknown": [dna(Rng(mate), 30) for mate in (1, 2)]}
CIRCLE, EDGE, SITE = 16_500, 150, 5  # its length, the bases at each end that are compared, and its variant


def write_library(rng: Rng, donor: Donor, kit: list[str], stem: Path) -> list[Path]:
    """A read is named after its fragment's start on the reference, and its size."""
    genome, starts = load_genome(donor.reads.fasta)
    text, half = LETTERS[genome & 3].tobytes().decode(), starts["haplotype1"]
    tails = [f"{adapter}{dna(rng, 32)}{'A' * 10}{'G' * READ_LENGTH}" for adapter in kit]
    pairs = []
    for number in range(FRAGMENTS):
        size = rng.between(*((SHORTEST, READ_LENGTH) if rng.chance(SHORT_SHARE) else (READ_LENGTH, LONGEST)))
        start = rng.between(0, min(half, len(text) - half) - size - 2)
        insert = either_strand(rng, text[start + half * (number & 1) :][:size])
        mates = zip((insert, reverse_complement(insert)), tails)
        name = f"{number}:{donor.start + start}:{size}"
        pairs.append([sequence(rng, name, (bases + tail)[:READ_LENGTH], "binned") for bases, tail in mates])
    return [write_reads(Path(f"{stem}_{mate}.fq"), reads) for mate, reads in enumerate(zip(*pairs), 1)]


def trimmed(files: list[Path], kit: list[str]) -> Iterator[tuple[str, list[Path]]]:
    """The files as they are, then as each trimmer leaves them. It is told the adapter, and drops no read."""
    yield "untrimmed", files
    outputs = [path.with_suffix(".trimmed.fq") for path in files]
    flags = {
        "fastp": (("-i", "-o", "-a"), ("-I", "-O", "--adapter_sequence_r2")),
        "cutadapt": (("", "-o", "-a"), ("", "-p", "-A")),
    }
    common = {"fastp": ["-Q", "-L", "-g", "-j", os.devnull, "-h", os.devnull], "cutadapt": []}
    for program in filter(shutil.which, flags):
        pairs = (pair for own in zip(flags[program], zip(files, outputs, kit)) for pair in zip(*own))
        words = [str(word) for pair in sorted(pairs, reverse=True, key=lambda x: x[0] != "") for word in pair]
        run([program, *common[program], *filter(None, words)], Path(os.devnull))
        yield program, outputs


def count_library(bam: Path, donor: Donor) -> Counter[str]:
    counts, drift = Counter[str](), sum(abs(variant.change) for variant in donor.variants) + LONGEST
    with pysam.AlignmentFile(str(bam)) as file:
        for record in (record for record in file.fetch(until_eof=True) if not record.flag & 0x900):
            _, start, size = map(int, str(record.query_name).split(":"))
            is_right = record.reference_name == donor.contig and abs(record.reference_start - start) <= drift
            counts["right" if is_right else "wrong"] += record.mapping_quality >= 20
            skipped = (
                record.query_length - record.query_alignment_end
                if record.is_reverse
                else record.query_alignment_start
            )
            counts["aligned"] += record.is_mapped and skipped + record.query_alignment_length > size
            counts["lost"] += size >= READ_LENGTH and (
                record.has_tag("YG") or record.query_length < READ_LENGTH
            )
            counts["whole"] += size >= READ_LENGTH
    return counts


def adapters(index: mapper.Index, work: Path, seed: int) -> Rows:
    donor, rows = Donor(index.reference, work, DONOR_SCALE, seed), {}
    for name, kit in KITS.items():
        files = write_library(Rng(seed), donor, kit, work / name)
        for layout, own in (("pairs", files), ("single", files[:1])):
            for treatment, reads in trimmed(own, kit):
                mapper.map_files(index, reads, bam := work / "library.bam", mapper.Options(sort=True))
                counts = count_library(bam, donor)
                rows[f"{name}, {layout}, {treatment}"] = {
                    "right at MAPQ ≥ 20": f"{counts['right']:,}",
                    "wrong": f"{counts['wrong']:,}",
                    "adapter aligned": f"{counts['aligned']:,}",
                    "genome lost": f"{counts['lost']:,} of {counts['whole']:,}",
                    "bcftools errors, SNV / indel": call_errors(index.reference, bam, donor, "bcftools"),
                }
    return rows


def circle_reads(rng: Rng, sample: str, is_long: bool) -> Iterator[Template]:
    """They start at even steps, so that depth varies by the mapper alone."""
    for number, start in enumerate(range(0, len(sample), 20 if is_long else 1)):
        size = rng.between(4990, 5010) if is_long else rng.between(350, 450)
        bases = either_strand(rng, (2 * sample)[start : start + size])
        if is_long:
            yield sequence(rng, str(number), add_indels(rng, substitute(rng, bases, 0.02), 0.02, 3), "binned")
        else:
            first, second = bases[:READ_LENGTH], reverse_complement(bases)[:READ_LENGTH]
            yield sequence(rng, str(number), first, "binned"), sequence(rng, str(number), second, "binned")


def count_circle(fasta: Path, bam: Path) -> dict[str, str]:
    depth, mapq = np.zeros((2, CIRCLE))
    with pysam.AlignmentFile(str(bam)) as file:
        for record in file.fetch("circle"):
            depth[record.reference_start : record.reference_end] += 1
            mapq[record.reference_start : record.reference_end] += record.mapping_quality
    parts = [slice(0, EDGE), slice(-EDGE, None), slice(EDGE, -EDGE)]
    depths, mapqs = (
        [depth[part].mean() for part in parts],
        [mapq[part].sum() / depth[part].sum() for part in parts],
    )
    run(
        ["bcftools", "mpileup", "-f", str(fasta), "-r", f"circle:1-{EDGE}", str(bam)],
        pileup := bam.with_suffix(".vcf"),
    )
    run(["bcftools", "call", "-mv", "--ploidy", "1", str(pileup)], calls := bam.with_suffix(".calls.vcf"))
    return {
        "depth, start / end": " / ".join(f"{value / depths[2]:.1%}" for value in depths[:2]),
        "MAPQ, start / end": " / ".join(f"{value / mapqs[2]:.1%}" for value in mapqs[:2]),
        f"SNV at base {SITE}": "called" if f"circle\t{SITE}\t" in calls.read_text() else "missed",
    }


def circles(work: Path, seed: int) -> Rows:
    rng, rows = Rng(seed), {}
    circle = dna(rng, CIRCLE)
    fasta = write_reference(work / "circle.fa", {"circle": circle})
    index, sample = (
        mapper.build_index(fasta),
        circle[: SITE - 1] + reverse_complement(circle[SITE - 1]) + circle[SITE:],
    )
    for name, is_long in (("2x150", False), ("5 kb, 4% errors", True)):
        reads = write_reads(work / "circle.fq", circle_reads(rng, sample, is_long))
        for label, circular in (("", ()), (", --circular", ("circle",))):
            options = mapper.Options(sort=True, interleaved=True, circular=circular)
            mapper.map_files(index, reads, work / "circle.bam", options)
            rows[name + label] = count_circle(fasta, work / "circle.bam")
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    show("Against the middle", circles(args.work, args.seed))
    show("Library", adapters(mapper.open_index(args.reference, args.work / "ref.smi"), args.work, args.seed))


if __name__ == "__main__":
    main()
